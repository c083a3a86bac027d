"""This module inserts orders into given routes at least cost, and changes nothing else."""

import math
from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.errors import InputError
from solver.evaluation import Evaluation, Evaluator, Limit
from solver.model.instance import Instance
from solver.scoring import Routes, require_drivers, to_nodes, told_times

_FIRST_BATCH = 32
_MOST_STOPS_IN_BATCH = 500_000
_ROUNDING = 1e-9
_MINUTES_PER_BREACH = 60.0
# A limit that is simply kept or broken counts for more than any excess of load or time.
_OUTRIGHT = 1e6


def insert_orders(
    instance: Instance,
    routes: Routes,
    order_ids: Iterable[str],
    *,
    drivers: Iterable[str] | None = None,
    leave_minutes: Mapping[str, float] | None = None,
    fixed_stops: Mapping[str, int] | None = None,
    force: bool = False,
) -> dict[str, list[str]]:
    """Insert each order at the cheapest place that neither adds nor worsens a violation.

    The stops that are already on the routes keep their drivers and their sequence. With
    ``one_driver_per_door``, an order goes to a route that already visits its door, if it can. The
    cost of a place does not include top-ups.

    Parameters
    ----------
    instance : Instance
        The zone-wave, which must have every order and driver that the other arguments name.
    routes : dict
        Any routes, as for ``score_routes``.
    order_ids : iterable of str
        Orders that are on no route. They are inserted one at a time, in this order.
    drivers : iterable of str, optional
        The ids of the drivers who may take the orders. The default is all of the instance's
        drivers, including idle ones.
    leave_minutes : dict, optional
        By driver id, a fixed time of leaving the depot.
    fixed_stops : dict, optional
        By driver id, the number of stops at the start of the route that are fixed. No order is
        inserted before any of these stops.
    force : bool
        Whether to insert an order that has no valid place. It then goes where it breaks the limits
        least. An hour too late counts as much as a load of twice the limit. A missing skill, a
        broken pin or a barred leg is worse than either.

    Returns
    -------
    dict
        The new routes. An order with no place is on none of them.

    Raises
    ------
    InputError
        For an unknown id, or an order that is given twice.

    Examples
    --------
    >>> solver.insert_orders(instance, {"small": ["a"], "large": ["d"]}, ["b", "c"])
    {'small': ['a'], 'large': ['b', 'c', 'd']}
    >>> solver.insert_orders(instance, {"small": ["a"]}, ["b", "d"], drivers=["small"])
    {'small': ['a', 'd']}
    """
    *stops, waiting = to_nodes(instance, routes, order_ids)
    takers = {driver.id for driver in instance.drivers} if drivers is None else set(drivers)
    fixed_stops = fixed_stops or {}
    require_drivers(instance, [*sorted(takers), *fixed_stops])
    for driver_id, count in fixed_stops.items():
        if isinstance(count, bool) or not isinstance(count, Integral) or count < 0:
            raise InputError(
                f"fixed_stops of driver {driver_id!r} should be a whole number, 0 or more, "
                f"not {count!r}"
            )
    first_gaps = {
        row: min(fixed_stops.get(driver.id, 0), len(stops[row]))
        for row, driver in enumerate(instance.drivers)
        if driver.id in takers
    }
    inserter = _Inserter(instance, stops, first_gaps, told_times(instance, leave_minutes))
    for node in waiting if takers else ():
        inserter.insert(node, force)
    return {
        driver.id: [instance.orders[node - 1].id for node in route]
        for driver, route in zip(instance.drivers, stops, strict=True)
        if route or driver.id in routes
    }


class _Gaps(NamedTuple):
    """A gap is a place for a new stop: a driver's row, a position, and the nodes on each side."""

    drivers: NDArray
    positions: NDArray
    lefts: NDArray
    rights: NDArray


class _Inserter:
    """An inserter adds orders to ``routes``, which has a list of nodes for each driver.

    ``first_gaps`` maps the row of each driver who may take orders to their first free position.
    """

    def __init__(
        self, instance: Instance, routes: list[list[int]], first_gaps: dict[int, int], told: NDArray
    ) -> None:
        self._evaluator = Evaluator(instance)
        self._routes, self._first_gaps, self._told = routes, first_gaps, told
        # The excess that the routes have already, by driver and by node.
        self._route_excess = {limit: np.zeros(len(routes)) for limit in Limit}
        self._stop_excess = {limit: np.zeros(len(instance.orders) + 1) for limit in Limit}
        self._note_excess([row for row in first_gaps if routes[row]])

    def insert(self, node: int, force: bool) -> None:
        """Insert an order at its best valid place or, with ``force``, where it breaks least."""
        least, chosen = math.inf, (0, 0)
        for rows, positions in self._batches(node):
            breaches = self._breaches(node, rows, positions)
            if breaches[best := breaches.argmin()] < least:
                least, chosen = breaches[best], (int(rows[best]), int(positions[best]))
            if least == 0:
                break
        if least == 0 or force:
            row, position = chosen
            self._routes[row].insert(position, node)
            self._note_excess([row])

    def _batches(self, node: int) -> Iterator[tuple[NDArray, NDArray]]:
        """Yield drivers and positions in batches, the best first, as an early one usually fits."""
        gaps = self._gaps()
        ranked = np.lexsort([self._costs(node, gaps), *self._door_ranks(node, gaps)])
        size = max(_MOST_STOPS_IN_BATCH // (1 + max(map(len, self._routes))), 1)
        for batch in np.split(ranked, range(_FIRST_BATCH, len(ranked), size)):
            yield gaps.drivers[batch], gaps.positions[batch]

    def _gaps(self) -> _Gaps:
        drivers: list[int] = []
        positions: list[int] = []
        lefts: list[int] = []
        rights: list[int] = []
        for row, first in self._first_gaps.items():
            route = self._routes[row]
            drivers += [row] * (len(route) + 1 - first)
            positions += range(first, len(route) + 1)
            lefts += [0, *route][first:]
            rights += [*route, 0][first:]
        return _Gaps(*map(np.array, (drivers, positions, lefts, rights)))

    def _costs(self, node: int, gaps: _Gaps) -> NDArray:
        evaluator, nodes = self._evaluator, np.full_like(gaps.lefts, node)
        into, onward, direct = (
            evaluator.measure(lambda legs: legs.km, gaps.drivers, *ends)
            for ends in [(gaps.lefts, nodes), (nodes, gaps.rights), (gaps.lefts, gaps.rights)]
        )
        mileage = (into + onward - direct) * evaluator.rates[gaps.drivers]
        return mileage + evaluator.bonuses[gaps.drivers] * evaluator.pay[node - 1]

    def _door_ranks(self, node: int, gaps: _Gaps) -> list[NDArray]:
        """Return sort keys that keep each door's orders together. The last key counts most."""
        if not self._evaluator.instance.one_driver_per_door:
            return []
        doors = self._evaluator.network.doors
        left, right, own = doors[gaps.lefts], doors[gaps.rights], doors[node]
        splits_a_visit = (left == right) & (gaps.lefts > 0) & (left != own)
        has_door = np.array([own in doors[route] for route in self._routes])
        return [splits_a_visit, (left != own) & (right != own), ~has_door[gaps.drivers]]

    def _breaches(self, node: int, rows: NDArray, positions: NDArray) -> NDArray:
        """Return how much further each of these insertions takes its route past its limits."""
        trial = self._evaluate(rows.tolist(), node, positions)
        breaches = np.zeros(len(rows))
        for limit, excess in trial.route_excess().items():
            added = _growth(excess, self._route_excess[limit][rows])
            breaches += added * self._weight(limit, rows)
        for limit, excess in trial.stop_excess().items():
            added = _growth(excess, self._stop_excess[limit][trial.nodes])
            breaches += trial.by_route(added) * self._weight(limit, rows)
        return breaches

    def _weight(self, limit: Limit, rows: NDArray) -> NDArray | float:
        """Return the weight of one unit of excess, so that different limits can be compared."""
        limits = self._evaluator.limits
        match limit:
            case Limit.CAPACITY:
                return 1 / limits.loads[rows, 0]
            case Limit.WEIGHT:
                return 1 / limits.loads[rows, 1]
            case Limit.MAX_STOPS:
                return 1 / limits.stops[rows]
            case Limit.SKILLS | Limit.PINNED_DRIVER | Limit.UNREACHABLE:
                return _OUTRIGHT
        return 1 / _MINUTES_PER_BREACH

    def _note_excess(self, rows: list[int]) -> None:
        current = self._evaluate(rows)
        for limit, excess in current.route_excess().items():
            self._route_excess[limit][rows] = excess
        for limit, excess in current.stop_excess().items():
            self._stop_excess[limit][current.nodes] = excess

    def _evaluate(
        self, rows: list[int], node: int = 0, positions: NDArray | None = None
    ) -> Evaluation:
        """Evaluate these drivers' routes, with ``node`` inserted at any ``positions`` given."""
        arrays = {row: np.array(self._routes[row], int) for row in set(rows)}
        nodes = np.concatenate([np.zeros(0, int), *map(arrays.__getitem__, rows)])
        lengths = np.array([len(self._routes[row]) for row in rows], int)
        if positions is not None:
            nodes = np.insert(nodes, lengths.cumsum() - lengths + positions, node)
            lengths += 1
        return Evaluation(self._evaluator, np.array(rows, int), nodes, lengths, self._told[rows])


def _growth(excess: NDArray, before: NDArray) -> NDArray:
    return np.where(excess > before * (1 + _ROUNDING), excess - before, 0.0)
