"""This module merges the orders at one door into one order, so that methods can ignore doors."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from solver.model.instance import Instance, Order, door_numbers, order_pay, with_matrices
from solver.model.legs import Legs, Network
from solver.selection.reach import Reach


class Doors:
    """This class converts between an instance and ``merged``, its copy with one order per visit.

    With ``one_driver_per_door``, orders are merged if they share a door and a window, and some
    driver can serve them all. A merged order has the id of the first order of its visit.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = self.merged = instance
        self._visits = [[node] for node in range(1, len(instance.orders) + 1)]
        if instance.one_driver_per_door:
            doors = _by_door(instance)
            fits = Reach(_merge(instance, doors)).can_serve_alone.any(axis=0)
            pairs = zip(doors, np.asarray(fits), strict=True)
            self._visits = [
                v for door, fit in pairs for v in ([door] if fit else np.c_[door].tolist())
            ]
            self.merged = _merge(instance, self._visits)

    def merge(self, routes: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
        """Convert routes of the original instance to routes of the merged instance."""
        kept = {order.id for order in self.merged.orders}
        return {driver: [id_ for id_ in route if id_ in kept] for driver, route in routes.items()}

    def expand(self, routes: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
        """Convert routes of the merged instance to routes of the original instance."""
        ids = [[self._instance.orders[node - 1].id for node in visit] for visit in self._visits]
        ids_at = {visit[0]: visit for visit in ids}
        return {d: [*chain.from_iterable(map(ids_at.__getitem__, r))] for d, r in routes.items()}

    def expand_genes(self, genes: NDArray) -> NDArray:
        """Convert rows of genes from the merged instance to the original instance."""
        if self.merged is self._instance:
            return genes
        tours, ends = np.hsplit(genes, [len(self._visits)])
        counts = np.array([len(visit) for visit in self._visits])[tours - 1].cumsum(axis=1)
        nodes = [
            [node for stop in tour for node in self._visits[stop - 1]] for tour in tours.tolist()
        ]
        return np.hstack([nodes, np.take_along_axis(counts, ends - 1, axis=1)])


def _by_door(instance: Instance) -> list[list[int]]:
    """Group the nodes by door and window, and sort each group by service time.

    With the longest service last, the last service of a visit begins as early as possible.
    """
    doors, numbers = defaultdict(list), door_numbers(instance).tolist()
    in_turn = sorted(enumerate(instance.orders, 1), key=lambda n: (n[1].service_minutes, n[1].id))
    for node, order in in_turn:
        doors[numbers[node], order.earliest, order.latest].append(node)
    return list(doors.values())


def _merge(instance: Instance, visits: list[list[int]]) -> Instance:
    # Only a given matrix can put minutes between two orders at one door, or bar the way.
    steps = [(stop, *leg) for stop, nodes in enumerate(visits) for leg in pairwise(nodes)]
    stops, origins, targets = np.array(steps, int).reshape(-1, 3).T
    network, pay, between = Network(instance), order_pay(instance), np.zeros(len(visits))
    for profile in network.profiles.values():
        if (driving := Legs(network, profile, origins, targets).driving()) is not None:
            between = np.maximum(between, np.bincount(stops, driving, len(visits)))
    orders = []
    for nodes, driven in zip(visits, between.tolist(), strict=True):
        members = [instance.orders[node - 1] for node in nodes]
        minutes = math.fsum(order.service_minutes for order in members) + driven
        orders.append(_as_one(members, minutes, math.fsum(pay[n - 1] for n in nodes)))
    entries, exits = ([0, *(nodes[end] for nodes in visits)] for end in (0, -1))

    def by_visit(matrix: NDArray) -> NDArray:
        legs = matrix[np.ix_(exits, entries)]
        legs[:, 1 + stops[np.isinf(matrix[origins, targets])]] = np.inf
        return legs

    merged = with_matrices(instance, by_visit)
    return merged.model_copy(update={"orders": tuple(orders), "one_driver_per_door": False})


def _as_one(members: list[Order], minutes: float, pay: float) -> Order:
    first, before_last = members[0], minutes - members[-1].service_minutes
    pins = {order.pinned_driver for order in members} - {None}
    return first.model_copy(
        update={
            # No driver has the empty id, so a door with two pins is not kept whole.
            "pinned_driver": "" if len(pins) > 1 else next(iter(pins), None),
            "size": math.fsum(order.size for order in members),
            "weight": math.fsum(order.weight for order in members),
            "skills": tuple(sorted({skill for order in members for skill in order.skills})),
            "pay": pay,
            "service_minutes": minutes,
            "latest": None if first.latest is None else first.latest - before_last,
        }
    )
