"""How much of each leg is on a ferry. OSRM's tables do not say, but its routes do."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from dzwp_assets.roads.router import CannotExcludeError, Crossing, Router
from dzwp_assets.roads.tiles import tiled_route, tiled_seconds_by_land

# OSRM rounds the length and the time of each segment.
_SAME_METRES, _SAME_SECONDS = 5.0, 0.5

Cell = tuple[int, int]


def on_ferries(router: Router, points: NDArray, metres: NDArray, seconds: NDArray) -> NDArray:
    """Return a row for each leg with a ferry: from, to, and the metres and seconds on board.

    Tracing every leg would take too long, so one row and one column are traced for each crossing.
    If i to j, i to l and k to j all take a crossing, so does k to l whenever its length is
    (k to j) + (i to l) - (i to j).
    """
    tracer = _LegTracer(router, points)
    savings = _savings(router, points, seconds, tracer)
    pending = (savings > _SAME_SECONDS) & np.isfinite(metres)
    np.fill_diagonal(pending, False)
    if not pending.any():
        return np.empty((0, 4), dtype=np.float32)
    suspected = pending.copy()
    aboard = np.zeros((*metres.shape, 2), dtype=np.float32)
    while pending.any():
        # The leg that gains most by its ferry has the most others that share it.
        i, j = divmod(int(np.where(pending, savings, 0).argmax()), len(points))
        starts, ends = np.flatnonzero(suspected[:, j]), np.flatnonzero(suspected[i])
        cells = [*((int(k), j) for k in starts), *((i, int(end)) for end in ends)]
        tracer.trace(cells)
        for cell in cells:
            aboard[cell], pending[cell] = _totals(tracer.crossings[cell]), False
        if crossings := tracer.crossings[i, j]:
            starts = starts[[tracer.crossings[k, j] == crossings for k in starts]]
            ends = ends[[tracer.crossings[i, end] == crossings for end in ends]]
            block = np.ix_(starts, ends)
            through = metres[starts, j][:, None] + metres[i, ends] - metres[i, j]
            shares = pending[block] & (np.abs(metres[block] - through) <= _SAME_METRES)
            rows, columns = np.nonzero(shares)
            aboard[starts[rows], ends[columns]] = _totals(crossings)
            pending[block] &= ~shares
    found = np.nonzero(aboard[..., 0])
    return np.column_stack([*found, aboard[found]]).astype(np.float32)


class _LegTracer:
    """Finds the crossings of single legs, each once."""

    def __init__(self, router: Router, points: NDArray) -> None:
        self._router, self._points = router, points
        self.crossings: dict[Cell, tuple[Crossing, ...]] = {}

    def trace(self, cells: Iterable[Cell]) -> None:
        # One long route takes fewer requests. The legs that link its cells are not used.
        new = [cell for cell in dict.fromkeys(cells) if cell not in self.crossings]
        if new:
            legs = tiled_route(self._router, self._points[np.ravel(new)])
            self.crossings |= {c: leg.crossings for c, leg in zip(new, legs[::2], strict=True)}


def _savings(router: Router, points: NDArray, seconds: NDArray, tracer: _LegTracer) -> NDArray:
    """Return how much each leg's time changes without ferries. Only such legs can take one."""
    try:
        by_land = tiled_seconds_by_land(router, points)
    except CannotExcludeError:
        return _savings_by_shore(seconds, tracer)
    return np.where(np.isnan(by_land), np.inf, np.abs(by_land - seconds))


def _savings_by_shore(seconds: NDArray, tracer: _LegTracer) -> NDArray:
    """Suspect the legs between places that different ferries join to the depot."""
    stops = np.flatnonzero(np.isfinite(seconds[0] + seconds[:, 0]))[1:].tolist()
    tracer.trace([cell for row in stops for cell in ((0, row), (row, 0))])
    shores: dict[tuple[Crossing, ...], int] = {(): 0}
    shore = np.zeros(len(seconds), dtype=int)
    for row in stops:
        there_and_back = tracer.crossings[0, row] + tracer.crossings[row, 0]
        shore[row] = shores.setdefault(there_and_back, len(shores))
    return np.where(shore[:, None] != shore, np.inf, 0)


def _totals(crossings: tuple[Crossing, ...]) -> tuple[float, float]:
    return sum(c.metres for c in crossings), sum(c.seconds for c in crossings)
