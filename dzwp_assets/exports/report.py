"""The day on one page."""

from base64 import b64encode
from collections import Counter
from datetime import timedelta
from hashlib import sha256
from urllib.parse import quote

import polars as pl

from dzwp_assets.exports.drivers_notice import drivers_notice
from dzwp_assets.exports.manifests import drivers_with_pages
from dzwp_assets.exports.mileage import mileage_notes
from dzwp_assets.exports.names import file_stems
from dzwp_assets.exports.pages import page
from dzwp_assets.exports.panels import panels_of
from dzwp_assets.exports.period import EXTRAS, MONEY, NEEDS_SOMEONE, Period, Row
from dzwp_assets.exports.stops import ROUTE
from dzwp_assets.exports.street_layers import StreetLayers
from solver.model.measures import ALL_MEASURES, SHORTFALL
from warehouse.earnings import hours_basis, pay_by_vehicle

_HORIZON = """
SELECT h.*, first_day, last_day FROM horizon_equity h
JOIN (SELECT scenario, first_day: min(day), last_day: max(day) FROM zone_waves GROUP BY scenario)
    USING (scenario)
WHERE scenario = 'base'
"""
_BALANCES = """
FROM driver_totals WHERE scenario = 'base' AND driver_id IN ? ORDER BY balance, driver_id
"""
_GRAVEST_FIRST = (*NEEDS_SOMEONE, "sent later", "delivered", "withdrawn", "cancelled")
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


def report_files(day: Period) -> dict[str, bytes]:
    choices = _choices(day)
    dispatched = choices.filter("dispatched")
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
    budgets = choices.group_by("budget").agg(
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
        **day.heading,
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
        needs_someone=NEEDS_SOMEONE,
        changes=_last_changes(day),
        reading_notes=day.reading_notes,
        faults=day.faults,
        notices=day.notices,
        mileage=mileage_notes(day.zone_waves),
        carry_over=_carry_over(day),
    )
    alone = page("notice", day=day.first, notice=notice, **day.heading)
    return {"report.html": html, "notice.html": alone}


def _choices(day: Period) -> pl.DataFrame:
    """``equity_reports``, each row beside its zone-wave's cheapest plan."""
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


def _driver_list(day: Period) -> list[Row]:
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


def _last_changes(day: Period) -> list[Row]:
    """Return each changed route under the revision that last changed it, newest first.

    A later revision of other routes hides none, as its driver may not have been told yet.
    """
    revision = pl.col("revision")
    is_latest = revision == revision.max().over("wave", "driver_id")
    last = day.table("route_changes").filter(revision > 1, is_latest)
    by_wave = last.sort("change", "driver_id").group_by("wave", "revision", "issued_at")
    waves = by_wave.agg(drivers=pl.struct("driver_id", "change"))
    return waves.sort("issued_at", "wave", "revision", descending=[True, False, True]).to_dicts()


def _unserved(day: Period) -> list[Row]:
    """Orders that share a zone, an outcome and a reason are one group."""
    groups = day.unserved.group_by("outcome", "zone", "reason", maintain_order=True).agg(
        orders=pl.struct("order_id", "first_wave", "sent_in")
    )
    return sorted(groups.to_dicts(), key=lambda group: _GRAVEST_FIRST.index(group["outcome"]))


def _carry_over(day: Period) -> Row | None:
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
