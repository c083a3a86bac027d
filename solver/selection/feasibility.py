"""This module finds a first valid plan for a fleet, and finds the same plan on every machine."""

from collections.abc import Callable, Sequence
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray

from solver.checker import check_plan
from solver.errors import NoPlanError
from solver.kernels.structs import Archive
from solver.kernels.tuning import Aim, AnnealingRun
from solver.methods import exact
from solver.methods.constructions import nearest_first
from solver.methods.effort import Effort
from solver.methods.encoding import Encoding, encode
from solver.methods.search import Search
from solver.model.instance import NO_FLOOR, Driver, Instance, door_numbers, has_windows, is_timed
from solver.model.legs import ByProfile, road_km, without_barred
from solver.model.limits import limits_of, loads_of
from solver.scoring import Routes
from solver.selection.matching import occupy_all, own_orders
from solver.selection.packing import check_bounds, pack
from solver.selection.reach import Reach
from solver.selection.time_bounds import check_time_bound, least_total_minutes

CROWDED_OUT = "every order that they could take is needed to give another driver one"

_MOST_ORDERS_TO_ENUMERATE = 9
_ITERATIONS_TO_MEND = 2_000
_ITERATIONS_PER_ORDER = 150
_HEATS = np.geomspace(0.5, 0.02, 16)


class Demand:
    """A demand holds an instance's orders, and tests whether fleets of its drivers can serve them.

    The constructor raises ``NoPlanError`` if there is an order that none of the drivers can serve.
    """

    def __init__(self, instance: Instance) -> None:
        # By id, so that the order of input rows makes no difference.
        self._instance = instance.with_orders(sorted(instance.orders, key=lambda o: o.id))
        self._row_of = {driver.id: row for row, driver in enumerate(instance.drivers)}
        self.loads = loads_of(self._instance.orders)
        self.is_small = len(self.loads) <= _MOST_ORDERS_TO_ENUMERATE
        self.reach = Reach(self._instance)
        self.reach.require_servable()
        self._can_start = self.reach.can_start()

    def idle_drivers(self, fleet: Sequence[Driver]) -> dict[str, str]:
        """Return the drivers who cannot be given an order, with the reason, by driver id.

        As few drivers as possible are left idle, and those who are listed first get orders first.
        """
        rows = self._rows(fleet)
        unmatched = np.flatnonzero(own_orders(self._can_start[rows]) < 0).tolist()
        return {fleet[index].id: self._why_idle(rows[index]) for index in unmatched}

    def check_bounds(self, fleet: Sequence[Driver]) -> None:
        """Raise ``NoPlanError`` if simple bounds show that the fleet cannot serve the orders."""
        limits = limits_of(fleet)
        check_bounds(self.loads, limits.loads, self.reach.might_serve[self._rows(fleet)])
        if np.isfinite(limits.longest).all():
            check_time_bound(self._least_totals, limits.longest)
        if np.isfinite(most := limits.stops.sum()) and most < self._door_count:
            raise NoPlanError(
                f"the orders are at {self._door_count} doors, and the drivers may make "
                f"{most:.0f} stops",
                proved=True,
            )

    def first_plan(
        self, fleet: Sequence[Driver], tries: int, give_up: Callable[[], bool] = lambda: False
    ) -> dict[str, list[str]]:
        """Return valid routes that give every driver an order, or raise ``NoPlanError``.

        The fleet must have passed ``check_bounds`` and have no idle driver. ``tries`` scales the
        length of the searches.
        """
        instance, legs = self._with(fleet), self.reach.legs
        rows, max_loads = self._rows(instance.drivers), limits_of(instance.drivers).loads
        try:
            allowed = self.reach.might_serve[rows]
            vehicle_of = pack(
                self.loads, max_loads, allowed, 0 if self.is_small else tries, give_up
            )
        except NoPlanError as error:
            if error.proved or not self.is_small:
                raise
            return self._settle(instance)
        routes = self._routes(rows, vehicle_of, np.arange(len(vehicle_of)))
        if legs is not None:
            pairs = zip(instance.drivers, routes, strict=True)
            routes = [nearest_first(legs[driver.profile or ""], route) for driver, route in pairs]
        if check_plan(instance, plan := _named(instance, routes)).valid:
            return plan
        if self.is_small:
            return self._settle(instance)
        encoding = encode(instance, self._costs(), "cv", legs)
        rule = "the time limits" if is_timed(instance) else "the limits"
        rule = "the windows" if has_windows(instance) else rule
        for attempt in range(tries):
            # By turns from a greedy plan and from the packed one.
            start = routes if attempt % 2 else None
            iterations = _ITERATIONS_PER_ORDER * max(len(vehicle_of), 20)
            if archive := _anneal_until_valid(encoding, start, iterations, attempt, give_up):
                return _first_of(instance, encoding, archive)
            if give_up():
                raise NoPlanError(f"stopped before any routes kept {rule}", proved=False)
        raise NoPlanError(f"the search found no routes that keep {rule}", proved=False)

    def mend(self, fleet: Sequence[Driver], near: Routes) -> dict[str, list[str]] | None:
        """Return valid routes found by a short search from ``near``, or None if it finds none.

        ``near`` is a plan for most of the orders. The fleet must have no idle driver.
        """
        instance = self._with(fleet)
        rows, index_of = (
            self._rows(instance.drivers),
            {o.id: n for n, o in enumerate(instance.orders)},
        )
        vehicle_of = self.reach.might_serve[rows].argmax(axis=0)
        turns = np.full(len(vehicle_of), len(vehicle_of))
        for vehicle, driver in enumerate(instance.drivers):
            stops = [index_of[order_id] for order_id in near.get(driver.id, ())]
            vehicle_of[stops], turns[stops] = vehicle, range(len(stops))
        start = self._routes(rows, vehicle_of, turns.argsort(kind="stable"))
        encoding = encode(instance, self._costs(), "cv", self.reach.legs)
        archive = _anneal_until_valid(encoding, start, _ITERATIONS_TO_MEND, 0, lambda: False)
        return _first_of(instance, encoding, archive) if archive else None

    def _with(self, fleet: Sequence[Driver]) -> Instance:
        # Drivers who differ only in what they are paid or owed are interchangeable here.
        terms = {"bonus": 0.0, "balance": 0.0, "cost_per_km": None}
        unpaid = (driver.model_copy(update=terms) for driver in fleet)
        drivers = tuple(sorted(unpaid, key=lambda driver: driver.id))
        plain = {"drivers": drivers, "cost_per_km": 1.0, **NO_FLOOR}
        return self._instance.model_copy(update=plain)

    def _costs(self) -> ByProfile:
        """Return the legs' costs for finding a first plan: minutes if time matters, or else km.

        Minutes stand in for cost because quick routes are the likeliest to be on time.
        """
        timed = self.reach.legs if is_timed(self._instance) else None
        return timed or road_km(self._instance)

    def _routes(self, rows: list[int], vehicle_of: NDArray, in_turn: NDArray) -> list[NDArray]:
        """Return each vehicle's nodes, after moving orders so that no vehicle is empty."""
        vehicle_of = occupy_all(vehicle_of, own_orders(self._can_start[rows]))[in_turn]
        return [in_turn[vehicle_of == vehicle] + 1 for vehicle in range(len(rows))]

    def _rows(self, fleet: Sequence[Driver]) -> list[int]:
        return [self._row_of[driver.id] for driver in fleet]

    def _why_idle(self, row: int) -> str:
        if self._can_start[row].any():
            return CROWDED_OUT
        if self.reach.can_carry[row].any():
            if not (self.reach.can_carry[row] & self.reach.has_round_trip(row)).any():
                return "their vehicle cannot drive to any order that fits it"
            rule = "the time limit" if self._instance.drivers[row].max_minutes else "their shift"
            rule = "its window and their hours" if has_windows(self._instance) else rule
            return f"no order that fits the vehicle can be reached within {rule}"
        if self.reach.fits[row].any():
            return (
                "every order that fits the vehicle is pinned to another driver, or needs skills "
                "that they lack"
                if any(order.pinned_driver for order in self._instance.orders)
                else "they lack the skills for every order that fits the vehicle"
            )
        return "no order fits the vehicle"

    @cached_property
    def _least_totals(self) -> NDArray:
        assert self.reach.legs is not None
        return least_total_minutes(without_barred(reduce(np.minimum, self.reach.legs.values())))

    @cached_property
    def _door_count(self) -> int:
        return int(door_numbers(self._instance).max())

    def _settle(self, instance: Instance) -> dict[str, list[str]]:
        """Return a plan by the exact method, or raise ``NoPlanError`` if there is none."""
        costs = self._costs()
        encoding = encode(instance, costs, "cv", self.reach.legs)
        archive = exact.enumerate_frontier(encoding, costs, lambda: False)
        return _first_of(instance, encoding, archive)


def _named(instance: Instance, routes: list[NDArray]) -> dict[str, list[str]]:
    return {
        driver.id: [instance.orders[node - 1].id for node in route]
        for driver, route in zip(instance.drivers, routes, strict=True)
    }


def _first_of(instance: Instance, encoding: Encoding, archive: Archive) -> dict[str, list[str]]:
    genes, count = encoding.to_instance(archive.genes[archive.slots[:1]])[0], len(instance.orders)
    return _named(instance, np.split(genes[:count], genes[count:-1]))


def _anneal_until_valid(
    encoding: Encoding,
    start: list[NDArray] | None,
    iterations: int,
    seed: int,
    give_up: Callable[[], bool],
) -> Archive | None:
    """Anneal until a valid plan appears, and return the archive, or None if no plan does.

    The search starts from the routes ``start`` if they are given, and otherwise from a greedy plan.
    """
    search = Search(encoding.problem, np.zeros(0), Effort(iterations, None, False), seed)
    if start is not None:
        ends = np.cumsum([len(route) for route in start])
        search.offer(encoding.from_instance(np.concatenate([*start, ends])[None])[0])
    for heat in (_HEATS * search.cost_per_order).tolist():
        if not len(search.costs) and not give_up():
            search.anneal(AnnealingRun(Aim(), heat, heat), search.effort.take(1 / len(_HEATS)))
    return search.archive if len(search.costs) else None
