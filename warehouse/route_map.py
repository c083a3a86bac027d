"""Where a zone-wave's stops lie on a flat map, in km east and north of the depot."""

import math
from typing import NamedTuple

import polars as pl

from warehouse.streets import Bounds

Point = tuple[float, float]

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
    """The stops by order id, and a square window on them."""

    stops: dict[str, Point]
    centre: Point
    side_km: float
    depot: Point  # lng and lat

    @property
    def bounds(self) -> Bounds:
        (lng, lat), (east, north), half = self.depot, self.centre, self.side_km / 2
        south, top = (lat + km / _KM_PER_DEGREE for km in (north - half, north + half))
        west, right = (lng + km / _km_east(lat) for km in (east - half, east + half))
        return Bounds(south, west, top, right)

    @property
    def depot_note(self) -> str:
        """Where the depot is, if it is outside the window."""
        east, north = self.centre
        if max(abs(east), abs(north)) <= self.side_km / 2:
            return ""
        bearing = _COMPASS[round(math.atan2(-east, -north) / (math.tau / 8)) % 8]
        return f"Depot {math.hypot(east, north):,.1f} km {bearing}"


def route_map(depot_lat: float, depot_lng: float, orders: pl.DataFrame) -> RouteMap:
    """From rows with ``order_id``, ``lat`` and ``lng``."""
    km_east, depot = _km_east(depot_lat), (depot_lng, depot_lat)
    stops = {
        order_id: (
            math.remainder(lng - depot_lng, 360) * km_east,
            (lat - depot_lat) * _KM_PER_DEGREE,
        )
        for order_id, lat, lng in orders.select("order_id", "lat", "lng").iter_rows()
    }
    close = RouteMap(stops, *_window([*stops.values()]), depot)
    whole = RouteMap(stops, *_window([(0, 0), *stops.values()]), depot)
    return whole if len(stops) == 1 or whole.side_km <= _MOST_SHRINKING * close.side_km else close


def _km_east(lat: float) -> float:
    return _KM_PER_DEGREE * math.cos(math.radians(lat))


def _window(points: list[Point]) -> tuple[Point, float]:
    (west, east), (south, north) = ((min(axis), max(axis)) for axis in zip(*points, strict=True))
    side = _MARGIN * max(east - west, north - south, _LEAST_KM)
    return ((west + east) / 2, (south + north) / 2), side
