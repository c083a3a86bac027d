"""This module defines the interface of a router, and parses OSRM's answers."""

from collections.abc import Callable, Iterable
from itertools import groupby
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

# Called with a label and the number of steps; returns what to call after each.
Progress = Callable[[str, int], Callable[[], None]]


class RoadsUnavailable(OSError):
    """This error means that the server gave no usable answer, even after retries."""


class TooBigError(Exception):
    """This error means that a request was too large. The router's ``limit`` is now lower."""


class NoRouteError(Exception):
    """This error means that no road joins the places."""


class CannotExcludeError(Exception):
    """This error means that the server's profile cannot exclude a class of ways."""


class Crossing(NamedTuple):
    """A crossing is one passage on a ferry."""

    name: str
    metres: float
    seconds: float


class TracedLeg(NamedTuple):
    """A traced leg is a leg's (lat, lng) line, with its ferry crossings."""

    line: NDArray
    crossings: tuple[Crossing, ...]

    @property
    def ferry(self) -> str | None:
        """Return the names of the leg's ferries, or None if it takes none."""
        return ", ".join(c.name or "unnamed ferry" for c in self.crossings) or None

    @property
    def ferry_km(self) -> float | None:
        """Return the leg's km on ferries, or None if it takes none."""
        return round(sum(c.metres for c in self.crossings) / 1000, 4) if self.crossings else None


class Router(Protocol):
    """A router answers OSRM's queries, in process or by HTTP. Places are (lat, lng) rows."""

    limit: int  # the most places in a route, or on a side of a table

    def nearest(self, place: NDArray) -> NDArray:
        """Return the nearest point on any road, even a disconnected one."""

    def snap(self, places: NDArray) -> NDArray:
        """Return the points at which OSRM puts these places when they are in one request."""

    def table(
        self, origins: NDArray, targets: NDArray, by_land: bool = False
    ) -> tuple[NDArray, NDArray]:
        """Return the metres and the seconds from each origin to each target.

        A figure is NaN where there is no way. ``by_land`` excludes ferries.
        """

    def seconds_by_land(self, origins: NDArray, targets: NDArray) -> NDArray:
        """Return the seconds without ferries, which are cheaper to ask for than a whole table."""

    def route(self, places: NDArray, by_land: bool = False) -> list[TracedLeg]:
        """Return the legs through these places in order, or raise ``NoRouteError``."""

    def verify(self, points: NDArray, metres: NDArray, seconds: NDArray, by_land: bool) -> None:
        """Raise ``RoadsUnavailable`` if the table between these points cannot be right."""


def table_request(origins: NDArray, targets: NDArray) -> tuple[NDArray, list[int], list[int]]:
    """Return the places to send for a table, and the indices of its sources and destinations."""
    sources = list(range(len(origins)))
    if np.array_equal(origins, targets):
        return origins, sources, sources
    places = np.vstack([origins, targets])
    return places, sources, list(range(len(origins), len(places)))


def read_points(waypoints: Iterable[Any], count: int) -> NDArray:
    """Return the locations of OSRM's waypoints as ``count`` (lat, lng) rows."""
    return _lat_lng([waypoint["location"] for waypoint in waypoints]).reshape(count, 2)


def read_table(answer: Any, rows: int, columns: int) -> tuple[NDArray, NDArray]:
    """Return the metres and the seconds in OSRM's answer to a table request."""
    metres = read_matrix(answer["distances"], rows, columns)
    return metres, read_matrix(answer["durations"], rows, columns)


def read_matrix(cells: Any, rows: int, columns: int) -> NDArray:
    """Return one of OSRM's matrices as an array, with NaN for null."""
    matrix = np.array([list(row) for row in cells], dtype=float).reshape(rows, columns)
    return matrix.clip(-1e15, 1e15)  # so that an absurd figure still fits in a float32


def read_legs(answer: Any, count: int) -> list[TracedLeg]:
    """Return the legs in OSRM's answer to a route request, which must have ``count`` of them."""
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
