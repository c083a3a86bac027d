"""This module searches for a packing by trading orders out of overloaded vehicles.

A trade swaps two bundles of up to two orders each. Whenever no trade lessens a vehicle's overload,
that vehicle's penalty rises. The overload then passes from vehicle to vehicle until it reaches one
with room.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.kernels.compiling import inlined, kernel
from solver.kernels.rng import below, new_stream, uniform

# Of a vehicle's orders, so many are drawn to be traded. More than that would make a round slow.
_MOST_DRAWN = 5
_BUNDLES = 1 + _MOST_DRAWN * (_MOST_DRAWN + 1) // 2
BUNDLE = np.dtype([("size", float), ("weight", float), ("one", int), ("other", int)])
VEHICLE = np.dtype(
    [("spare_size", float), ("spare_weight", float), ("penalty", float), ("bundles", int)]
)


class Packing(NamedTuple):
    """A packing puts each order in a vehicle, which it may overload.

    Order N stands for no order. It has no load, and any vehicle may take it.
    """

    loads: NDArray  # (N + 1, 2) size and weight, in like units
    max_loads: NDArray  # (M, 2)
    allowed: NDArray  # (M, N + 1)
    vehicle_of: NDArray  # (N + 1,) each order's vehicle
    vehicles: NDArray  # (M,) VEHICLE
    bundles: NDArray  # (M, _BUNDLES) BUNDLE: what each vehicle offers; the first is empty
    drawn: NDArray  # scratch
    stream: NDArray


def new_packing(
    loads: NDArray, max_loads: NDArray, allowed: NDArray, vehicle_of: NDArray
) -> Packing:
    """Return a packing in which each order is in the vehicle that ``vehicle_of`` gives."""
    units = 2.0 ** np.frexp(loads.mean(axis=0))[1]
    vehicles = np.zeros(len(max_loads), VEHICLE)
    vehicles["penalty"] = 1.0
    return Packing(
        loads=np.ascontiguousarray(np.vstack([loads / units, [0.0, 0.0]])),
        max_loads=np.ascontiguousarray(max_loads / units),
        allowed=np.ascontiguousarray(np.column_stack([allowed, np.ones(len(allowed), bool)])),
        vehicle_of=np.append(vehicle_of, -1),
        vehicles=vehicles,
        bundles=np.zeros((len(max_loads), _BUNDLES), BUNDLE),
        drawn=np.zeros(_MOST_DRAWN, int),
        stream=new_stream(0),
    )


@kernel
def repack(packing: Packing, rounds: int) -> bool:
    """Make up to ``rounds`` trades, and return True as soon as no vehicle is overloaded."""
    vehicles, fleet = packing.vehicles, len(packing.vehicles)
    for vehicle in range(fleet):
        _tally_vehicle(packing, vehicle)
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
            vehicles[giver].penalty += 1.0
        if gain >= 0.0:
            out, back = packing.bundles[giver, given], packing.bundles[taker, taken]
            packing.vehicle_of[out.one] = packing.vehicle_of[out.other] = taker
            packing.vehicle_of[back.one] = packing.vehicle_of[back.other] = giver
        _tally_vehicle(packing, giver)
        _tally_vehicle(packing, taker)
    return False


@inlined
def _excess(spare_size: float, spare_weight: float) -> float:
    return max(-spare_size, 0.0) + max(-spare_weight, 0.0)


@inlined
def _best_trade(packing: Packing, giver: int) -> tuple[float, int, int, int]:
    """Return the best trade's gain, the giver's bundle, the taker and the taker's bundle.

    Ties are broken at random.
    """
    vehicles, bundles, allowed = packing.vehicles, packing.bundles, packing.allowed
    one, fleet = vehicles[giver], len(vehicles)
    own_excess = _excess(one.spare_size, one.spare_weight)
    best, ties = (-math.inf, 0, giver, 0), 0
    for taker in range(fleet):
        if taker == giver:
            continue
        two = vehicles[taker]
        excess = _excess(two.spare_size, two.spare_weight)
        for given in range(1, one.bundles):
            out = bundles[giver, given]
            if not (allowed[taker, out.one] and allowed[taker, out.other]):
                continue
            for taken in range(two.bundles):
                back = bundles[taker, taken]
                size, weight = out.size - back.size, out.weight - back.weight
                eased = own_excess - _excess(one.spare_size + size, one.spare_weight + weight)
                added = _excess(two.spare_size - size, two.spare_weight - weight) - excess
                gain = one.penalty * eased - two.penalty * added
                if gain >= best[0] and allowed[giver, back.one] and allowed[giver, back.other]:
                    ties = ties + 1 if gain == best[0] else 1
                    if uniform(packing.stream) * ties < 1.0:
                        best = gain, given, taker, taken
    return best


@inlined
def _tally_vehicle(packing: Packing, vehicle: int) -> None:
    """Add up a vehicle's load anew, so that no rounding builds up, and draw its bundles."""
    record, drawn, loads = packing.vehicles[vehicle], packing.drawn, packing.loads
    none = len(loads) - 1
    size, weight, count = 0.0, 0.0, 0
    for order in range(none):
        if packing.vehicle_of[order] == vehicle:
            size, weight, count = size + loads[order, 0], weight + loads[order, 1], count + 1
            place = count - 1 if count <= _MOST_DRAWN else below(packing.stream, count)
            if place < _MOST_DRAWN:
                drawn[place] = order
    record.spare_size = packing.max_loads[vehicle, 0] - size
    record.spare_weight = packing.max_loads[vehicle, 1] - weight
    record.bundles = 0
    for first in range(-1, min(count, _MOST_DRAWN)):
        for second in range(-1, max(first, 0)):
            bundle = packing.bundles[vehicle, record.bundles]
            bundle.one = drawn[first] if first >= 0 else none
            bundle.other = drawn[second] if second >= 0 else none
            bundle.size = loads[bundle.one, 0] + loads[bundle.other, 0]
            bundle.weight = loads[bundle.one, 1] + loads[bundle.other, 1]
            record.bundles += 1
