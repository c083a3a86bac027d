"""What the embedded engine and a server both answer. Places are (lat, lng) rows."""

from collections.abc import Callable, Iterable
from itertools import groupby
from typing import Any, NamedTuple, Protocol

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


class CannotExcludeError(Exception):
    """The server's profile cannot leave out that class of ways."""


class Crossing(NamedTuple):
    """A passage on a ferry."""

    name: str
    metres: float
    seconds: float


class TracedLeg(NamedTuple):
    """A leg's (lat, lng) line, and the ferries on it."""

    line: NDArray
    crossings: tuple[Crossing, ...]

    @property
    def ferry(self) -> str | None:
        return ", ".join(c.name or "unnamed ferry" for c in self.crossings) or None

    @property
    def ferry_km(self) -> float | None:
        return round(sum(c.metres for c in self.crossings) / 1000, 4) if self.crossings else None


class Router(Protocol):
    limit: int  # the most places in a route, or on a side of a table

    def nearest(self, place: NDArray) -> NDArray:
        """The nearest point of any road, however cut off."""

    def snap(self, places: NDArray) -> NDArray:
        """Where OSRM puts these places when it is given them together."""

    def table(
        self, origins: NDArray, targets: NDArray, by_land: bool = False
    ) -> tuple[NDArray, NDArray]:
        """Metres and seconds, NaN where there is no way. ``by_land`` excludes ferries."""

    def seconds_by_land(self, origins: NDArray, targets: NDArray) -> NDArray:
        """Return the seconds without ferries, which are cheaper to ask for than a whole table."""

    def route(self, places: NDArray, by_land: bool = False) -> list[TracedLeg]:
        """Trace each leg."""

    def verify(self, points: NDArray, metres: NDArray, seconds: NDArray, by_land: bool) -> None:
        """Raise ``RoadsUnavailable`` if the table between these points cannot be right."""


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
    metres = read_matrix(answer["distances"], rows, columns)
    return metres, read_matrix(answer["durations"], rows, columns)


def read_matrix(cells: Any, rows: int, columns: int) -> NDArray:
    matrix = np.array([list(row) for row in cells], dtype=float).reshape(rows, columns)
    return matrix.clip(-1e15, 1e15)  # so that an absurd figure still fits in a float32


def read_legs(answer: Any, count: int) -> list[TracedLeg]:
    legs = []
    for leg in answer["routes"][0]["legs"]:
        points = _lat_lng([p for step in leg["steps"] for p in step["geometry"]["coordinates"]])
        # Each step begins where the last ended.
        line = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]
        line = line if len(line) > 1 else line.repeat(2, axis=0)
        legs.append(TracedLeg(line, _crossings(leg["steps"])))
    if len(legs) != count:
        raise ValueError("the route lacks legs")
    return legs


def _crossings(steps: Iterable[Any]) -> tuple[Crossing, ...]:
    crossings = []
    for name, group in groupby(steps, lambda s: str(s["name"]) if s["mode"] == "ferry" else None):
        if name is not None:
            parts = [(float(step["distance"]), float(step["duration"])) for step in group]
            metres, seconds = np.sum(parts, axis=0).tolist()
            crossings.append(Crossing(name, metres, seconds))
    return tuple(crossing for crossing in crossings if crossing.metres > 0)


def _lat_lng(locations: list[Any]) -> NDArray:
    points = np.array([(location[1], location[0]) for location in locations], dtype=float)
    if not np.isfinite(points).all():
        raise ValueError("a location is not a number")
    return points
