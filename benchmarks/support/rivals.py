"""This module runs two other solvers, PyVRP and VROOM, on dzwp's instances.

Both minimise cost alone, and both get the same model in whole numbers. On open routes, the model's
costs make every driver work. On routes that return to the depot, a vehicle may stay unused, as the
published instances allow. A plan counts only if dzwp's checker accepts it.
"""

import math
import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pyvrp
import vroom
from numpy.typing import NDArray
from pyvrp.exceptions import PenaltyBoundWarning
from pyvrp.stop import MaxRuntime

import solver
from benchmarks.support.trials import Outcome, nondominated
from solver.formats.reading import with_drivers_of
from solver.model.instance import order_pay
from solver.model.legs import road_km, timed_legs
from solver.model.limits import has_skills, rates_of, service_ends

_MEAN_LEG = 10_000
_MEAN_SIZE = 1_000
_TICKS_PER_MINUTE = 600
_NEVER = 2**32 - 1  # VROOM's times have 32 bits
_BARRED = 1_000 * _MEAN_LEG
# PyVRP's default penalties are too high for short runs. These suit the scales above.
_LOW_PENALTIES = pyvrp.SolveParams(
    penalty=pyvrp.PenaltyParams(solutions_between_updates=50, max_penalty=100)
)
_PYVRP_SCALE = 1_000  # as its own reader scales a file with unrounded legs
_VROOM_EXPLORATION = 5  # its highest level, and the default of its command

Routes = dict[str, list[str]]


class _VehicleType(NamedTuple):
    """A vehicle type is a group of drivers whom a solver need not tell apart."""

    driver_ids: list[str]
    capacity: int
    leaves_from: int
    longest: int
    profile: int


class _Profile(NamedTuple):
    """A profile holds the cost of each leg to some drivers, and the orders that they may take."""

    costs: NDArray
    may_take: NDArray


class _Model(NamedTuple):
    """A model is an instance in whole numbers. Place 0 is the depot, and times are in ticks."""

    orders: list[list[int]]  # the size of each, and the earliest and latest end of its service
    vehicle_types: list[_VehicleType]
    profiles: list[_Profile]
    ticks: NDArray  # of each leg, with the service at its end


def search_by_pyvrp(instance: solver.Instance, seconds: float, seed: int, runs: int = 1) -> Outcome:
    """Run PyVRP for the given seconds, which are shared among ``runs`` levels of capacity."""
    return _search(instance, runs, partial(_plan_by_pyvrp, seconds=seconds / runs, seed=seed))


def search_by_vroom(instance: solver.Instance, runs: int = 1) -> Outcome:
    """Run VROOM on one thread until it stops, at each of ``runs`` levels of capacity.

    VROOM takes no seed. Its limit on a route's time leaves waiting out, so its plan may be refused
    if the instance has both windows and ``max_minutes``.
    """
    return _search(instance, runs, _plan_by_vroom)


def _search(
    instance: solver.Instance, runs: int, plan_by: Callable[[solver.Instance, float], Routes]
) -> Outcome:
    """Plan with capacities that fall in steps from full toward the mean fill, and check each plan.

    Smaller vehicles are what makes a solver that knows only cost spread the load.
    """
    began, points = time.perf_counter(), []
    fill = sum(o.size for o in instance.orders) / sum(d.capacity for d in instance.drivers)
    for share in np.linspace(1, fill, runs, endpoint=False):
        routes = plan_by(instance, share)
        working = with_drivers_of(instance, routes) if instance.return_to_depot else instance
        # A plan over the cut capacities still counts if it keeps the true ones.
        if (verdict := solver.check_plan(working, routes)).valid:
            points.append((verdict.cost, verdict.inequities["cv"]))
    return Outcome(nondominated(np.reshape(points, (-1, 2))), time.perf_counter() - began)


def _plan_by_pyvrp(instance: solver.Instance, share: float, seconds: float, seed: int) -> Routes:
    # The published instances with round trips are those that PyVRP's own settings were made for.
    as_published = instance.return_to_depot
    model = _model(instance, share, not as_published, _PYVRP_SCALE if as_published else None)
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in model.ticks],
        clients=[
            pyvrp.Client(place, [size], tw_early=early, tw_late=late)
            for place, (size, early, late) in enumerate(model.orders, start=1)
        ],
        depots=[pyvrp.Depot(0)],
        vehicle_types=[
            pyvrp.VehicleType(
                len(kind.driver_ids),
                [kind.capacity],
                profile=kind.profile,
                tw_early=kind.leaves_from,
                shift_duration=kind.longest,
            )
            for kind in model.vehicle_types
        ],
        # PyVRP has no skills, so a leg to an order that a driver may not take is made very dear.
        distance_matrices=[
            _whole(costs + _BARRED * np.append(False, ~may_take))
            for costs, may_take in model.profiles
        ],
        duration_matrices=[model.ticks] * len(model.profiles),
    )
    params = pyvrp.SolveParams() if as_published else _LOW_PENALTIES
    with warnings.catch_warnings(action="ignore", category=PenaltyBoundWarning):
        best = pyvrp.solve(data, MaxRuntime(seconds), seed, False, params=params).best
    return {
        model.vehicle_types[route.vehicle_type()].driver_ids.pop(): [
            instance.orders[visit.idx].id for visit in route if visit.is_client()
        ]
        for route in best.routes()
    }


def _plan_by_vroom(instance: solver.Instance, share: float) -> Routes:
    """Plan on the true costs, on which VROOM does better, and again if a driver is left idle."""
    routes = _solve_by_vroom(instance, _model(instance, share, all_work=False))
    if instance.return_to_depot or len(routes) == len(instance.drivers):
        return routes
    return _solve_by_vroom(instance, _model(instance, share, all_work=True))


def _solve_by_vroom(instance: solver.Instance, model: _Model) -> Routes:
    problem = vroom.Input()
    for number, profile in enumerate(model.profiles):
        problem.set_costs_matrix(str(number), profile.costs)
        problem.set_durations_matrix(str(number), model.ticks)
    skills = {name: n for n, name in enumerate({s for o in instance.orders for s in o.skills})}
    for number, (size, early, late) in enumerate(model.orders):
        needs = {skills[name] for name in instance.orders[number].skills}
        window = [vroom.TimeWindow(early, late)] if (early, late) != (0, _NEVER) else []
        problem.add_job(
            vroom.Job(number, number + 1, delivery=[size], skills=needs, time_windows=window)
        )
    type_of = {id_: kind for kind in model.vehicle_types for id_ in kind.driver_ids}
    for number, driver in enumerate(instance.drivers):
        kind = type_of[driver.id]
        problem.add_vehicle(
            vroom.Vehicle(
                number,
                start=0,
                end=0 if instance.return_to_depot else None,
                profile=str(kind.profile),
                capacity=[kind.capacity],
                skills={skills[name] for name in driver.skills if name in skills},
                time_window=(kind.leaves_from, _NEVER) if kind.leaves_from else None,
                max_travel_time=kind.longest if driver.max_minutes else None,
            )
        )
    solution = problem.solve(_VROOM_EXPLORATION, nb_threads=1).to_dict()
    return {
        instance.drivers[route["vehicle"]].id: [
            instance.orders[step["id"]].id for step in route["steps"] if step["type"] == "job"
        ]
        for route in solution["routes"]
    }


def _model(
    instance: solver.Instance, capacity_share: float, all_work: bool, scale: float | None = None
) -> _Model:
    """Scale an instance to whole numbers: by ``scale``, or else to a usual mean leg and size.

    With ``all_work``, the costs of open routes are changed so that every driver gets an order.
    """
    km, rates = road_km(instance)[""], rates_of(instance)
    sizes = np.array([order.size for order in instance.orders])
    size_scale = scale or np.ceil(_MEAN_SIZE / sizes.mean())
    leg_scale = scale or _MEAN_LEG / (km.mean() * rates.mean())

    alike = defaultdict(list)
    for driver, rate in zip(instance.drivers, rates, strict=True):
        anyone = driver.model_copy(update={"id": "", "balance": 0.0, "cost_per_km": float(rate)})
        alike[anyone].append(driver.id)
    by_terms = {(driver.bonus, driver.cost_per_km, driver.skills): driver for driver in alike}
    vehicle_types = [
        _VehicleType(
            ids,
            int(driver.capacity * capacity_share * size_scale),
            math.ceil(driver.available_from * _TICKS_PER_MINUTE),
            int(driver.max_minutes * _TICKS_PER_MINUTE) if driver.max_minutes else _NEVER,
            list(by_terms).index((driver.bonus, driver.cost_per_km, driver.skills)),
        )
        for driver, ids in alike.items()
    ]

    def profile(driver: solver.Driver) -> _Profile:
        costs = km * (driver.cost_per_km or 0.0) + driver.bonus * np.append(0, order_pay(instance))
        if all_work:
            # With this on every leg between orders, it always pays to open another route.
            costs[1:, 1:] += km[0].max() * rates.max()
        return _Profile(_whole(costs * leg_scale), has_skills([driver], instance.orders)[0])

    minutes = timed_legs(instance)
    ticks = np.zeros_like(km) if minutes is None else np.ceil(minutes[""] * _TICKS_PER_MINUTE)
    opens, closes = (
        np.clip(ends * _TICKS_PER_MINUTE, 0, _NEVER) for ends in service_ends(instance.orders)
    )
    orders = np.column_stack([np.ceil(sizes * size_scale), np.ceil(opens), closes]).astype(int)
    return _Model(orders.tolist(), vehicle_types, [*map(profile, by_terms.values())], _whole(ticks))


def _whole(matrix: NDArray) -> NDArray:
    """Round a matrix of legs, and set its diagonal to 0."""
    whole = matrix.round().astype(np.int64)
    np.fill_diagonal(whole, 0)
    return whole
