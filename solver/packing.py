"""Variable-size bin packing: can these orders go into these vehicles?"""

from collections import Counter
from collections.abc import Iterator
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from solver.errors import NoPlanError

# Both searches stop by a count of steps, not by the clock, so that their answers repeat.
_SEARCH_STEPS = 300_000
_TRADE_ROUNDS = 2_000
_MOST_THRESHOLDS = 200


def pack(sizes: NDArray, max_loads: NDArray) -> NDArray:
    """Each order's vehicle, as an index into ``max_loads``. Vehicles may stay empty.

    Raises ``NoPlanError``, which says whether a packing is proved impossible.
    """
    check_bounds(sizes, max_loads)
    homes = _best_fit(sizes, max_loads)
    if _overloads(sizes, max_loads, homes).any():
        found = _BinCompletion(sizes, max_loads).search()
        homes = _trade_down(sizes, max_loads, homes) if found is None else found
    return homes


def check_bounds(sizes: NDArray, max_loads: NDArray) -> None:
    """Raise ``NoPlanError`` if counting and adding up show that there is no packing."""
    if sizes.sum() > max_loads.sum():
        raise NoPlanError(
            f"the orders total {sizes.sum():.11g}, and the vehicles hold {max_loads.sum():.11g}",
            proved=True,
        )
    ascending = np.sort(sizes)
    firsts = np.unique(ascending, return_index=True)[1]
    for first in firsts[:: -(1 + len(firsts) // _MOST_THRESHOLDS)]:
        size, totals = ascending[first], ascending[first:].cumsum()
        places = np.searchsorted(totals, max_loads, side="right").sum()
        if places < len(totals) or totals[-1] > max_loads[max_loads >= size].sum():
            raise NoPlanError(
                f"no packing: the vehicles cannot take all {len(totals)} orders "
                f"of size {size:g} or more",
                proved=True,
            )


def _best_fit(sizes: NDArray, max_loads: NDArray) -> NDArray:
    """Largest first, each into the tightest gap; what fits nowhere goes to the widest."""
    homes, room = np.zeros(len(sizes), int), max_loads.astype(float)
    for order in np.argsort(-sizes, kind="stable"):
        gaps = np.where(room >= sizes[order], room, np.inf)
        homes[order] = gaps.argmin() if gaps.min() < np.inf else room.argmax()
        room[homes[order]] -= sizes[order]
    return homes


def _overloads(sizes: NDArray, max_loads: NDArray, homes: NDArray) -> NDArray:
    return np.maximum(np.bincount(homes, sizes, len(max_loads)) - max_loads, 0)


def _trade_down(sizes: NDArray, max_loads: NDArray, homes: NDArray) -> NDArray:
    """Tabu search on total overload, by moves and swaps out of one overloaded vehicle a round."""
    chance, count = np.random.default_rng(0), len(sizes)
    # An order of no size in each vehicle makes a move one more kind of swap.
    sizes = np.append(sizes, np.zeros(len(max_loads)))
    homes = np.append(homes, np.arange(len(max_loads)))
    rests_until = np.zeros(len(sizes), int)
    for round_ in range(_TRADE_ROUNDS):
        excess = np.bincount(homes, sizes) - max_loads
        if (excess <= 0).all():
            return homes[:count]
        vehicle = chance.choice(np.flatnonzero(excess > 0))
        inside = chance.permutation(np.flatnonzero(homes[:count] == vehicle))[:8]
        shift = sizes[inside, None] - sizes
        harm = np.maximum(excess[vehicle] - shift, 0) + np.maximum(excess[homes] + shift, 0)
        harm += chance.random(harm.shape) * 1e-9 * sizes.max() - np.maximum(excess[homes], 0)
        harm[(shift == 0) | (homes == vehicle) | (rests_until > round_)] = np.inf
        row, other = np.unravel_index(harm.argmin(), harm.shape)
        homes[inside[row]] = homes[other]
        if other < count:
            homes[other] = vehicle
        rests_until[inside[row]] = round_ + chance.integers(2, 10)
    raise NoPlanError("the search for a packing reached its limit", proved=False)


class _BinCompletion:
    """Exhaustive search: place the largest order left, with every way to fill up its vehicle."""

    def __init__(self, sizes: NDArray, max_loads: NDArray) -> None:
        self.order_sizes, self.max_loads = sizes, max_loads
        distinct, counts = np.unique(sizes[sizes > 0], return_counts=True)
        self.sizes: list[float] = distinct[::-1].tolist()
        self.waiting: list[int] = counts[::-1].tolist()
        self.free = Counter(sorted(max_loads.tolist()))
        self.steps = 0

    def search(self) -> NDArray | None:
        """A packing, or None if the steps ran out. Raises ``NoPlanError`` if there is none."""
        dead_ends = set()
        filled: list[tuple[float, list[int]]] = []
        branches = [self._fill_one(self.max_loads.sum() - self.order_sizes.sum())]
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
                    return self._homes(filled)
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

    def _homes(self, filled: list[tuple[float, list[int]]]) -> NDArray:
        homes = np.zeros(len(self.order_sizes), int)
        vehicles = {load: iter(np.flatnonzero(self.max_loads == load)) for load in self.free}
        orders = [iter(np.flatnonzero(self.order_sizes == size)) for size in self.sizes]
        for max_load, contents in filled:
            homes[[next(orders[kind]) for kind in contents]] = next(vehicles[max_load])
        return homes


def usable_vehicles(sizes: NDArray, max_loads: NDArray) -> list[int]:
    """The most vehicles that can each be given an order, preferring earlier ones."""
    fitting = np.searchsorted(np.sort(sizes), max_loads, side="right")
    # spare[k]: how many of the k smallest orders are not yet promised to a vehicle limited to them.
    spare = np.arange(len(sizes) + 1)
    usable = []
    for vehicle, count in enumerate(fitting):
        if spare[count:].min() > 0:
            spare[count:] -= 1
            usable.append(vehicle)
    return usable


def occupy_all(sizes: NDArray, max_loads: NDArray, homes: NDArray) -> NDArray:
    """Change a packing so that no vehicle is empty. Every vehicle must be usable."""
    # The k-th smallest order fits the k-th smallest vehicle, and once there it never moves again.
    own_order = np.argsort(sizes, kind="stable")[np.argsort(np.argsort(max_loads, kind="stable"))]
    homes = homes.copy()
    while len(empty := np.setdiff1d(np.arange(len(max_loads)), homes)):
        homes[own_order[empty]] = empty
    return homes
