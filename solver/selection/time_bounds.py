"""This module proves a fleet too small by bounding the minutes that all orders need."""

import math

import numpy as np
from numpy.typing import NDArray

from solver.errors import NoPlanError
from solver.model.instance import FIT_TOLERANCE


def least_total_minutes(legs: NDArray) -> NDArray:
    """Return lower bounds on the total minutes of 1, 2, … N routes that serve all N orders.

    Every stop costs at least its quickest incoming leg. Beyond that, k routes consist of k legs
    from the depot and a forest of k trees. Such a forest weighs at least as much as a minimum
    spanning tree without its k − 1 heaviest edges.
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
    """Raise ``NoPlanError`` if the drivers have too few minutes, however many of them drive."""
    available = np.sort(max_minutes)[::-1].cumsum()[: len(least_totals)]
    if (least_totals[: len(available)] > available * (1 + FIT_TOLERANCE)).all():
        raise NoPlanError(
            f"the routes need at least {least_totals[len(available) - 1]:.6g} minutes in all, "
            f"and the drivers have {available[-1]:.6g}",
            proved=True,
        )


def _spanning_edges(weights: NDArray) -> NDArray:
    """Return the weights of a minimum spanning tree's edges, by Prim's algorithm.

    scipy's function would treat a weight of 0 as a missing edge.
    """
    outside = np.arange(1, len(weights))
    gaps, edges = weights[0, 1:], []
    while len(outside):
        nearest = gaps.argmin()
        edges.append(gaps[nearest])
        others = outside != outside[nearest]
        gaps = np.minimum(gaps, weights[outside[nearest], outside])[others]
        outside = outside[others]
    return np.array(edges)
