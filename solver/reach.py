"""Which orders a fleet can serve at all, and bounds on the time that serving them takes."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from solver.errors import NoPlanError, list_faults
from solver.instance import FIT_TOLERANCE, Driver, Instance, is_timed, leg_minutes, road_km


def limits_of(drivers: Sequence[Driver]) -> tuple[NDArray, NDArray]:
    """The most that each driver may carry, and the most minutes, rounding allowed for."""
    limits = np.array([(d.capacity, d.max_minutes or math.inf) for d in drivers])
    max_loads, max_minutes = limits.T * (1 + FIT_TOLERANCE)
    return max_loads, max_minutes


def timed_legs(instance: Instance) -> NDArray | None:
    """Minutes per leg, service included; None if no driver has a time limit."""
    return leg_minutes(instance, road_km(instance)) if is_timed(instance) else None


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


def least_total_minutes(legs: NDArray) -> NDArray:
    """A lower bound on the summed minutes of 1, 2, … N routes that serve all N orders.

    Every stop costs at least its quickest way in. Beyond that, k routes are k legs from the
    depot and a forest of k trees, which is no lighter than a spanning tree less its k − 1
    heaviest edges.
    """
    extra = legs[:, 1:].copy()
    np.fill_diagonal(extra[1:], math.inf)
    quickest = extra.min(axis=0)
    service = quickest.min()
    bounds = []
    # Neither way of splitting a leg's minutes gives the better bound on all matrices.
    for charged in (quickest, np.full(len(quickest), service)):
        between = extra[1:] - charged
        edges = np.sort(_spanning_edges(np.minimum(between, between.T)))
        forests = np.append(0.0, edges.cumsum())[::-1]
        bounds.append(charged.sum() + np.sort(extra[0] - charged).cumsum() + forests)
    return np.maximum(*bounds)


def check_time_bound(least_totals: NDArray, max_minutes: NDArray) -> None:
    """Raise ``NoPlanError`` if no number of these drivers has the minutes for the orders."""
    available = np.sort(max_minutes)[::-1].cumsum()[: len(least_totals)]
    if (least_totals[: len(available)] > available * (1 + FIT_TOLERANCE)).all():
        raise NoPlanError(
            f"the routes need at least {least_totals[len(available) - 1]:.6g} minutes in all, "
            f"and the drivers have {available[-1]:.6g}",
            proved=True,
        )


def _spanning_edges(weights: NDArray) -> NDArray:
    """Prim's algorithm. Unlike scipy's, it takes a weight of 0 for an edge."""
    outside = np.arange(1, len(weights))
    gaps, edges = weights[0, 1:], []
    while len(outside):
        nearest = gaps.argmin()
        edges.append(gaps[nearest])
        others = outside != outside[nearest]
        gaps = np.minimum(gaps, weights[outside[nearest], outside])[others]
        outside = outside[others]
    return np.array(edges)
