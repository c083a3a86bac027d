"""This module projects a zone-wave's stops onto a flat map, in km east and north of the depot."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from warehouse.maps.streets import CREDIT, Bounds

Point = tuple[float, float]
LegEnds = tuple[str | None, str | None]  # order ids, where None is the depot
Paths = Mapping[LegEnds, NDArray]  # the (lng, lat) points of legs on roads

_KM_PER_DEGREE = 111.195
_MARGIN = 1.26
_LEAST_KM = 0.2
# A distant depot is left off the map, rather than shrink the stops by more than this.
_MOST_SHRINKING = 1.7
_COMPASS = (
    "north",
    "north-east",
    "east",
    "south-east",
    "south",
    "south-west",
    "west",
    "north-west",
)


class RouteMap(NamedTuple):
    """A route map holds the stops by order id, the paths between them, and a square window."""

    stops: dict[str, Point]
    centre: Point
    side_km: float
    depot: Point  # lng and lat
    paths: dict[LegEnds, NDArray]
    returns: bool = False  # whether routes end at the depot

    def project(self, places: NDArray) -> NDArray:
        """Convert (lng, lat) rows to km east and north of the depot."""
        degrees = places - self.depot
        degrees[:, 0] -= 360 * (degrees[:, 0] / 360).round()
        return degrees * (_km_east(self.depot[1]), _KM_PER_DEGREE)

    def lines(self, order_ids: Sequence[str]) -> tuple[NDArray, NDArray]:
        """Return a route's line to its first stop, and its line onward from that stop.

        A leg that has no path on roads is straight.
        """
        if not order_ids:
            return np.empty((0, 2)), np.empty((0, 2))
        legs = [
            self.paths.get(ends, [self.stops[end] if end else (0, 0) for end in ends])
            for ends in route_legs(order_ids, self.returns)
        ]
        return np.array(legs[0]), np.vstack([legs[0][-1:], *legs[1:]])

    def along(self, paths: Paths) -> "RouteMap":
        """Return the same window with other paths, such as those of another vehicle."""
        return self._replace(paths={leg: self.project(path) for leg, path in paths.items()})

    @property
    def bounds(self) -> Bounds:
        """Return the edges of the window in degrees."""
        (lng, lat), (east, north), half = self.depot, self.centre, self.side_km / 2
        south, top = (lat + km / _KM_PER_DEGREE for km in (north - half, north + half))
        west, right = (lng + km / _km_east(lat) for km in (east - half, east + half))
        return Bounds(south, west, top, right)

    @property
    def depot_note(self) -> str:
        """Return the depot's distance and direction if it is outside the window, or else ""."""
        east, north = self.centre
        if max(abs(east), abs(north)) <= self.side_km / 2:
            return ""
        bearing = _COMPASS[round(math.atan2(-east, -north) / (math.tau / 8)) % 8]
        return f"Depot {math.hypot(east, north):,.1f} km {bearing}"


def route_map(
    depot_lat: float,
    depot_lng: float,
    orders: pl.DataFrame,
    paths: Paths | None = None,
    returns: bool = False,
) -> RouteMap:
    """Make a map of orders that have ``order_id``, ``lat`` and ``lng``.

    The window holds the stops and the paths between them. It holds the depot too, unless that would
    shrink the stops too much.
    """
    area = RouteMap({}, (0, 0), 0, (depot_lng, depot_lat), {}, returns)
    places = area.project(orders.select("lng", "lat").to_numpy())
    area.stops.update(zip(orders["order_id"], map(tuple, places.tolist()), strict=True))
    area = area.along(paths or {})
    between = [path for leg, path in area.paths.items() if None not in leg]
    close = _framed(area, [places, *between])
    whole = _framed(area, [np.zeros((1, 2)), places, *area.paths.values()])
    return whole if len(places) == 1 or whole.side_km <= _MOST_SHRINKING * close.side_km else close


def hand_over_id(driver_id: str) -> str:
    """Return the id that stands for this driver's hand-over at the end of a leg."""
    return f"(hand-over from {driver_id})"


def road_notes(routes: Iterable[tuple[RouteMap, Sequence[str]]]) -> str:
    """Return the credit for a map's roads, with a note if some legs are drawn straight."""
    is_whole = all(leg in area.paths for area, route in routes for leg in route_legs(route))
    return CREDIT if is_whole else f"Some legs are drawn straight. {CREDIT}"


def route_legs(order_ids: Sequence[str], returns: bool = False) -> list[LegEnds]:
    """Return the two ends of each leg of a route, where None is the depot."""
    return list(pairwise([None, *order_ids, *[None] * (returns and bool(order_ids))]))


def paths_of(legs: pl.DataFrame) -> dict[str | None, Paths]:
    """Return the paths in one zone-wave's rows of ``legs``, by profile."""
    paths: dict[str | None, Any] = defaultdict(dict)
    for leg in legs.drop_nulls("path").iter_rows(named=True):
        paths[leg.get("profile")][leg["from_order"], leg["to_order"]] = np.array(leg["path"])
    return paths


def merged(paths: Mapping[Any, Paths]) -> Paths:
    """Return one path for each leg that any profile has, which is enough to frame a map."""
    in_turn = (paths[profile] for profile in sorted(paths, key=str))
    return {leg: path for own in in_turn for leg, path in own.items()}


def paths_along(paths: Paths, order_ids: Sequence[str]) -> Paths:
    """Return the paths of one route's legs, including the leg back to the depot."""
    return {leg: paths[leg] for leg in route_legs(order_ids, returns=True) if leg in paths}


def _km_east(lat: float) -> float:
    """Return the length in km of one degree of longitude at this latitude."""
    return _KM_PER_DEGREE * math.cos(math.radians(lat))


def _framed(area: RouteMap, parts: list[NDArray]) -> RouteMap:
    """Return the map with a window that holds all these points, with a margin."""
    points = np.vstack(parts)
    (west, south), (east, north) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
    side = _MARGIN * max(east - west, north - south, _LEAST_KM)
    return area._replace(centre=((west + east) / 2, (south + north) / 2), side_km=side)
