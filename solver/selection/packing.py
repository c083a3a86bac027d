"""Variable-size bin packing: can these orders go into these vehicles?"""

import numpy as np
from numpy.typing import NDArray

from solver.errors import NoPlanError
from solver.selection.bin_completion import BinCompletion

# A count of rounds, not the clock, so that answers repeat.
_TRADE_ROUNDS = 2_000
_MOST_THRESHOLDS = 200


def pack(sizes: NDArray, max_loads: NDArray) -> NDArray:
    """Each order's vehicle, as an index into ``max_loads``. Vehicles may stay empty.

    Raises ``NoPlanError``, which says whether a packing is proved impossible.
    """
    check_bounds(sizes, max_loads)
    homes = _best_fit(sizes, max_loads)
    if _overloads(sizes, max_loads, homes).any():
        found = BinCompletion(sizes, max_loads).search()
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
    rng, count = np.random.default_rng(0), len(sizes)
    # An order of no size in each vehicle makes a move one more kind of swap.
    sizes = np.append(sizes, np.zeros(len(max_loads)))
    homes = np.append(homes, np.arange(len(max_loads)))
    rests_until = np.zeros(len(sizes), int)
    for round_ in range(_TRADE_ROUNDS):
        excess = np.bincount(homes, sizes) - max_loads
        if (excess <= 0).all():
            return homes[:count]
        vehicle = rng.choice(np.flatnonzero(excess > 0))
        inside = rng.permutation(np.flatnonzero(homes[:count] == vehicle))[:8]
        shift = sizes[inside, None] - sizes
        harm = np.maximum(excess[vehicle] - shift, 0) + np.maximum(excess[homes] + shift, 0)
        harm += rng.random(harm.shape) * 1e-9 * sizes.max() - np.maximum(excess[homes], 0)
        harm[(shift == 0) | (homes == vehicle) | (rests_until > round_)] = np.inf
        row, other = np.unravel_index(harm.argmin(), harm.shape)
        homes[inside[row]] = homes[other]
        if other < count:
            homes[other] = vehicle
        rests_until[inside[row]] = round_ + rng.integers(2, 10)
    raise NoPlanError("the search for a packing reached its limit", proved=False)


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
