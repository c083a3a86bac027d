"""What each driver does in a day."""

from collections import defaultdict

from dzwp_assets.exports.drawings import map_drawing
from dzwp_assets.exports.pages import driver_pages
from dzwp_assets.exports.period import Period
from dzwp_assets.exports.sheets import spreadsheets
from dzwp_assets.exports.stops import ROUTE, on_the_clock, rounded, with_stops
from dzwp_assets.exports.street_layers import StreetLayers
from warehouse.route_map import paths_along, route_map

_ROUTE_COLUMNS = (
    *(*ROUTE, "stops", "load", "capacity", "km", "minutes", "max_minutes", "depot_lat"),
    *("depot_lng", "source", "road_map", "road_fault", "leaves_at", "ends_at"),
)
_CUSTOMERS = """
SELECT order_id, address, name, phone, notes FROM customers WHERE order_id IN ?
QUALIFY row_number() OVER (PARTITION BY order_id ORDER BY received_at DESC) = 1
"""


def manifest_files(day: Period, kind: str) -> dict[str, bytes]:
    """A page for each driver, and the dispatcher's tables of routes, stops and unserved orders."""
    tables = {
        "routes": day.routes.select(_ROUTE_COLUMNS),
        "stops": day.stops.drop("loads_at"),
        "unserved": day.unserved,
    }
    shown = {name: on_the_clock(rounded(t), day.calendar.tzinfo) for name, t in tables.items()}
    return manifest_pages(day) | spreadsheets("manifests", shown, kind)


def manifest_pages(day: Period) -> dict[str, bytes]:
    """The only files that hold customers' details, and each only its own driver's."""
    customers = day.connection.sql(_CUSTOMERS, params=[day.stops["order_id"].to_list()]).pl()
    with_customers = day.stops.join(customers, "order_id", "left", maintain_order="left")
    issues = day.table("route_changes").sort("revision").unique(["wave", "driver_id"], keep="last")
    issued = issues.select("wave", "driver_id", "revision", "issued_at")
    routes = day.routes.join(issued, ["wave", "driver_id"], "left", maintain_order="left")
    taken_off = day.table("outcomes").filter(outcome="cancelled").rows_by_key(ROUTE, named=True)
    trips = defaultdict(list)
    streets: dict[str, StreetLayers] = defaultdict(lambda: StreetLayers(day.streets))
    for route, stops in with_stops(routes, with_customers):
        paths = paths_along(day.paths[route["zone"], route["wave"]], route["order_ids"])
        depot = route["depot_lat"], route["depot_lng"]
        area = route_map(*depot, stops, paths, route["return_to_depot"])
        behind = streets[route["driver_id"]] if route["road_map"] else None
        drawing = map_drawing(area, [route["order_ids"]], streets=behind)
        route["taken_off"] = taken_off.get(tuple(route[key] for key in ROUTE), [])
        trips[route["driver_id"]].append((route, stops.to_dicts(), drawing))
    drivers = {id_: {"trips": own, "streets": streets[id_]} for id_, own in trips.items()}
    return driver_pages("manifests", "manifest", drivers, day=day.first, **day.heading)
