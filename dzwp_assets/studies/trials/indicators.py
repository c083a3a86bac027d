"""Comparing sets of (cost, inequity) points by hypervolume."""

import numpy as np
from numpy.typing import NDArray

from solver.frontier import Snapshot

Reference = tuple[float, float]

# The reference point lies this far out, so that a frontier's two ends add to its hypervolume.
MARGIN = 1.1
# Figures that differ by less than this share are taken as equal: they are sums in another order.
TIE = 1e-9


def reference_point(*frontiers: NDArray) -> Reference:
    """``MARGIN`` times the highest cost and the highest inequity of the points given."""
    cost, inequity = (MARGIN * np.vstack(frontiers).max(axis=0)).tolist()
    return cost, inequity


def hypervolume(points: NDArray, reference: Reference) -> float:
    """The area that the points dominate. They may be in any order, and dominated."""
    return Snapshot(0.0, tuple(sorted(map(tuple, points.tolist())))).hypervolume(reference)


def hypervolume_ratio(points: NDArray, standard: NDArray, reference: Reference) -> float | None:
    """None if the standard has no area, as when its cheapest plan is perfectly fair."""
    whole = hypervolume(standard, reference)
    return hypervolume(points, reference) / whole if whole else None
