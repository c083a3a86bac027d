"""The km and the minutes between all places. Row = from; the depot is first."""

import numpy as np
import scipy
from numpy.typing import NDArray

from solver.model.geometry import great_circle_km
from solver.model.instance import Instance, is_timed


def road_km(instance: Instance) -> NDArray:
    """Driven km between all places, detour included. The matrix is the caller's to change.

    The first column is the way back to the depot, which is 0 on open routes.
    """
    if instance.distances is not None:
        km = instance.distances.copy()
    elif instance.depot.lat is not None and instance.depot.lng is not None:
        degrees = np.array([(p.lat, p.lng) for p in (instance.depot, *instance.orders)])
        km = great_circle_km(degrees, degrees)
    else:
        points = np.array([(p.x, p.y) for p in (instance.depot, *instance.orders)])
        km = scipy.spatial.distance.cdist(points, points)
    km *= instance.detour_factor
    return _with_way_back(instance, km)


def leg_minutes(instance: Instance, km: NDArray) -> NDArray | None:
    """Minutes to drive each leg and serve the stop it ends at; None without a time model."""
    service = np.array([0.0, *(order.service_minutes for order in instance.orders)])
    if instance.minutes is not None:
        return _with_way_back(instance, instance.minutes + service)
    if instance.speed_kmh is not None:
        return driving_minutes(km, instance.speed_kmh, instance.speed_gain) + service
    return None


def driving_minutes(km: NDArray, speed_kmh: float, speed_gain: float) -> NDArray:
    return km ** (1 - speed_gain) * (60 / speed_kmh)


def timed_legs(instance: Instance) -> NDArray | None:
    """Minutes per leg, service included; None if time rules nothing out."""
    return leg_minutes(instance, road_km(instance)) if is_timed(instance) else None


def _with_way_back(instance: Instance, legs: NDArray) -> NDArray:
    legs[: 1 if instance.return_to_depot else None, 0] = 0.0
    return legs
