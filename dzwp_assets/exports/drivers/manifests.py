"""This module makes the manifests: each driver's page for a day, and the dispatcher's tables."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

import numpy as np
import polars as pl
from numpy.typing import NDArray

from dzwp_assets.exports.days import (
    ROUTE,
    DispatchDays,
    Row,
    rounded,
    trips_of,
    with_local_times,
    with_stops,
)
from dzwp_assets.exports.drivers.explanations import explanations
from dzwp_assets.exports.drivers.phones import dial_number, region_of
from dzwp_assets.exports.drivers.removed_orders import (
    NO_SHOW,
    handed_over,
    not_to_deliver,
    parcels_back,
    removed_orders,
    was_no_show,
)
from dzwp_assets.exports.formats.html import driver_pages
from dzwp_assets.exports.formats.spreadsheets import spreadsheets
from dzwp_assets.exports.formats.svg import StreetLayers, map_drawing
from warehouse.maps.route_map import (
    LegEnds,
    Paths,
    hand_over_id,
    paths_along,
    route_legs,
    route_map,
)

_ROUTE_COLUMNS = (
    *(*ROUTE, "stops", "load", "capacity", "km", "minutes", "max_minutes", "depot_lat"),
    *("depot_lng", "source", "road_map", "road_fault", "leaves_at", "ends_at"),
    *("vehicle", "profile", "cost_per_km", "available_until", "max_stops"),
)
# The address and the place both come from an order's latest good row, so they change together.
_CUSTOMERS = """
WITH details AS (
    SELECT order_id, address, name, phone, notes FROM customers WHERE order_id IN $ids
    QUALIFY row_number() OVER (PARTITION BY order_id ORDER BY received_at DESC) = 1
), places AS (
    SELECT order_id: id, door_lat: arg_max(lat, entry), door_lng: arg_max(lng, entry) FROM record
    WHERE kind = 'order' AND status = 'accepted' AND id IN $ids GROUP BY id
)
FROM details FULL JOIN places USING (order_id)
"""
_SAME_PLACE = 1e-6  # degrees, about 0.1 m


def manifest_files(day: DispatchDays, kind: str) -> dict[str, bytes]:
    """Return a page for each driver, and the tables of routes, stops and unserved orders."""
    tables = {
        "routes": day.routes.select(_ROUTE_COLUMNS),
        "stops": day.stops.drop("loads_at", "^hand_over_.*$"),
        "unserved": day.unserved,
    }
    shown = {name: with_local_times(rounded(t), day.calendar.tzinfo) for name, t in tables.items()}
    return manifest_pages(day) | spreadsheets("manifests", shown, kind)


def drivers_with_pages(day: DispatchDays) -> set[str]:
    """Return the ids of the drivers who get a page.

    They are all who signed up or were told of a route, except those whose only part in the day was
    a no-show.
    """
    told = (
        driver_id
        for (_, driver_id), removed in removed_orders(day).items()
        if not was_no_show(removed)
    )
    signed_up = day.table("drivers").filter(pl.col("reason").ne_missing(NO_SHOW))
    return {*day.stops["driver_id"], *told, *signed_up["driver_id"]}


def manifest_pages(day: DispatchDays) -> dict[str, bytes]:
    """Return each driver's page, by file name.

    These are the only exports with customers' details, and a page has only its own driver's
    customers.
    """
    streets: dict[str, StreetLayers] = defaultdict(lambda: StreetLayers(day.streets))
    issues = day.table("route_changes").sort("revision").unique(["wave", "driver_id"], keep="last")
    issued = issues.select("wave", "driver_id", "revision", "issued_at")
    routes = day.routes.join(issued, ["wave", "driver_id"], "left", maintain_order="left")
    removed, explained = removed_orders(day), explanations(day)
    by_driver: dict[str, list[Row]] = {id_: [] for id_ in sorted(drivers_with_pages(day))}
    for route in *_routes_with_stops(day, routes, streets), *_empty_routes(day, issues):
        own = removed.get((route["wave"], route["driver_id"]), [])
        route["taken_off"] = not_to_deliver(own)
        route["handed_over"] = handed_over(day, route, own)
        given = {id_ for ids in route["handed_over"].values() for id_ in ids}
        held = [order for order in own if order["order_id"] not in given]
        route["parcels_back"] = parcels_back(day, route, route["stop_rows"], held)
        if route["driver_id"] in by_driver:
            by_driver[route["driver_id"]].append(route)
    starts = dict(day.zone_waves["wave", "starts_at"].rows())
    drivers = {
        id_: {
            "routes": sorted(own, key=lambda route: starts[route["wave"]]),
            "departures": sorted(moment for route in own for moment in _departures(route)),
            "streets": streets[id_],
            "explanations": explained.get(id_, []),
        }
        for id_, own in by_driver.items()
    }
    return driver_pages("manifests", "manifest", drivers, day=day.first, **day.page_values)


def _routes_with_stops(
    day: DispatchDays, routes: pl.DataFrame, streets: dict[str, StreetLayers]
) -> Iterator[Row]:
    """Yield each route that has stops, with their rows and its map."""
    region = region_of(day.calendar.timezone)
    for route, stops in with_stops(routes, _with_customers(day)):
        trips, paths = trips_of(stops), {**day.paths(route)}
        paths |= _hand_over_paths(route, stops, paths)
        own = {leg: path for trip in trips for leg, path in paths_along(paths, trip).items()}
        depot = route["depot_lat"], route["depot_lng"]
        area = route_map(*depot, stops, own, route["return_to_depot"])
        behind = streets[route["driver_id"]] if route["road_map"] else None
        ferries = _ferries(day.legs[route["zone"], route["wave"]], route["legs_profile"])
        legs = [leg for trip in trips for leg in route_legs(trip)]
        rows: list[Row] = [
            stop | {"dialled": dial_number(stop["phone"] or "", region), "ferry": ferries.get(leg)}
            for stop, leg in zip(stops.iter_rows(named=True), legs, strict=True)
        ]
        for stop in rows:
            stop["ferry_back"] = ferries.get((stop["order_id"], None))
        yield route | {"stop_rows": rows, "drawing": map_drawing(area, [trips], streets=behind)}


def _hand_over_paths(route: Row, stops: pl.DataFrame, paths: Paths) -> Paths:
    """Return the path from the depot through each hand-over to the stop that follows it."""
    ways: dict[LegEnds, NDArray] = {}
    for stop in stops.drop_nulls("hand_over_from").iter_rows(named=True):
        via, order_id = hand_over_id(stop["hand_over_from"]), stop["order_id"]
        place = stop["hand_over_lng"], stop["hand_over_lat"]
        there = paths.get((None, via), [(route["depot_lng"], route["depot_lat"]), place])
        onward = paths.get((via, order_id), [place, (stop["lng"], stop["lat"])])
        ways[None, order_id] = np.vstack([there, onward])
    return ways


def _ferries(legs: pl.DataFrame, profile: str | None) -> dict[tuple[str | None, str | None], Row]:
    """Return a profile's legs that take a ferry, by their ends."""
    own = legs.drop_nulls("ferry").filter(pl.col("profile").eq_missing(pl.lit(profile, pl.String)))
    crossings = own.select("from_order", "to_order", "ferry", "ferry_km")
    return crossings.rows_by_key(["from_order", "to_order"], named=True, unique=True)


def _empty_routes(day: DispatchDays, issues: pl.DataFrame) -> Iterator[Row]:
    """Yield each route that a driver was told of, and that has no stop any more."""
    gone = issues.join(day.stops, ["wave", "driver_id"], "anti").join(
        day.zone_waves["zone", "wave", "depot_lat", "depot_lng", "profile"], ["zone", "wave"]
    )
    modes = day.table("drivers").select("wave", "driver_id", "speed_kmh", own_profile="profile")
    gone = gone.join(modes, ["wave", "driver_id"], "left", maintain_order="left")
    gone = gone.with_columns(profile=pl.coalesce("own_profile", "profile"))
    return (route | {"stop_rows": []} for route in gone.iter_rows(named=True))


def _with_customers(day: DispatchDays) -> pl.DataFrame:
    """Return the day's stops with their customers' details and the latest place of each door."""
    ids = day.stops["order_id"].to_list()
    customers = day.connection.sql(_CUSTOMERS, params={"ids": ids}).pl()
    stops = day.stops.join(customers, "order_id", "left", maintain_order="left").with_columns(
        door_lat=pl.coalesce("door_lat", "lat"), door_lng=pl.coalesce("door_lng", "lng")
    )
    shifts = ((pl.col(f"door_{axis}") - pl.col(axis)).abs() for axis in ("lat", "lng"))
    return stops.with_columns(has_moved=pl.max_horizontal(shifts) > _SAME_PLACE)


def _departures(route: Row) -> Iterator[datetime]:
    """Yield the time to leave the depot for each trip that still has a stop to be made."""
    leaves_at, pending = route["leaves_at"], set()
    for stop in route["stop_rows"]:
        leaves_at = stop["loads_at"] or leaves_at
        if not stop["outcome"]:
            pending.add(leaves_at)
    yield from pending
