"""This module searches exhaustively for a packing, and can prove that there is none."""

from collections import Counter
from collections.abc import Iterator
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from solver.errors import NoPlanError

# A count of steps, not the clock, so that answers repeat.
_SEARCH_STEPS = 300_000


class BinCompletion:
    """This search places the largest remaining order, and tries every way to fill its vehicle."""

    def __init__(self, sizes: NDArray, max_loads: NDArray) -> None:
        self.order_sizes, self.max_loads = sizes, max_loads
        distinct, counts = np.unique(sizes[sizes > 0], return_counts=True)
        self.sizes: list[float] = distinct[::-1].tolist()
        self.waiting: list[int] = counts[::-1].tolist()
        self.free = Counter(sorted(max_loads.tolist()))
        self.steps = 0

    def search(self) -> NDArray | None:
        """Return each order's vehicle, or None if the search runs out of steps.

        If the search proves that there is no packing, it raises ``NoPlanError``.
        """
        dead_ends = set()
        filled: list[tuple[float, list[int]]] = []
        # A packing that uses every vehicle wastes all the slack, and rounding must not rule it out.
        branches = [self._fill_one(self.max_loads.sum() * (1 + 1e-12) - self.order_sizes.sum())]
        while branches and self.steps < _SEARCH_STEPS:
            del filled[len(branches) - 1 :]
            choice = next(branches[-1], None)
            state = (*self.waiting, *self.free.values())
            if choice is None:
                dead_ends.add(state)
                branches.pop()
            elif state not in dead_ends:
                max_load, contents, slack = choice
                filled.append((max_load, contents))
                if not any(self.waiting):
                    return self._vehicles_of_orders(filled)
                branches.append(self._fill_one(slack))
        if self.steps < _SEARCH_STEPS:
            raise NoPlanError("no packing: the orders fit in total, but not one by one", True)
        return None

    def _fill_one(self, slack: float) -> Iterator[tuple[float, list[int], float]]:
        """Yield each full vehicle that wastes at most ``slack``, with its orders taken out."""
        sizes, waiting = self.sizes, self.waiting
        largest = next(kind for kind, count in enumerate(waiting) if count)
        volumes = [size * count for size, count in zip(sizes, waiting, strict=True)]
        volume_from = [*accumulate(reversed(volumes))][::-1]
        self.steps += len(sizes) // 8
        for max_load in [load for load, n in self.free.items() if n and load >= sizes[largest]]:
            self.free[max_load] -= 1
            waiting[largest] -= 1
            contents, rooms, kind = [largest], [max_load - sizes[largest]], largest
            while contents and self.steps < _SEARCH_STEPS:
                self.steps += 1
                if kind < len(sizes) and rooms[-1] - volume_from[kind] <= slack:
                    if waiting[kind] and sizes[kind] <= rooms[-1]:
                        waiting[kind] -= 1
                        contents.append(kind)
                        rooms.append(rooms[-1] - sizes[kind])
                    else:
                        kind += 1
                    continue
                if rooms[-1] <= slack and not self._any_fits(rooms[-1]):
                    yield max_load, contents.copy(), slack - rooms[-1]
                rooms.pop()
                kind = contents.pop()
                waiting[kind] += 1
                kind += 1
            self.free[max_load] += 1

    def _any_fits(self, room: float) -> bool:
        pairs = zip(reversed(self.sizes), reversed(self.waiting), strict=True)
        return next((size <= room for size, count in pairs if count), False)

    def _vehicles_of_orders(self, filled: list[tuple[float, list[int]]]) -> NDArray:
        vehicle_of = np.zeros(len(self.order_sizes), int)
        vehicles = {load: iter(np.flatnonzero(self.max_loads == load)) for load in self.free}
        orders = [iter(np.flatnonzero(self.order_sizes == size)) for size in self.sizes]
        for max_load, contents in filled:
            vehicle_of[[next(orders[kind]) for kind in contents]] = next(vehicles[max_load])
        return vehicle_of
