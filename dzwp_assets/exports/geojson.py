"""This module writes a day's routes as GeoJSON. As RFC 7946 requires, longitude comes first."""

import json
from collections.abc import Iterator

import polars as pl

from dzwp_assets.exports.days import (
    ROUTE,
    DispatchDays,
    Row,
    rounded,
    trips_of,
    with_local_times,
    with_stops,
)
from warehouse.maps.route_map import Paths, route_legs
from warehouse.maps.streets import CREDIT

_ROUTE_PROPERTIES = (
    *ROUTE,
    "order_ids",
    "load",
    "capacity",
    "km",
    "minutes",
    "max_minutes",
    "road_map",
    "road_fault",
    "vehicle",
    "profile",
)


def geojson_files(day: DispatchDays) -> dict[str, bytes]:
    """Return ``routes.geojson`` by name, with a day's routes, depots, stops and unserved orders."""
    features = {"type": "FeatureCollection", "source": day.source, "features": [*_features(day)]}
    if day.routes["road_map"].is_not_null().any():
        features["attribution"] = CREDIT
    return {"routes.geojson": json.dumps(features, ensure_ascii=False, allow_nan=False).encode()}


def _features(day: DispatchDays) -> Iterator[Row]:
    for route, stops in with_stops(rounded(day.routes), day.stops):
        line = _line(route, stops, day.paths(route))
        yield _feature("route", "LineString", line, {key: route[key] for key in _ROUTE_PROPERTIES})
    depots = day.zone_waves.select("zone", lat="depot_lat", lng="depot_lng")
    points = {
        "depot": depots.unique(maintain_order=True),
        "stop": with_local_times(rounded(day.stops), day.calendar.tzinfo),
        "unserved": day.unserved.drop_nulls(["lat", "lng"]),
    }
    for kind, table in points.items():
        for row in table.iter_rows(named=True):
            yield _feature(kind, "Point", [row.pop("lng"), row.pop("lat")], row)


def _line(route: Row, stops: pl.DataFrame, paths: Paths) -> list:
    """Return a route's line from the depot through each stop, on roads where a leg has a path."""
    depot = [route["depot_lng"], route["depot_lat"]]
    line, places, trips = [depot], iter(stops["lng", "lat"].rows()), trips_of(stops)
    for trip in trips:
        for leg in route_legs(trip, route["return_to_depot"] or trip is not trips[-1]):
            end = depot if leg[1] is None else list(next(places))
            line += [*(paths[leg].tolist() if leg in paths else ()), end]
    return line


def _feature(kind: str, shape: str, coordinates: list, properties: Row) -> Row:
    return {
        "type": "Feature",
        "geometry": {"type": shape, "coordinates": coordinates},
        "properties": {"kind": kind} | properties,
    }
