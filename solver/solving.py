"""This module checks the arguments of ``solve``, runs the chosen method and scores its plans."""

import math
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from functools import cache
from numbers import Integral, Real
from typing import Literal, get_args

import numpy as np

from solver.checker import check_plan
from solver.errors import InputError, NoPlanError, list_faults
from solver.kernels.repacking import new_packing, repack
from solver.methods import exact
from solver.methods.annealing import default_iterations, search_by_annealing
from solver.methods.effort import Effort
from solver.methods.encoding import encode, has_rules, judges_pay
from solver.methods.nsga2 import search_by_nsga2
from solver.methods.search import Search
from solver.model.frontier import Frontier, Plan
from solver.model.instance import Driver, Instance, Order, Place
from solver.model.legs import road_km
from solver.model.measures import require_measure
from solver.scoring import Routes, nondominated_plans, to_genes
from solver.selection.doors import Doors
from solver.selection.feasibility import Demand
from solver.steadiness import matched_to, mended_plan, nearby_plans, steady_plans

# Raise this whenever the same seed would give other plans.
VERSION = "7"
Method = Literal["auto", "annealing", "nsga2", "exact"]
METHODS: tuple[str, ...] = get_args(Method)

_SEARCHES: dict[str, Callable[[Search], None]] = {
    "annealing": search_by_annealing,
    "nsga2": search_by_nsga2,
}
_FIRST_PLAN_TRIES = 20
_QUICK_SECONDS = 0.5


def solve(
    instance: Instance,
    measure: str = "cv",
    seed: int = 0,
    seconds: float | None = None,
    *,
    method: str = "auto",
    effort: float = 1.0,
    starts: Iterable[Routes | Plan] = (),
    near: Routes | None = None,
    record_history: bool = False,
    stop: threading.Event | None = None,
    workers: int | Executor = 1,
) -> Frontier:
    """Find an instance's frontier: the plans that trade cost against inequity.

    Every plan gives each of the instance's drivers at least one order.

    Parameters
    ----------
    instance : Instance
        The orders, and the selected drivers.
    measure : str
        One of ``MEASURES``, or ``"shortfall"`` for an instance with an ``hourly_target``.
    seed : int
        The seed of the search. The same seed and effort give the same plans in any process, on any
        number of cores, and for any order of rows.
    seconds : float, optional
        A time limit, which replaces the count of iterations. Plans then vary from run to run.
        Packing, building the matrices and scoring count toward the limit, but are never cut short.
    method : str
        One of ``METHODS``.
    effort : float
        A multiple of the default count of iterations.
    starts : iterable of routes or Plan
        Valid plans to start from. The frontier is at least as good as each of them.
    near : dict, optional
        The routes of the previous plan, which may have other orders and drivers. The search starts
        from these routes, and interchangeable drivers get the routes that are most like their
        previous ones. Unless the method is exact, a plan is left out if it moves many orders for
        little gain in equity.
    record_history : bool
        Whether to fill ``Frontier.history`` with snapshots. Recording changes no plan.
    stop : threading.Event, optional
        An event that stops the search. Once it is set, ``solve`` returns the plans found so far.
    workers : int or Executor
        The number of cores for this search, of which annealing uses up to four. It may also be a
        pool of threads that several searches share. ``solve`` must then be called from outside that
        pool.

    Raises
    ------
    InputError
        If an argument is not valid.
    NoPlanError
        If no plan exists, or none is found.

    Examples
    --------
    >>> frontier = solver.solve(instance, "range", method="annealing", workers=2)
    >>> [(plan.cost, round(plan.inequity, 2)) for plan in frontier.plans]
    [(5.0, 0.78), (6.0, 0.0)]
    """
    check_arguments(measure, method, seed, seconds, effort, workers)
    require_measure(measure, instance)
    given = [start.routes if isinstance(start, Plan) else start for start in starts]
    genes = to_genes(instance, given)
    doors = Doors(instance)
    stops = doors.merged
    if method == "exact":
        exact.require_small(stops)
    chosen = _choose_method(stops, measure, method, seconds)
    if seconds is not None:
        _load(stops, measure, chosen)
    iterations = max(1, round(effort * default_iterations(stops)))
    budget = Effort(iterations, seconds, record_history, stop)
    seeds = genes
    if stops is not instance:
        seeds = to_genes(stops, (r for r in map(doors.merge, given) if check_plan(stops, r).valid))
    demand = None if len(seeds) and not near else _checked_demand(stops)

    km = road_km(stops)
    encoding = encode(stops, km, measure)
    if chosen == "exact":
        try:
            # What auto gives to the exact method is over so soon that it is left to finish.
            archive = exact.enumerate_frontier(
                encoding, km, lambda: method == "exact" and budget.spent >= 1
            )
        except exact.TooManyPathsError:
            if method == "exact":
                raise
            chosen = "annealing"
    nearby = None
    if chosen != "exact":
        mended = mended_plan(stops, demand, near) if demand and near else None
        if mended is not None:
            seeds = np.vstack([seeds, to_genes(stops, [mended])])
        elif demand is not None and not len(seeds):
            plan = demand.first_plan(instance.drivers, _FIRST_PLAN_TRIES, lambda: budget.spent >= 1)
            seeds = to_genes(stops, [plan])
            genes = np.vstack([genes, doors.expand_genes(seeds)])
        seeds = encoding.from_instance(seeds)
        search = Search(encoding.problem, seeds, budget, int(seed), workers)
        _SEARCHES[chosen](search)
        if judges_pay(stops, measure):
            search.shorten_archived()  # nobody's hours or top-up may rest on a detour
        archive = search.archive
        nearby = nearby_plans(search, seeds[-1]) if mended else None
        del search
    budget.record(archive, always=True)
    found = archive.genes[archive.slots[: archive.size[0]]]
    found = encoding.to_instance(found if nearby is None else np.vstack([found, nearby]))
    del encoding, archive, km  # scoring needs their memory
    found = doors.expand_genes(found)
    if near:
        found, genes = matched_to(instance, found, near), matched_to(instance, genes, near)
        found = found if chosen == "exact" else steady_plans(instance, found, near, measure)
    # The search compares costs in single precision, and its archive is bounded.
    plans = nondominated_plans(instance, np.vstack([found, genes]), measure)
    return Frontier(measure, plans, chosen, tuple(budget.history))


def load_kernels(instance: Instance, method: str, measure: str = "cv") -> None:
    """Compile or load what ``solve`` will need, for a caller who is about to time it."""
    stops = Doors(instance).merged
    _load(stops, measure, _choose_method(stops, measure, method, None))


def load_all_kernels(method: str) -> None:
    """Compile or load what any wave could need with this method, and what selection needs."""
    for with_rules in False, True:
        for own in dict.fromkeys(["exact", "annealing", method.replace("auto", "exact")]):
            _compile(own, with_rules, with_rules)
    repack(
        new_packing(np.ones((1, 2)), np.ones((1, 2)), np.ones((1, 1), bool), np.zeros(1, int)), 1
    )


def _load(stops: Instance, measure: str, method: str) -> None:
    _compile(method, has_rules(stops, measure), judges_pay(stops, measure))


def _choose_method(instance: Instance, measure: str, method: str, seconds: float | None) -> str:
    if method != "auto":
        return method
    quick = exact.likely_seconds(instance, measure) <= min(seconds or math.inf, _QUICK_SECONDS)
    return "exact" if quick else "annealing"


def check_arguments(
    measure: str,
    method: str,
    seed: int,
    seconds: float | None,
    effort: float,
    workers: int | Executor = 1,
) -> None:
    """Raise ``InputError`` if any of these arguments of ``solve`` is not valid."""
    require_measure(measure)
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"the seed should be a whole number, 0 or more, not {seed!r}")
    if not isinstance(workers, Executor) and (
        isinstance(workers, bool) or not isinstance(workers, Integral) or workers < 1
    ):
        raise InputError(f"workers should be a whole number, 1 or more, not {workers!r}")
    for name, value in [("effort", effort), ("seconds", 1 if seconds is None else seconds)]:
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 < value < math.inf:
            raise InputError(f"{name} should be a number above 0, not {value!r}")


def _checked_demand(instance: Instance) -> Demand:
    """Return the instance's ``Demand``. Raise ``NoPlanError`` if quick checks rule out a plan."""
    demand = Demand(instance)
    if idle := demand.idle_drivers(instance.drivers):
        faults = [f"driver {id_!r}: {reason}" for id_, reason in idle.items()]
        raise NoPlanError(list_faults("not every driver can get an order", faults), proved=True)
    demand.check_bounds(instance.drivers)
    return demand


@cache
def _compile(method: str, with_rules: bool, with_floor: bool) -> None:
    """Run a method's kernels once, so that no time limit pays for compiling or loading them."""
    orders = tuple(Order(id=str(n), x=n % 4, y=n // 4, size=1 + n % 3, weight=1) for n in range(10))
    max_weight = 9 if with_rules else None
    drivers = tuple(Driver(id=str(n), capacity=7 + n, max_weight=max_weight) for n in range(3))
    floor = 1 if with_floor else None
    instance = Instance(depot=Place(x=0, y=0), orders=orders, drivers=drivers, route_floor=floor)
    solve(instance, method=method, effort=0.2)
