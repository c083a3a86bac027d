"""This module decides whether orders fit into vehicles, which is variable-size bin packing.

For N orders and M vehicles, ``loads`` is (N, 2) and ``max_loads`` is (M, 2). Their columns are size
and weight. ``allowed`` is (M, N), and says whether the vehicle may take the order at all.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from solver.errors import NoPlanError
from solver.kernels.repacking import new_packing, repack
from solver.selection.bin_completion import BinCompletion

# Counts of rounds, not the clock, so that answers repeat.
_ROUNDS_PER_CALL = 200
_CALLS_PER_TRY = 50
_MOST_THRESHOLDS = 200
_LOADS = ("size", "weight")


def pack(
    loads: NDArray,
    max_loads: NDArray,
    allowed: NDArray,
    tries: int,
    give_up: Callable[[], bool] = lambda: False,
) -> NDArray:
    """Return each order's vehicle, as an index into ``max_loads``. Vehicles may stay empty.

    The fleet must have passed ``check_bounds``. If no packing is found, ``NoPlanError`` is raised,
    and it says whether a packing is proved impossible.
    """
    max_loads = np.minimum(max_loads, 2 * loads.sum(axis=0) + 1)  # none infinite

    def holds(vehicle_of: NDArray) -> bool:
        totals = np.column_stack(
            [np.bincount(vehicle_of, load, len(max_loads)) for load in loads.T]
        )
        return bool(
            (totals <= max_loads).all() and allowed[vehicle_of, range(len(vehicle_of))].all()
        )

    if holds(vehicle_of := _best_fit(loads, max_loads, allowed)):
        return vehicle_of
    # Each load alone must have a packing, and with luck that one keeps the other rules.
    for load, max_load in zip(loads.T, max_loads.T, strict=True):
        if load.sum() > max_load.min():
            found = BinCompletion(load, max_load).search()
            if found is not None and holds(found):
                return found
    packing = new_packing(loads, max_loads, allowed, vehicle_of)
    for call in range(tries * _CALLS_PER_TRY):
        if call >= _CALLS_PER_TRY and give_up():
            break
        # Pressure that has built up for long can hold the search in one place.
        packing.vehicles["penalty"] = 1.0
        if repack(packing, _ROUNDS_PER_CALL):
            return packing.vehicle_of[:-1]
    raise NoPlanError("the search for a packing reached its limit", proved=False)


def check_bounds(loads: NDArray, max_loads: NDArray, allowed: NDArray) -> None:
    """Raise ``NoPlanError`` if counting and adding up show that there is no packing."""
    for name, load, max_load in zip(_LOADS, loads.T, max_loads.T, strict=True):
        _check_load(name, load, max_load)
    if allowed.all():
        return
    # Orders that only some vehicles may take must fit in those. The fewest are the most telling.
    choices = np.packbits(allowed, axis=0).T
    firsts = np.unique(choices, axis=0, return_index=True)[1]
    for first in sorted(firsts, key=lambda order: allowed[:, order].sum())[:_MOST_THRESHOLDS]:
        confined = ~(choices & ~choices[first]).any(axis=1)
        room = max_loads[allowed[:, first]]
        if not len(room) or (loads[confined].sum(axis=0) > room.sum(axis=0)).any():
            raise NoPlanError(
                f"no packing: {confined.sum()} of the orders can go with only {len(room)} of the "
                "drivers, and do not fit their vehicles",
                proved=True,
            )


def _check_load(name: str, load: NDArray, max_load: NDArray) -> None:
    if load.sum() > max_load.sum():
        verb = "total" if name == "size" else "weigh"
        raise NoPlanError(
            f"the orders {verb} {load.sum():.11g}, and the vehicles hold {max_load.sum():.11g}",
            proved=True,
        )
    ascending = np.sort(load)
    firsts = np.unique(ascending, return_index=True)[1]
    for first in firsts[:: -(1 + len(firsts) // _MOST_THRESHOLDS)]:
        least, totals = ascending[first], ascending[first:].cumsum()
        places = np.searchsorted(totals, max_load, side="right").sum()
        if places < len(totals) or totals[-1] > max_load[max_load >= least].sum():
            raise NoPlanError(
                f"no packing: the vehicles cannot take all {len(totals)} orders "
                f"of {name} {least:g} or more",
                proved=True,
            )


def _best_fit(loads: NDArray, max_loads: NDArray, allowed: NDArray) -> NDArray:
    """Return each order's vehicle, by putting each order into the tightest gap that holds it.

    Orders with the fewest allowed vehicles go first, and among those the largest. An order that
    fits nowhere goes where it overloads a vehicle least.
    """
    shares = 1 / max_loads.sum(axis=0)
    bulks, gaps = (loads * shares).sum(axis=1), (max_loads * shares).sum(axis=1)
    vehicle_of, room = np.zeros(len(loads), int), max_loads.T.copy()
    (sizes, weights), (space, lift) = loads.T.tolist(), room
    for order in np.lexsort((-bulks, allowed.sum(axis=0))).tolist():
        fits = allowed[:, order] & (space >= sizes[order]) & (lift >= weights[order])
        vehicle = np.where(fits, gaps, np.inf).argmin()
        if not fits[vehicle]:
            excess = (np.maximum(loads[order] - room.T, 0) * shares).sum(axis=1)
            vehicle = np.where(allowed[:, order], excess, np.inf).argmin()
        vehicle_of[order] = vehicle
        space[vehicle] -= sizes[order]
        lift[vehicle] -= weights[order]
        gaps[vehicle] -= bulks[order]
    return vehicle_of
