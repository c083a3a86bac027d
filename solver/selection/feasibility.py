"""A first plan for a fleet: any that keeps every rule, found the same way on every machine."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from solver.checker import check_plan
from solver.errors import NoPlanError
from solver.kernels.structs import Archive
from solver.kernels.tuning import Aim
from solver.methods import exact
from solver.methods.constructions import nearest_first
from solver.methods.effort import Effort
from solver.methods.encoding import Encoding, encode
from solver.methods.search import Search
from solver.model.instance import Driver, Instance, has_windows
from solver.model.legs import road_km
from solver.model.limits import limits_of, loads_of
from solver.selection.matching import occupy_all, own_orders
from solver.selection.packing import check_bounds, pack
from solver.selection.reach import Reach
from solver.selection.time_bounds import check_time_bound, least_total_minutes

CROWDED_OUT = "every order that they could take is needed to give another driver one"
MOST_ORDERS_TO_ENUMERATE = 9

_ITERATIONS_PER_ORDER = 150
_HEATS = np.geomspace(0.5, 0.02, 16)


class Demand:
    """An instance's orders, to be tried against fleets drawn from its drivers.

    Raises ``NoPlanError`` if there are orders that none of the drivers can serve.
    """

    def __init__(self, instance: Instance) -> None:
        # By id, so that the order of input rows makes no difference.
        self._instance = instance.with_orders(sorted(instance.orders, key=lambda o: o.id))
        self._row_of = {driver.id: row for row, driver in enumerate(instance.drivers)}
        self.loads = loads_of(self._instance.orders)
        self.reach = Reach(self._instance)
        self.reach.require_servable()
        self._can_start = self.reach.can_start()

    def idle_drivers(self, fleet: Sequence[Driver]) -> dict[str, str]:
        """Why, by id, drivers cannot get an order: as few as possible, and the last listed."""
        rows = self._rows(fleet)
        unmatched = np.flatnonzero(own_orders(self._can_start[rows]) < 0).tolist()
        return {fleet[index].id: self._why_idle(rows[index]) for index in unmatched}

    def check_bounds(self, fleet: Sequence[Driver]) -> None:
        """Raise ``NoPlanError`` if it is plain that no part of the fleet can serve the orders."""
        limits = limits_of(fleet)
        check_bounds(self.loads, limits.loads, self.reach.might_serve[self._rows(fleet)])
        if np.isfinite(limits.minutes).all():
            check_time_bound(self._least_totals, limits.minutes)

    def first_plan(
        self, fleet: Sequence[Driver], tries: int, give_up: Callable[[], bool] = lambda: False
    ) -> dict[str, list[str]]:
        """Routes for a fleet with no idle driver. ``tries`` scales the searches for them."""
        fleet = sorted(fleet, key=lambda driver: driver.id)
        # Drivers who differ only in what they are paid or owed are interchangeable here.
        unpaid = tuple(d.model_copy(update={"bonus": 0.0, "balance": 0.0}) for d in fleet)
        instance = self._instance.model_copy(update={"drivers": unpaid, "cost_per_km": 1.0})
        few, legs, rows = (
            len(self.loads) <= MOST_ORDERS_TO_ENUMERATE,
            self.reach.legs,
            self._rows(fleet),
        )
        try:
            allowed = self.reach.might_serve[rows]
            homes = pack(self.loads, limits_of(fleet).loads, allowed, 0 if few else tries, give_up)
        except NoPlanError as error:
            if error.proved or not few:
                raise
            return self._settle(instance)
        homes = occupy_all(homes, own_orders(self._can_start[rows]))
        routes = [np.flatnonzero(homes == vehicle) + 1 for vehicle in range(len(fleet))]
        if legs is None:
            return _named(instance, routes)
        routes = [nearest_first(legs, route) for route in routes]
        if check_plan(instance, plan := _named(instance, routes)).valid:
            return plan
        if few:
            return self._settle(instance)
        # Minutes stand in for cost, as short routes are the likeliest to be on time.
        encoding = encode(instance, legs, "cv", legs)
        rule = "the windows" if has_windows(instance) else "the time limits"
        archive = _anneal_until_timely(encoding, routes, tries, give_up, rule)
        return _first_of(instance, encoding, archive)

    def _rows(self, fleet: Sequence[Driver]) -> list[int]:
        return [self._row_of[driver.id] for driver in fleet]

    def _why_idle(self, row: int) -> str:
        if self._can_start[row].any():
            return CROWDED_OUT
        if self.reach.can_carry[row].any():
            rule = "its window and their hours" if has_windows(self._instance) else "the time limit"
            return f"no order that fits the vehicle can be reached within {rule}"
        if self.reach.fits[row].any():
            return "they lack the skills for every order that fits the vehicle"
        return "no order fits the vehicle"

    @cached_property
    def _least_totals(self) -> NDArray:
        assert self.reach.legs is not None
        return least_total_minutes(self.reach.legs)

    def _settle(self, instance: Instance) -> dict[str, list[str]]:
        """A plan, or the proof that there is none."""
        costs = road_km(instance) if self.reach.legs is None else self.reach.legs
        encoding = encode(instance, costs, "cv", self.reach.legs)
        archive = exact.enumerate_frontier(encoding, costs, 1.0, lambda: False)
        return _first_of(instance, encoding, archive)


def _named(instance: Instance, routes: list[NDArray]) -> dict[str, list[str]]:
    return {
        driver.id: [instance.orders[node - 1].id for node in route]
        for driver, route in zip(instance.drivers, routes, strict=True)
    }


def _first_of(instance: Instance, encoding: Encoding, archive: Archive) -> dict[str, list[str]]:
    genes, count = encoding.to_instance(archive.genes[archive.slots[:1]])[0], len(instance.orders)
    return _named(instance, np.split(genes[:count], genes[count:-1]))


def _anneal_until_timely(
    encoding: Encoding, packed: list[NDArray], tries: int, give_up: Callable[[], bool], rule: str
) -> Archive:
    """Starts by turns from a greedy plan and from the packed one."""
    ends = np.cumsum([len(route) for route in packed])
    start = encoding.from_instance(np.concatenate([*packed, ends])[None])
    for attempt in range(tries):
        effort = Effort(_ITERATIONS_PER_ORDER * max(int(ends[-1]), 20), None, False)
        search = Search(encoding.problem, start[:0], effort, seed=attempt)
        if attempt % 2:
            search.load(start[0])
        for step, heat in enumerate(_HEATS * search.cost_per_order, start=1):
            if not len(search.costs):
                if give_up():
                    raise NoPlanError(f"stopped before any routes kept {rule}", False)
                search.anneal(Aim(0.0, 0.0, heat, heat), step / len(_HEATS))
        if len(search.costs):
            return search.archive
    raise NoPlanError(f"the search found no routes that keep {rule}", proved=False)
