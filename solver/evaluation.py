"""This module computes the distances, times, pay and violations of routes.

Every figure and violation that is stored or shown comes from this one evaluation.
"""

import math
from collections.abc import Callable
from enum import StrEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from solver.model.instance import FIT_TOLERANCE, Instance, order_pay
from solver.model.legs import Legs, Network
from solver.model.limits import (
    closing_time,
    has_skills,
    keeps_pins,
    limits_of,
    loads_of,
    rates_of,
    service_ends,
)


class Limit(StrEnum):
    """A limit is a rule that a route can break. Each member equals its name in lower case.

    Attributes
    ----------
    CAPACITY, WEIGHT : str
        The load exceeds the driver's ``capacity`` or ``max_weight``. The excess is in units of size
        or weight.
    MAX_STOPS : str
        The route has too many doors. The excess is the number of extra doors.
    SKILLS, PINNED_DRIVER : str
        The driver lacks a skill for an order, or it is pinned to another. The excess is 1.
    UNREACHABLE : str
        The vehicle cannot drive the leg to an order, or the one back to the depot. The excess is 1.
    WINDOW : str
        An order's service begins after its ``latest``. The excess is in minutes.
    MAX_MINUTES, AVAILABLE_UNTIL, DEPOT_CLOSES : str
        The route takes too long or ends too late. The excess is in minutes.

    Examples
    --------
    >>> solver.Limit.CAPACITY == "capacity"
    True
    """

    CAPACITY = "capacity"
    WEIGHT = "weight"
    MAX_STOPS = "max_stops"
    SKILLS = "skills"
    PINNED_DRIVER = "pinned_driver"
    UNREACHABLE = "unreachable"
    WINDOW = "window"
    MAX_MINUTES = "max_minutes"
    AVAILABLE_UNTIL = "available_until"
    DEPOT_CLOSES = "depot_closes"


class Evaluator:
    """An evaluator holds an instance as arrays, which any number of evaluations can share."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.network = instance, Network(instance)
        self.limits, self.rates = limits_of(instance.drivers, 0.0), rates_of(instance)
        self.bonuses = np.array([driver.bonus for driver in instance.drivers])
        self.order_ids = np.array([order.id for order in instance.orders], dtype=object)
        self.loads, self.pay = loads_of(instance.orders), order_pay(instance)
        self.opens, self.closes = service_ends(instance.orders, 0.0)
        self.depot_closes = closing_time(instance, 0.0)

    @cached_property
    def has_skills(self) -> NDArray:
        """Say, by driver and order, whether the driver has the skills that the order needs."""
        return has_skills(self.instance.drivers, self.instance.orders)

    @cached_property
    def keeps_pins(self) -> NDArray:
        """Say, by driver and order, whether the order is pinned to that driver or to nobody."""
        return keeps_pins(self.instance.drivers, self.instance.orders)

    def measure(
        self,
        figure: Callable[[Legs], NDArray | float | None],
        drivers: NDArray,
        origins: NDArray,
        targets: NDArray,
    ) -> NDArray:
        """Return a figure for each leg by its driver's profile, or NaN if the profile has none."""
        values, profiles = np.empty(len(drivers)), self.network.profile_of[drivers]
        for number, profile in enumerate(self.network.profiles.values()):
            own = profiles == number
            found = figure(Legs(self.network, profile, origins[own], targets[own]))
            values[own] = math.nan if found is None else found
        return values


class Evaluation:
    """An evaluation holds the km, loads, pay, times and costs of many routes.

    Every route must have a stop, and a driver may have several routes. ``nodes`` lists the stops of
    all routes, one route after another. ``drivers``, ``lengths`` and ``told`` have one entry for
    each route. ``told`` is the route's fixed time of leaving the depot, or NaN if it has none.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        drivers: NDArray,
        nodes: NDArray,
        lengths: NDArray,
        told: NDArray | float = math.nan,
    ) -> None:
        self.evaluator, self.drivers, self.nodes, self.lengths = evaluator, drivers, nodes, lengths
        self._told = told
        self.ends = lengths.cumsum()
        self.starts = self.ends - lengths
        previous = np.roll(nodes, 1)
        previous[self.starts] = 0
        # Arguments of ``Evaluator.measure``: the leg to each stop, and each route's way back.
        self.legs_in = np.repeat(drivers, lengths), previous, nodes
        self.legs_back = drivers, nodes[self.ends - 1], np.zeros_like(drivers)

        self.leg_km = evaluator.measure(lambda legs: legs.km, *self.legs_in)
        self.return_km = evaluator.measure(lambda legs: legs.km, *self.legs_back)
        self.km = self.by_route(self.leg_km) + self.return_km
        self.load = self.by_route(evaluator.loads[nodes - 1, 0])
        base_pay = self.by_route(evaluator.pay[nodes - 1])
        self.bonus_pay = base_pay * evaluator.bonuses[drivers]
        self.pay = base_pay + self.bonus_pay
        self.leave, self.minutes, self.service_ends = self._timetable()
        mileage = self.km * evaluator.rates[drivers]
        self.top_up = self._top_ups(mileage)
        self.cost = mileage + self.bonus_pay + self.top_up

    def by_route(self, per_stop: NDArray, combine: np.ufunc = np.add) -> NDArray:
        """Combine a figure of each stop into a figure of each route, by default as a sum."""
        return combine.reduceat(per_stop, self.starts)

    def route_excess(self) -> dict[Limit, NDArray]:
        """Return by how much each route is past each limit on a whole route, or 0."""
        evaluator, limits, drivers = self.evaluator, self.evaluator.limits, self.drivers
        weight = self.by_route(evaluator.loads[self.nodes - 1, 1])
        end = self.leave + self.minutes
        return {
            Limit.CAPACITY: _excess(self.load, limits.loads[drivers, 0]),
            Limit.WEIGHT: _excess(weight, limits.loads[drivers, 1]),
            Limit.MAX_STOPS: _excess(self._door_counts(), limits.stops[drivers]),
            Limit.UNREACHABLE: evaluator.measure(Legs.barred, *self.legs_back),
            Limit.MAX_MINUTES: _excess(self.minutes, limits.minutes[drivers]),
            Limit.AVAILABLE_UNTIL: _excess(end, limits.available_until[drivers]),
            Limit.DEPOT_CLOSES: _excess(end, evaluator.depot_closes),
        }

    def stop_excess(self) -> dict[Limit, NDArray]:
        """Return by how much each stop is past each limit on one order, or 0."""
        evaluator, drivers, orders = self.evaluator, self.legs_in[0], self.nodes - 1
        return {
            Limit.SKILLS: 1.0 - evaluator.has_skills[drivers, orders],
            Limit.PINNED_DRIVER: 1.0 - evaluator.keeps_pins[drivers, orders],
            Limit.UNREACHABLE: evaluator.measure(Legs.barred, *self.legs_in),
            Limit.WINDOW: _excess(self.service_ends, evaluator.closes[orders]),
        }

    def _top_ups(self, mileage: NDArray) -> NDArray:
        """Return what each route's pay lacks to reach the instance's floor."""
        instance, earned = self.evaluator.instance, self.pay
        if instance.km_floor is not None:
            earned = earned + mileage
        owed = (instance.km_floor or 0.0) * self.km
        if instance.hourly_floor:
            owed += instance.hourly_floor * self.minutes / 60
        return np.maximum(np.maximum(owed, instance.route_floor or 0.0) - earned, 0.0)

    def _door_counts(self) -> NDArray:
        if np.isinf(self.evaluator.limits.stops).all():
            return self.lengths
        doors, routes = self.evaluator.network.doors, np.arange(len(self.lengths))
        visited = np.unique(np.repeat(routes, self.lengths) * len(doors) + doors[self.nodes])
        return np.bincount(visited // len(doors))

    def _timetable(self) -> tuple[NDArray, NDArray, NDArray]:
        """Return when each route leaves, how long it takes, and when each service ends."""
        evaluator, limits, drivers = self.evaluator, self.evaluator.limits, self.drivers
        unbroken = self._along_routes(evaluator.measure(Legs.minutes, *self.legs_in), np.add)
        busy = unbroken[self.ends - 1] + evaluator.measure(Legs.minutes, *self.legs_back)
        # Times of leaving the depot: the first with no waiting so far, and the last on time.
        unhindered = self._along_routes(evaluator.opens[self.nodes - 1] - unbroken, np.maximum)
        on_time = np.maximum(evaluator.closes[self.nodes - 1] - unbroken, unhindered)
        no_waiting, last_on_time = unhindered[self.ends - 1], self.by_route(on_time, np.minimum)
        least_waiting = np.minimum(no_waiting, last_on_time)

        deadline = np.minimum(limits.available_until[drivers], evaluator.depot_closes)
        with_margin = np.minimum(last_on_time, np.maximum(deadline - busy, no_waiting))
        with_margin -= evaluator.instance.margin_minutes
        short_enough = no_waiting + busy - limits.minutes[drivers]
        wanted = np.minimum(least_waiting, np.maximum(with_margin, short_enough))
        leave = np.fmax(limits.available_from[drivers], wanted)
        leave = np.where(np.isnan(self._told), leave, self._told)
        service_ends = unbroken + np.maximum(np.repeat(leave, self.lengths), unhindered)
        return leave, busy + np.maximum(no_waiting - leave, 0.0), service_ends

    def _along_routes(self, per_stop: NDArray, combine: np.ufunc) -> NDArray:
        """Overwrite ``per_stop`` with running totals or maxima that restart with each route."""
        longest_first = np.argsort(-self.lengths)
        starts, positions = self.starts[longest_first], np.arange(1, self.lengths.max(initial=0))
        counts = np.searchsorted(-self.lengths[longest_first], -positions)
        for position, count in zip(positions.tolist(), counts.tolist(), strict=True):
            stops = starts[:count] + position
            per_stop[stops] = combine(per_stop[stops - 1], per_stop[stops])
        return per_stop


def _excess(amounts: NDArray, limits: NDArray | float) -> NDArray:
    """Return each amount's excess over its limit, ignoring what the search counts as rounding."""
    excess = amounts - limits
    return np.where(excess > 2 * FIT_TOLERANCE * np.abs(limits), excess, 0.0)
