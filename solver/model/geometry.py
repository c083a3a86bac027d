"""Distances between places."""

import numpy as np
import scipy
from numpy.typing import NDArray

EARTH_RADIUS_KM = 6371.0088


def great_circle_km(origins: NDArray, targets: NDArray) -> NDArray:
    """Haversine distances from each (lat, lng) row of ``origins`` to each of ``targets``."""
    # The chord gives the haversine's value and needs one matrix, not five.
    starts, ends = _on_unit_sphere(origins), _on_unit_sphere(targets)
    if len(starts) == 1:  # which is not worth the half second that scipy.spatial takes to load
        km = np.sqrt(np.square(starts - ends).sum(axis=1))[np.newaxis]
    else:
        km = scipy.spatial.distance.cdist(starts, ends)
    km *= 0.5
    np.arcsin(np.minimum(km, 1.0, out=km), out=km)
    km *= 2 * EARTH_RADIUS_KM
    return km


def _on_unit_sphere(places: NDArray) -> NDArray:
    lat, lng = np.radians(places).T
    return np.column_stack([np.cos(lat) * np.cos(lng), np.cos(lat) * np.sin(lng), np.sin(lat)])
