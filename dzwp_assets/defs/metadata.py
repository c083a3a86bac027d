"""This module builds the metadata that Dagster's UI shows for each asset."""

import io
from base64 import b64encode
from collections.abc import Iterable
from typing import Any, NamedTuple

import dagster as dg
import polars as pl

from dzwp_assets.defs.partitions import partition_key
from dzwp_assets.dispatch.publishing import dispatched_starts, wave_slot
from dzwp_assets.dispatch.result import RunResult
from dzwp_assets.dispatch.run import Run
from dzwp_assets.dispatch.scope import calendar_keys
from dzwp_assets.dispatch.wave_tables import wave_tables
from dzwp_assets.ledger.plans import Plan, current_plan, current_plans
from dzwp_assets.workspace.calendar import Wave
from warehouse.currencies import USUAL_DECIMALS, decimals_of
from warehouse.reports.zone_wave import trade_off
from warehouse.sql.rows import as_tables
from warehouse.sql.schema import Tables
from warehouse.style.tables import column_style, is_money, is_rate

Metadata = dict[str, Any]

_PLANNED_ASSETS = ("zone_waves", "frontiers", "allocations", "equity_reports")
_UNREPORTED = "SELECT slot FROM parts WHERE slot LIKE 'waves/base/%' AND reported IS NOT version"
_MOST_ZONES = 12


def of_zones(run: Run) -> Metadata:
    """Return the number of zones, and a table of their depots and main settings."""
    shown = {"pay_rate", "budget_percent", "shortage", "max_minutes"}
    zones = [
        {"zone": zone.name, "depot": "{:.5f}, {:.5f}".format(*zone.depot)}
        | run.workspace.settings.terms(zone.name).model_dump(include=shown)
        for zone in run.source.zones()
    ]
    return {"zones": len(zones), "terms": _table(pl.DataFrame(zones))}


def of_orders(orders: pl.DataFrame) -> Metadata:
    """Return the number of a wave's orders, and their total size."""
    return {"orders": len(orders), "size": orders["size"].sum()}


def of_sign_ups(sign_ups: pl.DataFrame) -> Metadata:
    """Return the number of a wave's sign-ups, and their total capacity."""
    return {"sign-ups": len(sign_ups), "capacity": sign_ups["capacity"].sum()}


class WaveReport(NamedTuple):
    """A wave report holds the metadata of the planned assets for one version of a wave."""

    slot: str
    version: str
    assets: dict[str, Metadata]


def of_wave(run: Run, wave: Wave) -> WaveReport:
    """Return the metadata of a wave's planned assets, from the wave's current plan."""
    ledger, slot = run.workspace.ledger, wave_slot(wave.starts_at)
    # Without the lock, another run could replace and delete a simulated plan before it is read.
    with ledger.store.named_lock("publication"), ledger.reading():
        version = ledger.value("SELECT version FROM parts WHERE slot = ?", slot)
        plan = current_plan(ledger, wave.starts_at)
        tables = wave_tables(ledger, plan) if plan else as_tables([])
    seconds = run.result.search_seconds.get(plan.wave, []) if run.result and plan else []
    currencies = tables["zone_waves"]["currency"]
    decimals = decimals_of(currencies[0] if len(currencies) else None)
    assets = {name: _of_asset(name, tables, seconds, decimals) for name in _PLANNED_ASSETS}
    return WaveReport(slot, version, assets)


def note_reported(run: Run, reports: Iterable[WaveReport]) -> None:
    """Note in the ledger which versions of these waves Dagster has been told of."""
    rows = [(report.version, report.slot) for report in reports]
    with run.workspace.ledger.writing():
        for row in rows:
            run.workspace.ledger.execute("UPDATE parts SET reported = ? WHERE slot = ?", *row)


def report_changed_waves(instance: dg.DagsterInstance, run: Run) -> None:
    """Materialise again each wave that has changed since Dagster was last told of it."""
    ledger, calendar = run.workspace.ledger, run.workspace.settings.calendar
    starts = dispatched_starts(ledger.column(_UNREPORTED))
    plans, keys = current_plans(ledger), calendar_keys(calendar, starts)
    for wave in (Wave(start, key) for start, key in keys.items() if start in plans):
        report = of_wave(run, wave)
        assets = dict(report.assets)
        if wave not in run.waves:
            assets["orders"] = of_orders(run.source.orders(wave))
            assets["sign_ups"] = of_sign_ups(run.source.sign_ups(wave))
            assets["warehouse"] = {"revision": plans[wave.starts_at].revision, "changed": True}
        for asset, found in assets.items():
            partition = partition_key(calendar, wave)
            instance.report_runless_asset_event(
                dg.AssetMaterialization(asset, None, found, partition)
            )
        note_reported(run, [report])


def road_faults(run: Run) -> list[str]:
    """Return a sentence for each zone-wave that is on estimates because the road server failed."""
    if not run.roads:
        return []
    ledger = run.workspace.ledger
    with ledger.store.named_lock("publication"):
        return [
            f"{wave.key}, zone {row['zone']}: planned on estimates. {row['road_fault']}"
            for wave, plan in run.stored_waves().items()
            for row in wave_tables(ledger, plan)["zone_waves"].to_dicts()
            if row["road_fault"]
        ]


def of_publication(run: Run, wave: Wave, plan: Plan | None) -> Metadata:
    """Return a wave's metadata for the asset ``warehouse``: its revision and what the run did."""
    if not plan:
        return {"has no plan": "it has started, and the run did not name its day"}
    result, key = run.result or RunResult(), plan.wave
    notes = {
        "planned in the past": key in result.past,
        "replaced plan kept as": result.kept_as.get(key),
        "too late to force": key in result.not_forced,
        "later waves refreshed": wave == run.waves[-1] and ", ".join(result.refreshed),
        "waves gone from the calendar": wave == run.waves[-1] and ", ".join(result.dropped),
    }
    always = {"revision": plan.revision, "changed": key in result.changed}
    return always | {name: note for name, note in notes.items() if note}


def _of_asset(asset: str, tables: Tables, seconds: list[float], decimals: int) -> Metadata:
    match asset:
        case "zone_waves":
            return _of_zone_waves(tables)
        case "frontiers":
            plot = _frontier_plot(tables["frontiers"], tables["equity_reports"])
            return {
                "plans": len(tables["frontiers"]),
                "searches run": len(seconds),
                "search seconds": round(float(sum(seconds)), 3),
            } | ({"plot": dg.MetadataValue.md(f"![Frontiers]({plot})")} if plot else {})
        case "allocations":
            routes = tables["allocations"].filter("dispatched")
            km, pay = round(routes["km"].sum(), 2), _total(routes["pay"], decimals)
            return {"routes": len(routes), "km": km, "pay": pay}
    return _of_reports(tables["equity_reports"].filter("dispatched"), decimals)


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


def _of_reports(dispatched: pl.DataFrame, decimals: int) -> Metadata:
    shown = dispatched.select(
        "zone",
        pl.col("cost").round(decimals),
        (100 * pl.col("cost_increase")).round(2).alias("cost increase %"),
        pl.col("inequity").round(4),
        (100 * pl.col("improvement")).round(1).alias("improvement %"),
    )
    means = shown.select(pl.col("^.* %$").mean().round(2)).row(0, named=True)
    figures = {name: mean for name, mean in means.items() if mean is not None}
    return {"cost": _total(shown["cost"], decimals), **figures, "zones": _table(shown, decimals)}


def _total(amounts: pl.Series, decimals: int) -> float:
    # The total is always a float, as Dagster plots a series only if its values have one type.
    return round(float(amounts.sum()), decimals)


def _table(rows: pl.DataFrame, decimals: int = USUAL_DECIMALS) -> dg.MetadataValue:
    # Amounts become text, or the UI would show 50.6 above 50.61.
    for column in rows:
        if is_money(column.name) or is_rate(column.name):
            style = f",.{decimals}f" if is_money(column.name) else column_style(column)
            rows = rows.with_columns(pl.Series(column.name, [format(v, style) for v in column]))
    records = [dg.TableRecord(row) for row in rows.iter_rows(named=True)]
    columns = [
        dg.TableColumn(name, "float" if kind.is_numeric() else "string")
        for name, kind in rows.schema.items()
    ]
    return dg.MetadataValue.table(records, dg.TableSchema(columns))


def _frontier_plot(plans: pl.DataFrame, reports: pl.DataFrame) -> str | None:
    """Return a picture of a wave's frontiers as a data URL, or None if no zone has a plan.

    The picture has a panel for each of the first twelve zones that have a plan.
    """
    zones = reports["zone"].unique().sort().to_list()
    if not (shown := zones[:_MOST_ZONES]):
        return None
    # Matplotlib is slow to import, and many runs have nothing to draw.
    from warehouse.figures.frontier import frontiers_overview

    points = plans.drop("routes")
    curves = {z: trade_off(points.filter(zone=z), reports.filter(zone=z)) for z in shown}
    more = f"; {len(shown)} of {len(zones)} zones" if len(shown) < len(zones) else ""
    file = io.BytesIO()
    frontiers_overview(curves, more).savefig(file, format="png", dpi=72)
    return f"data:image/png;base64,{b64encode(file.getvalue()).decode()}"
