"""A day's routes for mapping tools (RFC 7946: longitude comes first)."""

import json
from collections.abc import Iterator

from dzwp_assets.exports.period import Period, Row
from dzwp_assets.exports.stops import ROUTE, rounded, with_stops

_ROUTE_PROPERTIES = (*ROUTE, "order_ids", "load", "capacity", "km", "minutes", "max_minutes")


def geojson_files(day: Period) -> dict[str, bytes]:
    features = {"type": "FeatureCollection", "source": day.source, "features": [*_features(day)]}
    return {"routes.geojson": json.dumps(features, ensure_ascii=False, allow_nan=False).encode()}


def _features(day: Period) -> Iterator[Row]:
    for route, stops in with_stops(rounded(day.routes), day.stops):
        line = [(route["depot_lng"], route["depot_lat"]), *stops.select("lng", "lat").rows()]
        yield _feature("route", "LineString", line, {key: route[key] for key in _ROUTE_PROPERTIES})
    depots = day.zone_waves.select("zone", lat="depot_lat", lng="depot_lng")
    points = {
        "depot": depots.unique(maintain_order=True),
        "stop": rounded(day.stops),
        "unserved": day.unserved,
    }
    for kind, table in points.items():
        for row in table.iter_rows(named=True):
            yield _feature(kind, "Point", [row.pop("lng"), row.pop("lat")], row)


def _feature(kind: str, shape: str, coordinates: list, properties: Row) -> Row:
    return {
        "type": "Feature",
        "geometry": {"type": shape, "coordinates": coordinates},
        "properties": {"kind": kind} | properties,
    }
