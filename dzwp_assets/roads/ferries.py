"""This module finds how much of each leg is on a ferry, which only OSRM's routes reveal."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from dzwp_assets.roads.router import CannotExcludeError, Crossing, Router
from dzwp_assets.roads.tiles import tiled_route, tiled_seconds_by_land

# OSRM rounds the length and the time of each segment.
_SAME_METRES, _SAME_SECONDS = 5.0, 0.5
_UNKNOWN, _BY_LAND = -1, 0

Cell = tuple[int, int]


def on_ferries(router: Router, points: NDArray, metres: NDArray, seconds: NDArray) -> NDArray:
    """Return a row for each leg with a ferry: from, to, and the metres and seconds on board.

    All legs must exist. Tracing each would take too long, so a few rows and columns are traced.
    If i to j, i to l and k to j all take a crossing, so does k to l whenever its length is
    (k to j) + (i to l) - (i to j).
    """
    known = _KnownLegs(router, points)
    savings = _savings(router, points, seconds, known)
    savings[savings <= _SAME_SECONDS] = 0
    np.fill_diagonal(savings, 0)
    while (pending := (savings > 0) & (known.kinds == _UNKNOWN)).any():
        # The leg that gains most by its ferry has the most others that share it.
        i, j = divmod(int(np.where(pending, savings, 0).argmax()), len(points))
        known.trace((k, j) for k in np.flatnonzero(pending[:, j]).tolist())
        known.trace((i, end) for end in np.flatnonzero(pending[i]).tolist())
        if (kind := known.kinds[i, j]) != _BY_LAND:
            starts = np.flatnonzero(known.kinds[:, j] == kind)
            ends = np.flatnonzero(known.kinds[i] == kind)
            block = np.ix_(starts, ends)
            through = metres[starts, j][:, None] + metres[i, ends] - metres[i, j]
            shares = pending[block] & (np.abs(metres[block] - through) <= _SAME_METRES)
            known.kinds[block] = np.where(shares, kind, known.kinds[block])
    found = np.nonzero(known.kinds > _BY_LAND)
    totals = np.array([_totals(crossings) for crossings in known.numbers])
    return np.column_stack([*found, totals[known.kinds[found]]]).astype(np.float32)


class _KnownLegs:
    """This class holds the crossings of the legs known so far. Equal crossings share a kind."""

    def __init__(self, router: Router, points: NDArray) -> None:
        self._router, self._points = router, points
        self.numbers: dict[tuple[Crossing, ...], int] = {(): _BY_LAND}
        self.kinds = np.full((len(points), len(points)), _UNKNOWN, dtype=np.int32)

    def trace(self, cells: Iterable[Cell]) -> None:
        # One long route takes fewer requests, and the legs that link its cells are learned too.
        rows = [row for cell in cells if self.kinds[cell] == _UNKNOWN for row in cell]
        if rows:
            legs = tiled_route(self._router, self._points[rows])
            for cell, leg in zip(pairwise(rows), legs, strict=True):
                self.kinds[cell] = self.numbers.setdefault(leg.crossings, len(self.numbers))


def _savings(router: Router, points: NDArray, seconds: NDArray, known: _KnownLegs) -> NDArray:
    """Return how much each leg's time changes without ferries. Only such legs can take one."""
    try:
        by_land = tiled_seconds_by_land(router, points)
    except CannotExcludeError:
        return _savings_by_shore(known)
    return np.where(np.isnan(by_land), np.inf, np.abs(by_land - seconds))


def _savings_by_shore(known: _KnownLegs) -> NDArray:
    """Mark the legs that may take a ferry, for a server that cannot exclude ferries.

    Those are the legs between places that different crossings join to the depot.
    """
    known.trace((0, row) for row in range(1, len(known.kinds)))
    known.trace((row, 0) for row in range(1, len(known.kinds)))
    there_and_back = np.column_stack([known.kinds[0], known.kinds[:, 0]])
    there_and_back[0] = _BY_LAND
    shore = np.unique(there_and_back, axis=0, return_inverse=True)[1].ravel()
    return np.where(shore[:, None] != shore, np.inf, 0)


def _totals(crossings: tuple[Crossing, ...]) -> tuple[float, float]:
    return sum(c.metres for c in crossings), sum(c.seconds for c in crossings)
