"""This module checks a server's table before it decides any pay or any order's refusal."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from dzwp_assets.roads.router import NoRouteError, TracedLeg
from dzwp_assets.roads.tiles import pieces
from solver.model.geometry import great_circle_km

_ROWS_AT_ONCE = 500
_FASTEST_METRES_A_SECOND, _SLOWEST_METRES_A_SECOND = 70, 0.25
_LONGEST_WAIT_SECONDS = 6 * 3600  # for a ferry

Trace = Callable[[NDArray], list[TracedLeg]]


def table_fault(trace: Trace, points: NDArray, metres: NDArray, seconds: NDArray) -> str | None:
    """Say what is wrong with the table between these points on roads, if anything is."""
    missing = np.isnan(metres + seconds)
    apart = (points[:, None] != points).any(axis=2)
    if missing.diagonal().any() or (apart.any() and missing[apart].all()):
        return "its table of distances is empty"
    longest, excess = (0, 0), 0.0
    for rows in pieces(len(points), _ROWS_AT_ONCE):
        straight = 1000 * great_circle_km(points[rows], points)
        if len(absurd := np.argwhere(_is_absurd(straight, metres[rows], seconds[rows]))):
            return _absurd_leg(points, metres, seconds, (rows.start + absurd[0, 0], absurd[0, 1]))
        beyond = np.nan_to_num(metres[rows] - 4 * straight - 3_000)
        if beyond.max() > excess:
            row, column = divmod(int(beyond.argmax()), len(points))
            longest, excess = (rows.start + row, column), float(beyond.max())
    # A river can force a long detour, or cut a stop off. The server's route then shows the same.
    if excess and metres[longest] > 1.5 * (_route_metres(trace, points, longest) or 0):
        return _absurd_leg(points, metres, seconds, longest)
    gaps = np.argwhere(missing)
    if len(gaps) and _route_metres(trace, points, tuple(gaps[0])) is not None:
        return "its table lacks a leg for which it has a route"
    return None


def _is_absurd(straight: NDArray, metres: NDArray, seconds: NDArray) -> NDArray:
    return (
        (metres > 20 * straight + 300_000)
        | (metres < straight / 2 - 200)
        | (seconds < metres / _FASTEST_METRES_A_SECOND - 30)
        | (seconds > metres / _SLOWEST_METRES_A_SECOND + _LONGEST_WAIT_SECONDS)
    )


def _absurd_leg(points: NDArray, metres: NDArray, seconds: NDArray, cell: tuple[int, int]) -> str:
    straight = great_circle_km(points[[cell[0]]], points[[cell[1]]])[0, 0]
    return (
        f"its table is absurd: {metres[cell] / 1000:,.1f} km in {seconds[cell] / 60:,.0f} min "
        f"between places {straight:,.1f} km apart"
    )


def _route_metres(trace: Trace, points: NDArray, cell: tuple[int, ...]) -> float | None:
    """Measure the line that the server draws for a leg. It is None if there is no route."""
    try:
        [leg] = trace(points[list(cell)])
    except NoRouteError:
        return None
    lat, lng = np.radians(leg.line).T
    east = (np.diff(lng) + np.pi) % (2 * np.pi) - np.pi
    return 6_371_000 * float(np.hypot(np.diff(lat), east * np.cos(lat[1:])).sum())
