"""The report's close look at each zone-wave."""

import math
from collections import defaultdict

import polars as pl

from dzwp_assets.exports.drawings import frontier_drawing, map_drawing
from dzwp_assets.exports.period import Period, Row
from dzwp_assets.exports.stops import ROUTE, trips_of
from dzwp_assets.exports.street_layers import StreetLayers
from warehouse.earnings import CHOICES
from warehouse.route_colours import route_colours
from warehouse.route_styles import legend_of
from warehouse.trade_off import trade_off
from warehouse.zone_wave import ZoneWave, route_styles


def panels_of(day: Period, streets: StreetLayers) -> dict[tuple[str, str], Row]:
    """By zone and wave: the ``zone_waves`` row, its counts, and its ``plan`` if it has one."""
    standings = day.table("drivers").select(
        *(*ROUTE, "capacity", "max_minutes", "reason", "called_at"),
        *("vehicle", "profile", "available_until"),
    )
    for more in day.routes.select(*ROUTE, "total"), day.table("balances").select(*ROUTE, "balance"):
        standings = standings.join(more, ROUTE, "left")
    for choice in CHOICES:
        routes = day.hourly_pay.filter(choice=choice)
        rates = routes.select(*ROUTE, pl.col("pay_per_hour").alias(f"{choice}_per_hour"))
        standings = standings.join(rates, ROUTE, "left")
    standings_of = standings.partition_by("zone", "wave", as_dict=True)
    tables = (
        day.orders,
        day.table("frontiers").drop("routes"),
        day.table("equity_reports"),
        day.table("allocations"),
    )
    parts = [table.partition_by("zone", "wave", as_dict=True) for table in tables]
    reloading = day.stops.filter(pl.col("loads_at").is_not_null().any().over(ROUTE))
    trips: dict[tuple[str, str], Row] = defaultdict(dict)
    for (wave, zone, driver_id), stops in reloading.group_by(ROUTE):
        trips[zone, wave][driver_id] = trips_of(stops)
    panels = {}
    for number, terms in enumerate(day.zone_waves.iter_rows(named=True), start=1):
        key = terms["zone"], terms["wave"]
        own = (part.get(key, table.clear()) for part, table in zip(parts, tables, strict=True))
        zone_wave = ZoneWave._make([terms, *own, day.legs[key], (), standings_of.get(key)])
        sent = len(zone_wave.orders.filter(status="planned"))
        panels[key] = terms | {
            "anchor": f"zw{number}",
            "opens": False,
            "sent": sent,
            "left": len(zone_wave.orders.filter(pl.col("status") != "cancelled")) - sent,
            "plan": _plan(zone_wave, standings_of[key], trips[key], streets, day.decimals)
            # A planned zone-wave lacks its reports if its plan file was damaged and given up.
            if len(zone_wave.equity_reports)
            else None,
        }
    _typical(list(panels.values()))["opens"] = True
    return panels


def _typical(panels: list[Row]) -> Row:
    """The one whose improvement is the median, of those that have any."""
    gains = ((p["plan"]["dispatched"]["improvement"], n) for n, p in enumerate(panels) if p["plan"])
    ranked = sorted((gain or 0.0, n) for gain, n in gains)
    ranked = [pair for pair in ranked if pair[0]] or ranked or [(0.0, 0)]
    return panels[ranked[(len(ranked) - 1) // 2][1]]


def _plan(
    zone_wave: ZoneWave, standings: pl.DataFrame, trips: Row, streets: StreetLayers, decimals: int
) -> Row:
    """``trips`` has those of each driver who makes more than one."""
    terms, reports = zone_wave.terms, zone_wave.equity_reports
    as_shown = reports.with_columns(pl.col("cost").round(decimals))
    cheapest, dispatched = zone_wave.side_by_side
    area, behind = zone_wave.area, streets if terms["road_map"] else None
    before, after = (routes["order_ids"].to_list() for routes in (cheapest, dispatched))
    colours = route_colours(area, before, after)
    styles = route_styles(zone_wave, area, dispatched["driver_id"])
    drivers = dispatched.with_columns(cheapest_profit=cheapest["adjusted_profit"])
    drivers = drivers.join(standings, "driver_id", "left", maintain_order="left")
    driven = [trips.get(id_, [route]) for id_, route in dispatched["driver_id", "order_ids"].rows()]
    top = max([*drivers["cheapest_profit"], *drivers["adjusted_profit"]]) or 1.0
    return {
        "cheapest": as_shown.filter(budget=0).row(0, named=True),
        "dispatched": as_shown.filter("dispatched").row(0, named=True),
        "frontier": frontier_drawing(trade_off(zone_wave.frontiers, reports)),
        "cheapest_map": map_drawing(area, [[route] for route in before], colours, behind, styles),
        "dispatched_map": map_drawing(area, driven, colours, behind, styles),
        "vehicles": legend_of(styles),
        "colours": colours,
        "drivers": drivers.to_dicts(),
        "top_profit": top,
        "profit_style": f",.{max(0, 2 - math.floor(math.log10(top)))}f",
    }
