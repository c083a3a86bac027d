"""What the embedded engine and a server both answer. Places are (lat, lng) rows."""

from collections.abc import Callable, Iterable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

# Called with a label and the number of steps; returns what to call after each.
Progress = Callable[[str, int], Callable[[], None]]


class RoadsUnavailable(OSError):
    """The server gave no usable answer, even after retries."""


class TooBigError(Exception):
    """The request was over the server's limit. The router's ``limit`` is now lower."""


class NoRouteError(Exception):
    """No road joins the places."""


class Router(Protocol):
    limit: int  # the most places in a route, or on a side of a table

    def nearest(self, place: NDArray) -> NDArray:
        """The nearest point of any road, however cut off."""

    def snap(self, places: NDArray) -> NDArray:
        """Where OSRM puts these places when it is given them together."""

    def table(self, origins: NDArray, targets: NDArray) -> tuple[NDArray, NDArray]:
        """Metres and seconds, NaN where there is no way."""

    def route(self, places: NDArray) -> list[NDArray]:
        """The line of each leg."""


def table_request(origins: NDArray, targets: NDArray) -> tuple[NDArray, list[int], list[int]]:
    """The places to send, and which of them are the sources and the destinations."""
    sources = list(range(len(origins)))
    if np.array_equal(origins, targets):
        return origins, sources, sources
    places = np.vstack([origins, targets])
    return places, sources, list(range(len(origins), len(places)))


def read_points(waypoints: Iterable[Any], count: int) -> NDArray:
    return _lat_lng([waypoint["location"] for waypoint in waypoints]).reshape(count, 2)


def read_table(answer: Any, rows: int, columns: int) -> tuple[NDArray, NDArray]:
    metres, seconds = (
        np.array([list(row) for row in answer[name]], dtype=float).reshape(rows, columns)
        for name in ("distances", "durations")
    )
    return metres, seconds


def read_lines(answer: Any, count: int) -> list[NDArray]:
    lines = []
    for leg in answer["routes"][0]["legs"]:
        points = _lat_lng([p for step in leg["steps"] for p in step["geometry"]["coordinates"]])
        # Each step begins where the last ended.
        line = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]
        lines.append(line if len(line) > 1 else line.repeat(2, axis=0))
    if len(lines) != count:
        raise ValueError("the route lacks legs")
    return lines


def _lat_lng(locations: list[Any]) -> NDArray:
    points = np.array([(location[1], location[0]) for location in locations], dtype=float)
    if not np.isfinite(points).all():
        raise ValueError("a location is not a number")
    return points
