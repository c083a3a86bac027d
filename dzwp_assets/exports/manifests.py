"""What each driver does in a day."""

from collections import defaultdict

from dzwp_assets.exports.drawings import map_drawing
from dzwp_assets.exports.pages import driver_pages
from dzwp_assets.exports.period import Period
from dzwp_assets.exports.sheets import spreadsheets
from dzwp_assets.exports.stops import ROUTE, rounded, with_stops
from dzwp_assets.exports.street_layers import StreetLayers
from warehouse.route_map import paths_along, route_map

_ROUTE_COLUMNS = (*ROUTE, "stops", "load", "capacity", "km", "minutes", "max_minutes")


def manifest_files(day: Period, kind: str) -> dict[str, bytes]:
    """A page for each driver, and the dispatcher's tables of routes, stops and unserved orders."""
    trips = defaultdict(list)
    streets: dict[str, StreetLayers] = defaultdict(lambda: StreetLayers(day.streets))
    for route, stops in with_stops(day.routes, day.stops):
        paths = paths_along(day.paths[route["zone"], route["wave"]], route["order_ids"])
        area = route_map(
            route["depot_lat"], route["depot_lng"], stops, paths, route["return_to_depot"]
        )
        behind = streets[route["driver_id"]] if route["road_map"] else None
        drawing = map_drawing(area, [route["order_ids"]], streets=behind)
        trips[route["driver_id"]].append((route, stops.to_dicts(), drawing))
    drivers = {id_: {"trips": own, "streets": streets[id_]} for id_, own in trips.items()}
    tables = {
        "routes": rounded(
            day.routes.select(
                *_ROUTE_COLUMNS, "depot_lat", "depot_lng", "source", "road_map", "road_fault"
            )
        ),
        "stops": rounded(day.stops),
        "unserved": day.unserved,
    }
    pages = driver_pages("manifests", "manifest", drivers, day=day.first, source=day.source)
    return pages | spreadsheets("manifests", tables, kind)
