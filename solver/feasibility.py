"""A first plan for a fleet: any that keeps every limit, found the same way on every machine."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import NDArray

from solver.effort import Effort
from solver.encoding import Encoding, encode
from solver.errors import NoPlanError
from solver.instance import Driver, Instance
from solver.kernels.layout import Archive
from solver.kernels.tuning import Aim
from solver.legs import timed_legs
from solver.methods import exact
from solver.methods.constructions import nearest_first
from solver.methods.search import Search
from solver.packing import check_bounds, occupy_all, pack, usable_vehicles
from solver.reach import limits_of, require_servable
from solver.time_bounds import check_time_bound, least_total_minutes

CROWDED_OUT = "every order that they could take is needed to give another driver one"

_ITERATIONS_PER_ORDER = 150
_MOST_ORDERS_TO_ENUMERATE = 9
_HEATS = np.geomspace(0.5, 0.02, 16)


class Demand:
    """An instance's orders, to be tried against fleets drawn from its drivers.

    Raises ``NoPlanError`` if there are orders that none of the drivers can serve.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        orders = instance.orders
        # By id, so that the order of input rows makes no difference.
        self._nodes = np.array(sorted(range(len(orders)), key=lambda n: orders[n].id)) + 1
        self.sizes = np.array([orders[node - 1].size for node in self._nodes])
        self._legs = timed_legs(instance)
        self.is_timed = self._legs is not None
        require_servable(instance, self._legs)

    def idle_drivers(self, fleet: Sequence[Driver]) -> dict[str, str]:
        """Why, by id, drivers cannot get an order: as few as possible, and the last listed."""
        max_loads, max_minutes = limits_of(fleet)
        fits = self.sizes <= max_loads[:, None]
        if self._legs is None:
            can_start, usable = fits, usable_vehicles(self.sizes, max_loads)
        else:
            can_start = fits & (self._legs[0, self._nodes] <= max_minutes[:, None])
            usable = _matchable(can_start)
        reasons = {}
        for index in sorted(set(range(len(fleet))) - set(usable)):
            if not fits[index].any():
                reason = "no order fits the vehicle"
            elif not can_start[index].any():
                reason = "no order that fits the vehicle can be reached within the time limit"
            else:
                reason = CROWDED_OUT
            reasons[fleet[index].id] = reason
        return reasons

    def check_bounds(self, fleet: Sequence[Driver]) -> None:
        """Raise ``NoPlanError`` if it is plain that no part of the fleet can serve the orders."""
        max_loads, max_minutes = limits_of(fleet)
        check_bounds(self.sizes, max_loads)
        if self._legs is not None and np.isfinite(max_minutes).all():
            check_time_bound(self._least_totals, max_minutes)

    def first_plan(
        self, fleet: Sequence[Driver], tries: int, give_up: Callable[[], bool] = lambda: False
    ) -> dict[str, list[str]]:
        """Routes for a fleet with no idle driver. ``tries`` counts searches for timely routes."""
        fleet = sorted(fleet, key=lambda driver: driver.id)
        max_loads, max_minutes = limits_of(fleet)
        homes = occupy_all(self.sizes, max_loads, pack(self.sizes, max_loads))
        routes = [self._nodes[homes == vehicle] for vehicle in range(len(fleet))]
        if self._legs is not None:
            routes = [nearest_first(self._legs, route) for route in routes]
            minutes = [self._legs[np.append(0, route[:-1]), route].sum() for route in routes]
            if (minutes > max_minutes).any():
                routes = self._search(self._legs, fleet, routes, tries, give_up)
        orders = self._instance.orders
        return {
            driver.id: [orders[node - 1].id for node in route]
            for driver, route in zip(fleet, routes, strict=True)
        }

    @cached_property
    def _least_totals(self) -> NDArray:
        assert self._legs is not None
        return least_total_minutes(self._legs)

    def _search(
        self,
        legs: NDArray,
        fleet: Sequence[Driver],
        packed: list[NDArray],
        tries: int,
        give_up: Callable[[], bool],
    ) -> list[NDArray]:
        """Timely routes, found by taking minutes for the cost. Few orders are settled by proof."""
        # Drivers who differ only in what they are paid or owed are interchangeable here.
        unpaid = tuple(d.model_copy(update={"bonus": 0.0, "balance": 0.0}) for d in fleet)
        # These legs serve as both cost and time, and hold the service minutes already.
        orders = tuple(o.model_copy(update={"service_minutes": 0.0}) for o in self._instance.orders)
        changes = {"drivers": unpaid, "orders": orders, "minutes": legs, "cost_per_km": 1.0}
        encoding = encode(self._instance.model_copy(update=changes), legs, "cv")
        if len(orders) <= _MOST_ORDERS_TO_ENUMERATE:
            archive = exact.enumerate_frontier(encoding, legs, 1.0, lambda: False)
        else:
            archive = _anneal_until_timely(encoding, packed, tries, give_up)
        genes = encoding.to_instance(archive.genes[archive.slots[:1]])[0]
        return np.split(genes[: len(orders)], genes[len(orders) : -1])


def _anneal_until_timely(
    encoding: Encoding, packed: list[NDArray], tries: int, give_up: Callable[[], bool]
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
                    raise NoPlanError("stopped before any routes kept the time limits", False)
                search.anneal(Aim(0.0, 0.0, heat, heat), step / len(_HEATS))
        if len(search.costs):
            return search.archive
    raise NoPlanError("the search found no routes that keep the time limits", proved=False)


def _matchable(can_start: NDArray) -> list[int]:
    """The most drivers who can each start with an order of their own, preferring earlier ones."""
    usable: list[int] = []
    for driver, choices in enumerate(can_start.sum(axis=1)):
        if len(usable) == can_start.shape[1]:
            break
        if choices > len(usable) or (choices and _all_match(can_start[[*usable, driver]])):
            usable.append(driver)
    return usable


def _all_match(can_start: NDArray) -> bool:
    graph = scipy.sparse.csr_array(can_start)
    return bool((scipy.sparse.csgraph.maximum_bipartite_matching(graph, "column") >= 0).all())
