"""Local search for a packing: trade up to two orders for up to two, out of overloaded vehicles.

A vehicle's overload counts for more each time that no trade lessens it. It is then passed on to
other vehicles, which stirs their loads, until it meets room.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.kernels.compiling import inlined, kernel
from solver.kernels.rng import below, new_stream, uniform

# Of a vehicle's orders, so many are drawn to be traded. More than that would make a round slow.
_HAND = 5
_LOTS = 1 + _HAND * (_HAND + 1) // 2
LOT = np.dtype([("size", float), ("weight", float), ("one", int), ("other", int)])
VEHICLE = np.dtype(
    [("spare_size", float), ("spare_weight", float), ("pressure", float), ("lots", int)]
)


class Packing(NamedTuple):
    """Order N stands for none: it has no load, and any vehicle may take it."""

    loads: NDArray  # (N + 1, 2) size and weight, in like units
    max_loads: NDArray  # (M, 2)
    allowed: NDArray  # (M, N + 1)
    homes: NDArray  # (N + 1,) each order's vehicle
    vehicles: NDArray  # (M,) VEHICLE
    lots: NDArray  # (M, _LOTS) LOT: what each vehicle offers in trade, the first being nothing
    hand: NDArray  # scratch
    stream: NDArray


def new_packing(loads: NDArray, max_loads: NDArray, allowed: NDArray, homes: NDArray) -> Packing:
    units = 2.0 ** np.frexp(loads.mean(axis=0))[1]
    vehicles = np.zeros(len(max_loads), VEHICLE)
    vehicles["pressure"] = 1.0
    return Packing(
        loads=np.ascontiguousarray(np.vstack([loads / units, [0.0, 0.0]])),
        max_loads=np.ascontiguousarray(max_loads / units),
        allowed=np.ascontiguousarray(np.column_stack([allowed, np.ones(len(allowed), bool)])),
        homes=np.append(homes, -1),
        vehicles=vehicles,
        lots=np.zeros((len(max_loads), _LOTS), LOT),
        hand=np.zeros(_HAND, int),
        stream=new_stream(0),
    )


@kernel
def repack(packing: Packing, rounds: int) -> bool:
    """Go on for up to ``rounds``. True once no vehicle is overloaded."""
    vehicles, fleet = packing.vehicles, len(packing.vehicles)
    for vehicle in range(fleet):
        _take_stock(packing, vehicle)
    for _ in range(rounds):
        giver = below(packing.stream, fleet)
        for _ in range(fleet):
            giver = giver + 1 if giver + 1 < fleet else 0
            if _excess(vehicles[giver].spare_size, vehicles[giver].spare_weight) > 0.0:
                break
        else:
            return True
        gain, given, taker, taken = _best_trade(packing, giver)
        if gain <= 0.0:
            vehicles[giver].pressure += 1.0
        if gain >= 0.0:
            out, back = packing.lots[giver, given], packing.lots[taker, taken]
            packing.homes[out.one] = packing.homes[out.other] = taker
            packing.homes[back.one] = packing.homes[back.other] = giver
        _take_stock(packing, giver)
        _take_stock(packing, taker)
    return False


@inlined
def _excess(spare_size: float, spare_weight: float) -> float:
    return max(-spare_size, 0.0) + max(-spare_weight, 0.0)


@inlined
def _best_trade(packing: Packing, giver: int) -> tuple[float, int, int, int]:
    """Its gain, the giver's lot, the other vehicle and that one's lot. Ties fall by chance."""
    vehicles, lots, allowed = packing.vehicles, packing.lots, packing.allowed
    one, fleet = vehicles[giver], len(vehicles)
    own_excess = _excess(one.spare_size, one.spare_weight)
    best, ties = (-math.inf, 0, giver, 0), 0
    for taker in range(fleet):
        if taker == giver:
            continue
        two = vehicles[taker]
        excess = _excess(two.spare_size, two.spare_weight)
        for given in range(1, one.lots):
            out = lots[giver, given]
            if not (allowed[taker, out.one] and allowed[taker, out.other]):
                continue
            for taken in range(two.lots):
                back = lots[taker, taken]
                size, weight = out.size - back.size, out.weight - back.weight
                eased = own_excess - _excess(one.spare_size + size, one.spare_weight + weight)
                added = _excess(two.spare_size - size, two.spare_weight - weight) - excess
                gain = one.pressure * eased - two.pressure * added
                if gain >= best[0] and allowed[giver, back.one] and allowed[giver, back.other]:
                    ties = ties + 1 if gain == best[0] else 1
                    if uniform(packing.stream) * ties < 1.0:
                        best = gain, given, taker, taken
    return best


@inlined
def _take_stock(packing: Packing, vehicle: int) -> None:
    """Add up the vehicle's load anew, so that no rounding builds up, and draw its lots."""
    record, hand, loads = packing.vehicles[vehicle], packing.hand, packing.loads
    none = len(loads) - 1
    size, weight, count = 0.0, 0.0, 0
    for order in range(none):
        if packing.homes[order] == vehicle:
            size, weight, count = size + loads[order, 0], weight + loads[order, 1], count + 1
            place = count - 1 if count <= _HAND else below(packing.stream, count)
            if place < _HAND:
                hand[place] = order
    record.spare_size = packing.max_loads[vehicle, 0] - size
    record.spare_weight = packing.max_loads[vehicle, 1] - weight
    record.lots = 0
    for first in range(-1, min(count, _HAND)):
        for second in range(-1, max(first, 0)):
            lot = packing.lots[vehicle, record.lots]
            lot.one = hand[first] if first >= 0 else none
            lot.other = hand[second] if second >= 0 else none
            lot.size = loads[lot.one, 0] + loads[lot.other, 0]
            lot.weight = loads[lot.one, 1] + loads[lot.other, 1]
            record.lots += 1
