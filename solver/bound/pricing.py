"""This module finds the cheapest routes that the bound allows, at given prices of legs."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.kernels.ng_routes import Neighbours, label_paths, new_labels
from solver.model.instance import FIT_TOLERANCE, Instance, order_pay
from solver.model.legs import road_km
from solver.model.limits import limits_of, loads_of, may_take, rates_of

_FIRST_NEIGHBOURS, _MOST_NEIGHBOURS = 4, 13
_MOST_STEPS = 300_000_000  # of one labelling: labels × orders
_MOST_LABELS = 2_000_000
_ROUTES_AT_ONCE = 30
_SMALLEST_SIZE = 0.02  # as a share of the mean


class VehicleType(NamedTuple):
    """A vehicle type is a group of drivers who are interchangeable for the bound."""

    drivers: int
    capacity: float
    costs: NDArray  # of each leg, with the bonus on the order at its end; infinite if not allowed


class Priced(NamedTuple):
    """This record holds one vehicle type's cheapest routes, as nodes from the depot and back."""

    routes: list[NDArray]
    least: float
    is_proved: bool  # whether no route is cheaper than ``least``


def vehicle_types(instance: Instance) -> list[VehicleType]:
    """Group the drivers by capacity, by what their legs cost, and by the orders they may take."""
    km, pay = road_km(instance), np.append(0.0, order_pay(instance))
    limits = limits_of(instance.drivers, 4 * FIT_TOLERANCE).loads
    fits = (loads_of(instance.orders) <= limits[:, None]).all(axis=2)
    allowed = fits & may_take(instance.drivers, instance.orders)
    kinds = Counter(
        (limit, rate, driver.bonus, driver.profile or "", tuple(own))
        for driver, limit, rate, own in zip(
            instance.drivers, limits[:, 0], rates_of(instance), allowed, strict=True
        )
    )
    types = []
    for (capacity, rate, bonus, profile, own), count in kinds.items():
        usable = np.array([True, *own])
        is_open = np.isfinite(km[profile]) & usable & usable[:, None]
        np.fill_diagonal(is_open, False)
        costs = rate * np.where(is_open, km[profile], 0.0) + bonus * pay
        types.append(VehicleType(count, capacity, np.where(is_open, costs, np.inf)))
    return types


class Pricer:
    """A pricer finds a vehicle's cheapest ng-routes, for any costs of its legs.

    Each stop remembers only its neighbours. An ng-route may return to an order only after a stop
    that does not remember that order.
    """

    def __init__(self, instance: Instance, sizes: NDArray) -> None:
        # A route could circle for ever among orders that take no room, so each gets a little.
        self._sizes = np.append(0.0, np.maximum(sizes[1:], _SMALLEST_SIZE * sizes.mean() or 1.0))
        self._added_room = (self._sizes - sizes).sum()
        self._neighbours = _nearest(np.minimum.reduce([*road_km(instance).values()]))
        self._labels = new_labels(min(_MOST_STEPS // len(sizes), _MOST_LABELS), self._neighbours)

    def cheapest(self, costs: NDArray, capacity: float, margin: float) -> Priced:
        """Return the cheapest route to each of the best last stops. A margin of 0 is exact."""
        labels = self._labels
        room = min(capacity + self._added_room, self._sizes.sum()) * (1 + 1e-9)
        count = label_paths(costs.T.copy(), self._sizes, room, self._neighbours, margin, labels)
        last, totals = labels.node[:count], labels.cost[:count] + costs[labels.node[:count], 0]
        least = np.full(len(costs), np.inf)
        np.minimum.at(least, last, totals)
        best = np.flatnonzero((totals == least[last]) & np.isfinite(totals))
        best = best[np.argsort(totals[best], kind="stable")[:_ROUTES_AT_ONCE]]
        is_proved = not margin and count < len(labels.node)
        return Priced(
            [self._route(label) for label in best.tolist()], float(least.min()), is_proved
        )

    def forbid_cycles(self, routes: Iterable[NDArray]) -> bool:
        """Make each cycle's stops remember its repeated order, and say if any memory grew.

        A cycle is left as it is if one of the stops that lack the order has a full memory.
        """
        neighbours, before = self._neighbours, self._neighbours.counts.sum()
        for order, between in (cycle for route in routes for cycle in _cycles(route)):
            lacking = np.unique(between[neighbours.bits[between, order] == 0])
            if (neighbours.counts[lacking] < _MOST_NEIGHBOURS).all():
                _add_neighbours(neighbours, lacking, order)
        return bool(neighbours.counts.sum() > before)

    def allows(self, route: NDArray) -> bool:
        """Say whether a route has forgotten each order by the time that it returns to it."""
        bits = self._neighbours.bits
        return not any(bits[between, order].all() for order, between in _cycles(route))

    def _route(self, label: int) -> NDArray:
        nodes = [0]
        while label:
            nodes.append(self._labels.node[label])
            label = self._labels.parent[label]
        return np.array([0, *reversed(nodes)])


def _nearest(km: NDArray) -> Neighbours:
    """Give each node its nearest orders as neighbours."""
    apart = np.minimum(km + km.T, np.finfo(float).max)
    apart[:, 0] = np.inf
    np.fill_diagonal(apart, np.inf)
    nodes = np.zeros((len(km), _MOST_NEIGHBOURS), int)
    neighbours = Neighbours(nodes, np.zeros(len(km), int), np.zeros(km.shape, np.int32))
    count = min(_FIRST_NEIGHBOURS, len(km) - 2)
    for nearest in np.argsort(apart, axis=1, kind="stable").T[:count]:
        _add_neighbours(neighbours, np.arange(len(km)), nearest)
    return neighbours


def _add_neighbours(neighbours: Neighbours, nodes: NDArray, added: NDArray | int) -> None:
    places = neighbours.counts[nodes]
    neighbours.nodes[nodes, places], neighbours.bits[nodes, added] = added, 1 << places
    neighbours.counts[nodes] += 1


def _cycles(route: NDArray) -> Iterator[tuple[int, NDArray]]:
    """Yield each order to which a route returns, with the stops in between."""
    last_seen: dict[int, int] = {}
    for place, node in enumerate(route[:-1].tolist()):
        if node in last_seen:
            yield node, route[last_seen[node] + 1 : place]
        last_seen[node] = place
