"""What a dispatcher sees of each asset in the UI."""

from base64 import b64encode
from typing import Any

import dagster as dg
import polars as pl

from dzwp_assets.dispatch.run import Run
from dzwp_assets.dispatch.sealing import Sealed
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Wave
from warehouse.versions import Tables

Metadata = dict[str, Any]

SEARCHES = "searches run"
SEARCH_SECONDS = "search seconds"
KEPT_AS = "replaced plan kept as"
REFRESHED = "later waves refreshed"

# A plot takes about as long as a search, so a backfill draws only its last waves.
_PLOTTED_WAVES = 10
_PLOT_DPI = 80


def of_zones(workspace: Workspace) -> Metadata:
    shown = {"pay_rate", "budget_percent", "shortage", "max_minutes"}
    zones = [
        {"zone": zone.name, "depot": "{:.5f}, {:.5f}".format(*zone.depot)}
        | workspace.settings.terms(zone.name).model_dump(include=shown)
        for zone in workspace.source.zones()
    ]
    return {"zones": len(zones), "terms": _table(pl.DataFrame(zones))}


def of_stage(stage: str, run: Run, wave: Wave, tables: Tables) -> Metadata:
    match stage:
        case "orders":
            return {"orders": len(tables["arrivals"]), "size": tables["arrivals"]["size"].sum()}
        case "sign_ups":
            sign_ups = tables["sign_ups"]
            return {"sign-ups": len(sign_ups), "capacity": sign_ups["capacity"].sum()}
        case "zone_waves":
            return _of_zone_waves(tables)
        case "frontiers":
            seconds = run.search_seconds.get(wave.key, [])
            counts = {
                "plans": len(tables["frontiers"]),
                SEARCHES: len(seconds),
                SEARCH_SECONDS: round(float(sum(seconds)), 3),
            }
            return counts | (_plot(tables) if wave in run.waves[-_PLOTTED_WAVES:] else {})
        case "allocations":
            routes = tables["allocations"].filter("dispatched")
            return {"routes": len(routes)} | {c: round(routes[c].sum(), 2) for c in ("km", "pay")}
    return _of_reports(tables["equity_reports"].filter("dispatched"))


def of_publication(run: Run, wave: Wave, sealed: Sealed) -> Metadata:
    found: Metadata = {"changed": wave.key in sealed.changed}
    if wave.key in sealed.kept_as:
        found[KEPT_AS] = sealed.kept_as[wave.key]
    if sealed.refreshed and wave == run.waves[-1]:
        found[REFRESHED] = dg.MetadataValue.json(sealed.refreshed)
    return found


def _of_zone_waves(tables: Tables) -> Metadata:
    statuses = tables["orders"]["status"]
    return {
        **{
            f"orders {status}": (statuses == status).sum()
            for status in ("planned", "postponed", "undeliverable")
        },
        "drivers selected": tables["drivers"]["selected"].sum(),
        "zones": _table(tables["zone_waves"].select("zone", "status", "reason")),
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


def _plot(tables: Tables) -> Metadata:
    # Imported here, as matplotlib would slow every start of the definitions.
    from warehouse.figures.frontier import wave_frontiers_figure
    from warehouse.figures.style import png

    if tables["frontiers"].is_empty():
        return {}
    figure = wave_frontiers_figure(tables["frontiers"], tables["equity_reports"])
    image = b64encode(png(figure, _PLOT_DPI)).decode()
    return {"plot": dg.MetadataValue.md(f"![Frontiers](data:image/png;base64,{image})")}


def _table(rows: pl.DataFrame) -> dg.MetadataValue:
    records = [dg.TableRecord(row) for row in rows.iter_rows(named=True)]
    columns = [
        dg.TableColumn(name, "float" if kind.is_numeric() else "string")
        for name, kind in rows.schema.items()
    ]
    return dg.MetadataValue.table(records, dg.TableSchema(columns))
