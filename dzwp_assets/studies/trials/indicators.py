"""Comparing sets of (cost, inequity) points."""

import moocore
import numpy as np
from numpy.typing import NDArray

# A reference point lies this far out, so that a frontier's ends add to its hypervolume.
_MARGIN = 1.1


def worst_corner(*sets: NDArray) -> NDArray:
    """The highest cost and the highest inequity of any set's nondominated points."""
    return np.vstack([moocore.filter_dominated(points) for points in sets]).max(axis=0)


def hypervolume_ratio(points: NDArray, standard: NDArray, corner: NDArray) -> float | None:
    """The area that the points dominate, over the standard's, up to 10% past the corner.

    None if the standard has no area, as when every plan is perfectly fair.
    """
    reference = _MARGIN * corner
    whole = moocore.hypervolume(standard, ref=reference)
    if not whole:
        return None
    return moocore.hypervolume(points, ref=reference) / whole if len(points) else 0.0


def count_found(points: NDArray, true: NDArray) -> int:
    """How many of the true points are among those given, rounding apart."""
    same = np.isclose(true[:, None], points[None], rtol=1e-9, atol=0)
    return int(same.all(axis=2).any(axis=1).sum())
