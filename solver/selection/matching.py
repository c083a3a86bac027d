"""This module matches each driver to a different order, so that no driver has to be idle."""

import numpy as np
from numpy.typing import NDArray


def own_orders(can_start: NDArray) -> NDArray:
    """Return a different order for as many drivers as possible, and −1 for the other drivers.

    ``can_start`` says, by driver and order, whether they may be matched. Earlier drivers have
    priority.
    """
    own, owner = np.full(len(can_start), -1), np.full(can_start.shape[1], -1)
    reached_from = owner.copy()
    # Orders from which no chain of swaps led to a free one. None ever will.
    stuck = np.zeros(len(owner), bool)
    for newcomer in range(len(can_start)):
        seen, asked = stuck.copy(), [newcomer]
        for driver in asked:
            fresh = np.flatnonzero(can_start[driver] & ~seen)
            seen[fresh], reached_from[fresh] = True, driver
            if len(free := fresh[owner[fresh] < 0]):
                order = free[0]
                while order >= 0:
                    taker = owner[order] = reached_from[order]
                    own[taker], order = order, own[taker]
                break
            asked += owner[fresh].tolist()
        else:
            stuck = seen
    return own


def occupy_all(vehicle_of: NDArray, own: NDArray) -> NDArray:
    """Return each order's vehicle, after moving orders so that no vehicle is empty.

    ``vehicle_of`` has each order's vehicle, and ``own`` each vehicle's matched order. An empty
    vehicle takes its matched order, which is then never moved again.
    """
    vehicle_of = vehicle_of.copy()
    while len(empty := np.setdiff1d(np.arange(len(own)), vehicle_of)):
        vehicle_of[own[empty]] = empty
    return vehicle_of
