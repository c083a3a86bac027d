"""This module computes distances on the surface of the earth."""

import numpy as np
import scipy
from numpy.typing import NDArray

EARTH_RADIUS_KM = 6371.0088


def great_circle_km(origins: NDArray, targets: NDArray) -> NDArray:
    """Return the haversine km from each (lat, lng) row of ``origins`` to each of ``targets``."""
    # The chord gives the haversine's value and needs one matrix, not five.
    starts, ends = on_unit_sphere(origins), on_unit_sphere(targets)
    if len(starts) == 1:  # which is not worth the half second that scipy.spatial takes to load
        return chord_km(np.sqrt(np.square(starts - ends).sum(axis=1))[np.newaxis])
    return chord_km(scipy.spatial.distance.cdist(starts, ends))


def chord_km(chords: NDArray) -> NDArray:
    """Convert chords of the unit sphere to km along the earth, in place."""
    chords *= 0.5
    np.arcsin(np.minimum(chords, 1.0, out=chords), out=chords)
    chords *= 2 * EARTH_RADIUS_KM
    return chords


def on_unit_sphere(places: NDArray) -> NDArray:
    """Convert rows of (lat, lng) in degrees to rows of (x, y, z) on the unit sphere."""
    lat, lng = np.radians(places).T
    return np.column_stack([np.cos(lat) * np.cos(lng), np.cos(lat) * np.sin(lng), np.sin(lat)])
