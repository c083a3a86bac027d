"""What a dispatcher sees of each asset in the UI."""

from collections.abc import Sequence
from typing import Any

import dagster as dg
import polars as pl

from dzwp_assets.defs.frontier_plot import frontier_plot
from dzwp_assets.dispatch.run import Run
from dzwp_assets.dispatch.walk import Outcome
from dzwp_assets.workspace.calendar import Wave
from warehouse.number_styles import column_style, is_money, is_rate
from warehouse.schema import BASE
from warehouse.store.revisions import Revision
from warehouse.versions import Tables

Metadata = dict[str, Any]


def of_zones(run: Run) -> Metadata:
    shown = {"pay_rate", "budget_percent", "shortage", "max_minutes"}
    zones = [
        {"zone": zone.name, "depot": "{:.5f}, {:.5f}".format(*zone.depot)}
        | run.workspace.settings.terms(zone.name).model_dump(include=shown)
        for zone in run.source.zones()
    ]
    return {"zones": len(zones), "terms": _table(pl.DataFrame(zones))}


def of_orders(orders: pl.DataFrame) -> Metadata:
    return {"orders": len(orders), "size": orders["size"].sum()}


def of_sign_ups(sign_ups: pl.DataFrame) -> Metadata:
    return {"sign-ups": len(sign_ups), "capacity": sign_ups["capacity"].sum()}


def of_plans(run: Run, assets: Sequence[str]) -> dict[str, dict[Wave, Metadata]]:
    found: dict[str, dict[Wave, Metadata]] = {asset: {} for asset in assets}
    store = run.workspace.store
    # Or another run could replace a revision, and sweep it away, before it is read.
    with store.planning(BASE):
        for wave, revision in run.stored_waves().items():
            tables = store.read(revision)
            seconds = run.outcome.search_seconds.get(revision.wave or "", []) if run.outcome else []
            for asset in assets:
                found[asset][wave] = _of_asset(asset, tables, seconds)
    return found


def road_faults(run: Run) -> list[str]:
    if not run.roads:
        return []
    store = run.workspace.store
    with store.planning(BASE):
        return [
            f"{wave.key}, zone {row['zone']}: planned on estimates. {row['road_fault']}"
            for wave, revision in run.stored_waves().items()
            for row in store.read(revision, ["zone_waves"])["zone_waves"].to_dicts()
            if row["road_fault"]
        ]


def of_publication(run: Run, wave: Wave, revision: Revision) -> Metadata:
    outcome, key = run.outcome or Outcome(), revision.wave or ""
    notes = {
        "planned in the past": key in outcome.past,
        "replaced plan kept as": outcome.kept_as.get(key),
        "later waves refreshed": wave == run.waves[-1] and ", ".join(outcome.refreshed),
        "waves gone from the calendar": wave == run.waves[-1] and ", ".join(outcome.dropped),
    }
    always = {"revision": revision.revision, "changed": key in outcome.changed}
    return always | {name: note for name, note in notes.items() if note}


def _of_asset(asset: str, tables: Tables, seconds: list[float]) -> Metadata:
    match asset:
        case "zone_waves":
            return _of_zone_waves(tables)
        case "frontiers":
            plot = frontier_plot(tables["frontiers"], tables["equity_reports"])
            return {
                "plans": len(tables["frontiers"]),
                "searches run": len(seconds),
                "search seconds": round(float(sum(seconds)), 3),
            } | ({"plot": dg.MetadataValue.md(f"![Frontiers]({plot})")} if plot else {})
        case "allocations":
            routes = tables["allocations"].filter("dispatched")
            return {"routes": len(routes)} | {c: round(routes[c].sum(), 2) for c in ("km", "pay")}
    return _of_reports(tables["equity_reports"].filter("dispatched"))


def _of_zone_waves(tables: Tables) -> Metadata:
    statuses = tables["orders"]["status"]
    return {
        **{
            f"orders {status}": (statuses == status).sum()
            for status in ("planned", "postponed", "undeliverable")
        },
        "drivers selected": tables["drivers"]["selected"].sum(),
        "zones": _table(tables["zone_waves"].select("zone", "status", "reason", "road_map")),
    }


def _of_reports(dispatched: pl.DataFrame) -> Metadata:
    shown = dispatched.select(
        "zone",
        pl.col("cost").round(2),
        (100 * pl.col("cost_increase")).round(2).alias("cost increase %"),
        pl.col("inequity").round(4),
        (100 * pl.col("improvement")).round(1).alias("improvement %"),
    )
    means = shown.select(pl.col("^.* %$").mean().round(2)).row(0, named=True)
    figures = {name: mean for name, mean in means.items() if mean is not None}
    return {"cost": round(shown["cost"].sum(), 2), **figures, "zones": _table(shown)}


def _table(rows: pl.DataFrame) -> dg.MetadataValue:
    # As text, or the UI would show 50.6 above 50.61.
    for column in rows:
        if is_money(column.name) or is_rate(column.name):
            style = column_style(column)
            rows = rows.with_columns(pl.Series(column.name, [format(v, style) for v in column]))
    records = [dg.TableRecord(row) for row in rows.iter_rows(named=True)]
    columns = [
        dg.TableColumn(name, "float" if kind.is_numeric() else "string")
        for name, kind in rows.schema.items()
    ]
    return dg.MetadataValue.table(records, dg.TableSchema(columns))
