"""The report's close look at each zone-wave."""

import math

from dzwp_assets.exports.drawings import frontier_drawing, map_drawing
from dzwp_assets.exports.period import Period, Row
from dzwp_assets.exports.stops import ROUTE
from dzwp_assets.exports.street_layers import StreetLayers
from warehouse.route_colours import route_colours
from warehouse.trade_off import trade_off
from warehouse.zone_wave import ZoneWave


def panels_of(day: Period, streets: StreetLayers) -> dict[tuple[str, str], Row]:
    """By zone and wave: the ``zone_waves`` row, its counts, and its ``plan`` if it has one."""
    standings = day.routes.select(*ROUTE, "capacity", "max_minutes", "total").join(
        day.table("balances").select(*ROUTE, "balance"), ROUTE
    )
    tables = (
        day.orders,
        day.table("frontiers").drop("routes"),
        day.table("equity_reports"),
        day.table("allocations").join(standings, ROUTE),
    )
    parts = [table.partition_by("zone", "wave", as_dict=True) for table in tables]
    panels = {}
    for number, terms in enumerate(day.zone_waves.iter_rows(named=True), start=1):
        key = terms["zone"], terms["wave"]
        own = (part.get(key, table.clear()) for part, table in zip(parts, tables, strict=True))
        zone_wave = ZoneWave._make([terms, *own, day.legs[key], ()])
        sent = len(zone_wave.orders.filter(status="planned"))
        panels[key] = terms | {
            "anchor": f"zw{number}",
            "sent": sent,
            "left": len(zone_wave.orders) - sent,
            "plan": _plan(zone_wave, streets) if terms["status"] == "planned" else None,
        }
    return panels


def _plan(zone_wave: ZoneWave, streets: StreetLayers) -> Row:
    terms, reports = zone_wave.terms, zone_wave.equity_reports
    cheapest, dispatched = zone_wave.cheapest, zone_wave.dispatched
    area, behind = zone_wave.area, streets if terms["road_map"] else None
    before, after = (routes["order_ids"].to_list() for routes in (cheapest, dispatched))
    colours = route_colours(area, before, after)
    drivers = dispatched.with_columns(cheapest_profit=cheapest["adjusted_profit"])
    top = max([*drivers["cheapest_profit"], *drivers["adjusted_profit"]]) or 1.0
    return {
        "cheapest": reports.filter(budget=0).row(0, named=True),
        "dispatched": reports.filter("dispatched").row(0, named=True),
        "frontier": frontier_drawing(trade_off(zone_wave.frontiers, reports)),
        "cheapest_map": map_drawing(area, before, colours, behind),
        "dispatched_map": map_drawing(area, after, colours, behind),
        "colours": colours,
        "drivers": drivers.to_dicts(),
        "top_profit": top,
        "profit_style": f",.{max(0, 2 - math.floor(math.log10(top)))}f",
    }
