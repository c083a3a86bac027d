"""This module makes the report of a day's dispatch, which has a panel for each zone-wave."""

import math
from base64 import b64encode
from collections import Counter, defaultdict
from datetime import timedelta
from hashlib import sha256
from urllib.parse import quote

import polars as pl

from dzwp_assets.exports.days import (
    EXTRAS,
    MONEY,
    NEEDS_ATTENTION,
    ROUTE,
    DispatchDays,
    Row,
    trips_of,
)
from dzwp_assets.exports.drivers.manifests import drivers_with_pages
from dzwp_assets.exports.drivers.notice import drivers_notice
from dzwp_assets.exports.formats.html import file_stems, page
from dzwp_assets.exports.formats.svg import StreetLayers, frontier_drawing, map_drawing
from dzwp_assets.exports.text.phrases import mileage_notes
from solver.model.measures import ALL_MEASURES, SHORTFALL
from warehouse.maps.route_styles import legend_of, route_colours
from warehouse.reports.earnings import CHOICES, hours_basis, pay_by_vehicle
from warehouse.reports.zone_wave import ZoneWave, route_styles, trade_off

_HORIZON = """
SELECT h.*, first_day, last_day FROM horizon_equity h
JOIN (SELECT scenario, first_day: min(day), last_day: max(day) FROM zone_waves GROUP BY scenario)
    USING (scenario)
WHERE scenario = 'base'
"""
_BALANCES = """
FROM driver_totals WHERE scenario = 'base' AND driver_id IN ? ORDER BY balance, driver_id
"""
_MOST_SERIOUS_FIRST = (*NEEDS_ATTENTION, "sent later", "delivered", "withdrawn", "cancelled")
# The page's policy lets only this script run. Without it, the list is whole and the box is hidden.
_SEARCH = """
addEventListener("DOMContentLoaded", () => {
  const box = document.querySelector("#search");
  if (!box) return;
  box.hidden = false;
  box.addEventListener("input", () => {
    const wanted = box.value.trim().toLowerCase();
    for (const driver of document.querySelectorAll(".driver-list tbody")) {
      const names = [...driver.querySelectorAll("bdi")];
      const found = names.filter(name => name.textContent.toLowerCase().includes(wanted));
      for (const name of names) name.classList.toggle("found", !!wanted && found.includes(name));
      driver.hidden = !found.length;
    }
  });
});
"""


def report_files(day: DispatchDays) -> dict[str, bytes]:
    """Return a day's report and the notice for drivers, by file name."""
    plans = _budget_plans(day)
    dispatched = plans.filter("dispatched")
    # An order that goes out again is still one order.
    sent = day.stops.unique("order_id", keep="last", maintain_order=True)
    orders, routes = Counter(sent["zone"]), Counter(day.routes["zone"])
    sums = (
        pl.col("cheapest_cost", "extra_cost").sum(),
        pl.col("cost_increase", "inequity", "improvement").mean(),
        pl.col("as_planned").mean(),
        pl.col("turned_out").fill_null(pl.col("as_planned")).mean(),
        pl.col("turned_out").count().alias("with_events"),
    )
    budgets = plans.group_by("budget").agg(
        pl.col("extra_cost").sum(),
        pl.col("cost_increase", "improvement").mean(),
        pl.col("dispatched").all(),
        zone_waves=pl.len(),
    )
    streets = StreetLayers(day.streets)
    panels, notice = panels_of(day, streets), drivers_notice(day)
    since = day.last - timedelta(day.zone_waves["window_days"][-1] - 1)
    bases = day.hourly_pay.filter(choice="dispatched")["basis"]
    html = page(
        "report",
        day=day.first,
        **day.page_values,
        measure="/".join(day.zone_waves["measure"].unique().sort()),
        waves=day.zone_waves["wave"].unique(maintain_order=True).to_list(),
        zones=day.zone_waves["zone"].unique().sort().to_list(),
        panels=panels,
        streets=streets,
        owed=day.pay.select(pl.col(*MONEY, *EXTRAS).sum()).row(0, named=True),
        drivers=day.routes["driver_id"].n_unique(),
        most_drivers=max(
            (len(p["plan"]["drivers"]) for p in panels.values() if p["plan"]), default=0
        ),
        not_started=len(day.routes.filter(~pl.col("locked"))),
        overall=dispatched.select(sums).row(0, named=True)
        | {"orders": len(sent), "routes": len(day.routes)},
        sent_again=day.stops.filter(pl.col("order_id").is_duplicated())["order_id"].n_unique(),
        by_zone=[
            row | {"orders": orders[row["zone"]], "routes": routes[row["zone"]]}
            for row in dispatched.group_by("zone").agg(sums).sort("zone").to_dicts()
        ],
        driver_list=_driver_list(day),
        by_vehicle=pay_by_vehicle(day.hourly_pay).to_dicts(),
        hours_basis=hours_basis(bases.to_list().count("outcome"), len(bases)),
        earnings=day.earnings(since).to_dicts(),
        earnings_since=since,
        notice=notice,
        search_script=_SEARCH,
        script_hash=b64encode(sha256(_SEARCH.encode()).digest()).decode(),
        # A budget that only some zones have would not compare with the others.
        by_budget=budgets.filter(zone_waves=len(dispatched)).sort("budget").to_dicts(),
        missed=Counter(day.unserved["outcome"]),
        unserved=_unserved(day),
        needs_attention=NEEDS_ATTENTION,
        changes=_last_changes(day),
        reading_notes=day.reading_notes,
        faults=day.faults,
        notices=day.notices,
        mileage=mileage_notes(day.zone_waves),
        carry_over=_carry_over(day),
    )
    alone = page("notice", day=day.first, notice=notice, **day.page_values)
    return {"report.html": html, "notice.html": alone}


def _budget_plans(day: DispatchDays) -> pl.DataFrame:
    """Return the rows of ``equity_reports``, each with its cost above the cheapest plan's."""
    reports = day.table("equity_reports").join(
        day.zone_waves["zone", "wave", "measure"], ["zone", "wave"]
    )
    by_measure = (pl.when(measure=name).then(name) for name in ALL_MEASURES)
    # Costs are rounded first, so that the sums that are printed add up.
    cost = pl.col("cost").round(day.decimals)
    reports = reports.with_columns(cost, as_planned=pl.coalesce(by_measure))
    cheapest = reports.filter(budget=0).select("zone", "wave", cheapest_cost="cost")
    return reports.join(cheapest, ["zone", "wave"]).with_columns(
        extra_cost=pl.col("cost") - pl.col("cheapest_cost")
    )


def _driver_list(day: DispatchDays) -> list[Row]:
    """Return each driver who has a page or is owed something, with their routes and orders."""
    stems = file_stems(drivers_with_pages(day))
    owed = dict(day.pay.group_by("driver_id").agg(pl.sum("total")).rows())
    orders = day.stops.group_by(ROUTE).agg(orders=pl.struct("order_id", "outcome"))
    routes = day.routes.join(orders, ROUTE, maintain_order="left")
    routes_of = routes.rows_by_key("driver_id", named=True)
    sign_ups = day.table("drivers").sort("wave").rows_by_key("driver_id", named=True)
    return [
        {
            "driver_id": id_,
            "page": f"manifests/{quote(stems[id_])}.html" if id_ in stems else None,
            "routes": routes_of.get(id_, []),
            "was_called": any(row["leaves_at"] for row in sign_ups.get(id_, ())),
            "reason": "; ".join(
                dict.fromkeys(r["reason"] for r in sign_ups.get(id_, ()) if r["reason"])
            ),
            "owed": owed.get(id_, 0),
        }
        for id_ in sorted({*stems, *owed}, key=lambda id_: (id_.casefold(), id_))
    ]


def _last_changes(day: DispatchDays) -> list[Row]:
    """Return each changed route under the revision that last changed it, newest first.

    A later revision of other routes hides none, as its driver may not have been told yet.
    """
    revision = pl.col("revision")
    is_latest = revision == revision.max().over("wave", "driver_id")
    last = day.table("route_changes").filter(revision > 1, is_latest)
    by_wave = last.sort("change", "driver_id").group_by("wave", "revision", "issued_at")
    waves = by_wave.agg(drivers=pl.struct("driver_id", "change"))
    return waves.sort("issued_at", "wave", "revision", descending=[True, False, True]).to_dicts()


def _unserved(day: DispatchDays) -> list[Row]:
    """Group the unserved orders by outcome, zone and reason, the most serious outcome first."""
    groups = day.unserved.group_by("outcome", "zone", "reason", maintain_order=True).agg(
        orders=pl.struct("order_id", "first_wave", "sent_in")
    )
    return sorted(groups.to_dicts(), key=lambda group: _MOST_SERIOUS_FIRST.index(group["outcome"]))


def _carry_over(day: DispatchDays) -> Row | None:
    """Return the values of the section on carry-over, or None if the day did not use it."""
    carrying = day.zone_waves.filter(pl.col("carry_over") > 0, pl.col("measure") != SHORTFALL)
    if carrying.is_empty() or day.routes.is_empty():
        return None
    drivers = day.routes["driver_id"].unique().to_list()
    balances = day.connection.sql(_BALANCES, params=[drivers]).pl()
    return (
        carrying.row(-1, named=True)
        | day.connection.sql(_HORIZON).pl().row(0, named=True)
        | {"balances": balances.to_dicts(), "widest": balances["balance"].abs().max() or 1.0}
    )


def panels_of(day: DispatchDays, streets: StreetLayers) -> dict[tuple[str, str], Row]:
    """Return the values of each zone-wave's panel, by zone and wave.

    They are its row of ``zone_waves``, its counts of orders, and its ``plan`` if it has one.
    """
    driver_rows = day.table("drivers").select(
        *(*ROUTE, "capacity", "max_minutes", "reason", "called_at"),
        *("vehicle", "profile", "available_until"),
    )
    for more in day.routes.select(*ROUTE, "total"), day.table("balances").select(*ROUTE, "balance"):
        driver_rows = driver_rows.join(more, ROUTE, "left")
    for choice in CHOICES:
        routes = day.hourly_pay.filter(choice=choice)
        rates = routes.select(*ROUTE, pl.col("pay_per_hour").alias(f"{choice}_per_hour"))
        driver_rows = driver_rows.join(rates, ROUTE, "left")
    drivers_of = driver_rows.partition_by("zone", "wave", as_dict=True)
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
    for number, row in enumerate(day.zone_waves.iter_rows(named=True), start=1):
        key = row["zone"], row["wave"]
        own = (part.get(key, table.clear()) for part, table in zip(parts, tables, strict=True))
        zone_wave = ZoneWave._make([row, *own, day.legs[key], (), drivers_of.get(key)])
        sent = len(zone_wave.orders.filter(status="planned"))
        panels[key] = row | {
            "anchor": f"zw{number}",
            "opens": False,
            "sent": sent,
            "left": len(zone_wave.orders.filter(pl.col("status") != "cancelled")) - sent,
            "plan": _plan(zone_wave, drivers_of[key], trips[key], streets, day.decimals)
            # A planned zone-wave lacks its reports if its plan file was damaged and given up.
            if len(zone_wave.equity_reports)
            else None,
        }
    _median_panel(list(panels.values()))["opens"] = True
    return panels


def _median_panel(panels: list[Row]) -> Row:
    """Return the panel with the median improvement, among those that have an improvement."""
    gains = ((p["plan"]["dispatched"]["improvement"], n) for n, p in enumerate(panels) if p["plan"])
    ranked = sorted((gain or 0.0, n) for gain, n in gains)
    ranked = [pair for pair in ranked if pair[0]] or ranked or [(0.0, 0)]
    return panels[ranked[(len(ranked) - 1) // 2][1]]


def _plan(
    zone_wave: ZoneWave, driver_rows: pl.DataFrame, trips: Row, streets: StreetLayers, decimals: int
) -> Row:
    """Return the drawings and figures that compare a zone-wave's cheapest and dispatched plans.

    ``trips`` holds the trips of each driver who makes more than one.
    """
    row, reports = zone_wave.terms, zone_wave.equity_reports
    as_shown = reports.with_columns(pl.col("cost").round(decimals))
    cheapest, dispatched = zone_wave.side_by_side
    area, behind = zone_wave.area, streets if row["road_map"] else None
    before, after = (routes["order_ids"].to_list() for routes in (cheapest, dispatched))
    colours = route_colours(area, before, after)
    styles = route_styles(zone_wave, area, dispatched["driver_id"])
    drivers = dispatched.with_columns(cheapest_profit=cheapest["adjusted_profit"])
    drivers = drivers.join(driver_rows, "driver_id", "left", maintain_order="left")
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
