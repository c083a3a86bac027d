"""Comparing sets of (cost, inequity) points."""

import moocore
import numpy as np
from numpy.typing import NDArray

# A reference point lies this far out, so that a frontier's ends add to its hypervolume.
_MARGIN = 1.1


def hypervolume_ratio(points: NDArray, standard: NDArray, near: bool = False) -> float | None:
    """The area that the points dominate, over the standard's. Dominated points add nothing.

    Both are taken at one reference point: 10% past the standard's highest cost and inequity or,
    if ``near``, past its cheapest plan's. None if it has no area, as when that plan is fair.
    """
    corner = min(standard.tolist()) if near else standard.max(axis=0)
    reference = _MARGIN * np.asarray(corner)
    whole = moocore.hypervolume(standard, ref=reference)
    if not whole:
        return None
    return moocore.hypervolume(points, ref=reference) / whole if len(points) else 0.0


def count_found(points: NDArray, true: NDArray) -> int:
    """How many of the true points are among those given, rounding apart."""
    same = np.isclose(true[:, None], points[None], rtol=1e-9, atol=0)
    return int(same.all(axis=2).any(axis=1).sum())
