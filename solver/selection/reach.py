"""Which orders a fleet can serve at all."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from solver.errors import NoPlanError, list_faults
from solver.model.instance import FIT_TOLERANCE, Driver, Instance
from solver.model.legs import timed_legs


def limits_of(drivers: Sequence[Driver]) -> tuple[NDArray, NDArray]:
    """The most that each driver may carry, and the most minutes, rounding allowed for."""
    limits = np.array([(d.capacity, d.max_minutes or math.inf) for d in drivers])
    max_loads, max_minutes = limits.T * (1 + FIT_TOLERANCE)
    return max_loads, max_minutes


def unservable_orders(instance: Instance) -> dict[str, str]:
    """Why, by order id, no listed driver can carry the order or reach it in time."""
    return _unservable(instance, timed_legs(instance))


def require_servable(instance: Instance, legs: NDArray | None) -> None:
    if reasons := _unservable(instance, legs):
        faults = [f"order {id_!r}: {reason}" for id_, reason in sorted(reasons.items())]
        raise NoPlanError(list_faults("not every order can be served", faults), proved=True)


def _unservable(instance: Instance, legs: NDArray | None) -> dict[str, str]:
    max_loads, max_minutes = limits_of(instance.drivers)
    sizes = np.array([order.size for order in instance.orders])
    # The longest shift among the vehicles that hold each order.
    allowed = np.where(sizes[:, None] <= max_loads, max_minutes, -1.0).max(axis=1)
    earliest = np.zeros(len(sizes)) if legs is None else _earliest_minutes(legs, allowed)
    reasons = {}
    for order, needed, most in zip(instance.orders, earliest, allowed, strict=True):
        if most < 0:
            reasons[order.id] = (
                f"its size of {order.size:.11g} is more than the largest vehicle's "
                f"{max_loads.max():.11g}"
            )
        elif needed > most:
            reasons[order.id] = (
                f"reaching and serving it takes at least {needed:.6g} minutes, "
                f"and no driver who can carry it has more than {most:.6g}"
            )
    return reasons


def _earliest_minutes(legs: NDArray, allowed: NDArray) -> NDArray:
    """Dijkstra through servable stops: in a given matrix, a detour can be the quickest way."""
    earliest = legs[0, 1:].copy()
    waiting = np.ones(len(allowed), bool)
    while (earliest > allowed)[allowed >= 0].any():
        ready = np.flatnonzero(waiting & (earliest <= allowed))
        if not len(ready):
            break
        stop = ready[earliest[ready].argmin()]
        waiting[stop] = False
        np.minimum(earliest, earliest[stop] + legs[stop + 1, 1:], out=earliest)
    return earliest
