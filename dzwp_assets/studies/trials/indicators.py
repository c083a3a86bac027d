"""This module compares sets of (cost, inequity) points."""

import moocore
import numpy as np
from numpy.typing import NDArray

# A reference point lies this far out, so that a frontier's ends add to its hypervolume.
_MARGIN = 1.1


def worst_corner(*sets: NDArray) -> NDArray:
    """Return the highest cost and the highest inequity among each set's nondominated points."""
    return np.vstack([moocore.filter_dominated(points) for points in sets]).max(axis=0)


def hypervolume_ratio(points: NDArray, standard: NDArray, corner: NDArray) -> float | None:
    """Return the area that ``points`` dominate, divided by the area that ``standard`` does.

    The reference point is 10% beyond ``corner``. The result is None if the standard has no area, as
    when every plan is perfectly fair.
    """
    reference = _MARGIN * corner
    standard_area = moocore.hypervolume(standard, ref=reference)
    if not standard_area:
        return None
    return moocore.hypervolume(points, ref=reference) / standard_area if len(points) else 0.0


def count_found(points: NDArray, true: NDArray) -> int:
    """Count the ``true`` points that are among ``points``, allowing for rounding."""
    same = np.isclose(true[:, None], points[None], rtol=1e-9, atol=0)
    return int(same.all(axis=2).any(axis=1).sum())
