"""The day on one page."""

from collections import Counter

import polars as pl

import solver
from dzwp_assets.exports.mileage import mileage_notes
from dzwp_assets.exports.pages import page
from dzwp_assets.exports.panels import panels_of
from dzwp_assets.exports.period import EXTRAS, MONEY, NEEDS_SOMEONE, Period, Row
from dzwp_assets.exports.street_layers import StreetLayers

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


def report_files(day: Period) -> dict[str, bytes]:
    choices = _choices(day)
    dispatched = choices.filter("dispatched").join(
        day.routes.group_by("zone", "wave").agg(pl.col("stops").sum(), routes=pl.len()),
        ["zone", "wave"],
        "left",
    )
    sums = (
        pl.col("stops", "routes", "cheapest_cost", "extra_cost").sum(),
        pl.col("cost_increase", "cheapest_inequity", "inequity", "improvement").mean(),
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
    panels = panels_of(day, streets)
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
        not_started=len(day.routes.filter(~pl.col("started"))),
        overall=dispatched.select(sums).row(0, named=True),
        by_zone=dispatched.group_by("zone").agg(sums).sort("zone").to_dicts(),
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
    return {"report.html": html}


def _choices(day: Period) -> pl.DataFrame:
    """``equity_reports``, each row beside its zone-wave's cheapest plan."""
    reports = day.table("equity_reports").join(
        day.zone_waves["zone", "wave", "measure"], ["zone", "wave"]
    )
    by_measure = (pl.when(measure=name).then(name) for name in solver.MEASURES)
    # To the cent first, so that the sums that are printed add up.
    reports = reports.with_columns(pl.col("cost").round(2), as_planned=pl.coalesce(by_measure))
    cheapest = reports.filter(budget=0).select(
        "zone", "wave", cheapest_cost="cost", cheapest_inequity="inequity"
    )
    return reports.join(cheapest, ["zone", "wave"]).with_columns(
        extra_cost=pl.col("cost") - pl.col("cheapest_cost")
    )


def _last_changes(day: Period) -> list[Row]:
    """Each wave's latest revision, if it has had more than one. The newest comes first."""
    revision = pl.col("revision")
    last = day.table("route_changes").filter(revision > 1, revision == revision.max().over("wave"))
    by_wave = last.sort("change", "driver_id").group_by("wave", "revision", "issued_at")
    waves = by_wave.agg(drivers=pl.struct("driver_id", "change"))
    return waves.sort("issued_at", "wave", descending=[True, False]).to_dicts()


def _unserved(day: Period) -> list[Row]:
    """Orders that share a zone, an outcome and a reason are one group."""
    groups = day.unserved.group_by("outcome", "zone", "reason", maintain_order=True).agg(
        orders=pl.struct("order_id", "first_wave", "sent_in")
    )
    return sorted(groups.to_dicts(), key=lambda group: _GRAVEST_FIRST.index(group["outcome"]))


def _carry_over(day: Period) -> Row | None:
    carrying = day.zone_waves.filter(pl.col("carry_over") > 0)
    if carrying.is_empty() or day.routes.is_empty():
        return None
    drivers = day.routes["driver_id"].unique().to_list()
    balances = day.connection.sql(_BALANCES, params=[drivers]).pl()
    return (
        carrying.row(-1, named=True)
        | day.connection.sql(_HORIZON).pl().row(0, named=True)
        | {"balances": balances.to_dicts(), "widest": balances["balance"].abs().max() or 1.0}
    )
