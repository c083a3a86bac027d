"""This benchmark times one more day, and the notebooks' queries, after years of stored days."""

import json
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Annotated, Any, Literal
from unittest.mock import patch

import typer

from benchmarks.support.history import repeat_ledger, repeat_run, repeat_waves
from benchmarks.support.processes import ROOT, Timed, time_dzwp
from benchmarks.support.synthetic_days import (
    archive_inbox,
    land_day,
    land_deliveries,
    live_workspace,
)
from benchmarks.support.tables import print_table
from dzwp_assets.cli.new_workspace import open_or_create
from dzwp_assets.defs.runtime.home import open_instance
from dzwp_assets.ledger.backup import take_snapshot
from dzwp_assets.sources.opening import open_source
from dzwp_assets.studies.catalogue import STUDIES
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.settings_file import settings_text
from warehouse import query
from warehouse.location import SETTINGS_FILE, WORKSPACE_VARIABLE
from warehouse.sql.queries import reading

_NOT_PLANNED = "SELECT count(*) FROM order_states WHERE state NOT IN ('planned', 'delivered')"
_NOTEBOOKS = ROOT / "notebooks"


def main(
    days: Annotated[
        list[int] | None,
        typer.Option(min=2, help="Days stored (365; if simulated, 3650 too). May be repeated."),
    ] = None,
    keep: Annotated[Path | None, typer.Option(help="A new folder for the workspaces.")] = None,
    only: Annotated[
        Literal["live", "simulated"] | None, typer.Option(help="Print only this table.")
    ] = None,
    orders: Annotated[int, typer.Option(min=1, help="Mean orders in a live zone-wave.")] = 100,
    repeats: Annotated[int, typer.Option(min=1, help="Times to repeat each live day's run.")] = 3,
) -> None:
    """Time one more day, and the notebooks' queries, with a year and with ten years stored."""
    with TemporaryDirectory() as scratch:
        folder = keep or Path(scratch)
        if only != "simulated":
            _print(
                f"A platform's day from its inbox: 10 waves, 5 zones, about {orders} synthetic "
                f"orders a zone-wave. Medians of {repeats}, in turns",
                {
                    n: _measure_live(folder / f"live-{n}-days", n, orders, repeats)
                    for n in days or (365,)
                },
            )
        if only != "live":
            # This also compiles the search.
            studied = _new_simulated_workspace(folder / "studied", 0)
            for name in STUDIES:
                time_dzwp(studied.root, "study", name, "--quick")
            _print(
                "A simulated day and its Dagster run, repeated, with every study at its quick size",
                {
                    n: _measure_simulated(folder / f"{n}-days", n, studied)
                    for n in days or (365, 3650)
                },
            )


def _print(title: str, columns: dict[int, dict[str, str]]) -> None:
    labels = next(iter(columns.values()))
    print_table(
        title,
        ["", *(f"{days:,} days" for days in columns)],
        [[label, *(column[label] for column in columns.values())] for label in labels],
    )


def _measure_simulated(folder: Path, days: int, studied: Workspace) -> dict[str, str]:
    """Time a simulated day after so many stored days, and the same day in an empty workspace."""
    first, empty = (_new_simulated_workspace(folder / name, 0) for name in ("first", "empty"))
    aged, day = _new_simulated_workspace(folder / "aged", days), first.settings.calendar.start
    calendar = aged.settings.calendar
    waves = calendar.waves_of_days(calendar.start, day - timedelta(1))
    time_dzwp(first.root, "run", f"--day={day}")
    shutil.copytree(studied.store.root, aged.store.root, dirs_exist_ok=True)
    repeat_waves(first, aged, waves)
    repeat_run(first, aged, sorted({wave.day for wave in waves}))
    rebuild = time_dzwp(aged.root, "rebuild").seconds
    alone, beside = (time_dzwp(w.root, "run", f"--day={day}").seconds for w in (empty, aged))
    queries = _query_seconds(aged.root)
    return {
        "zone-waves stored": f"{len(waves) * len(open_source(aged).zones()):,}",
        "store, MB": _megabytes(aged.store.root),
        "warehouse, MB": _megabytes(aged.store.database),
        "Dagster's history, MB": _megabytes(aged.dagster_home),
        "`dzwp rebuild`, s": f"{rebuild:.0f}",
        "`dzwp run --day` in an empty workspace, s": f"{alone:.1f}",
        "the same after those days, s": f"{beside:.1f}",
        "**their ratio**": f"{beside / alone:.2f}",
    } | {
        f"slowest of {len(s)} queries in `{name}`, s": f"{max(s):.2f}"
        for name, s in queries.items()
    }


def _new_simulated_workspace(root: Path, days_back: int) -> Workspace:
    """Create a workspace, read its source and make Dagster's home, so that none of it is timed."""
    settings = open_or_create(root).settings
    start = settings.calendar.start - timedelta(days_back)
    calendar = settings.calendar.model_copy(update={"start": start})
    text = settings_text(settings.model_copy(update={"calendar": calendar}))
    (root / SETTINGS_FILE).write_text(text, encoding="utf-8")
    workspace = Workspace.open(root)
    open_source(workspace).zones()
    open_instance(workspace).dispose()
    return workspace


def _megabytes(path: Path) -> str:
    return f"{sum(p.stat().st_size for p in (path, *path.rglob('*')) if p.is_file()) / 1e6:,.0f}"


def _measure_live(folder: Path, days: int, orders: int, repeats: int) -> dict[str, str]:
    """Time a platform's day after so many stored days, and the same day in an empty workspace.

    The past ends yesterday, and the timed day is tomorrow, so that none of its waves has started.
    """
    today = datetime.now(UTC).date()
    day, yesterday = today + timedelta(1), today - timedelta(1)
    past = [yesterday - timedelta(n) for n in range(days - 1, 0, -1)]
    starts = {"first": yesterday, "empty": day, "aged": past[0]}
    first, empty, aged = (
        _new_live_workspace(folder / name, start) for name, start in starts.items()
    )
    _run_day(first, yesterday, orders)  # This also compiles the search.
    repeat_run(first, aged, past)
    _report_deliveries(first, yesterday)
    repeat_ledger(first, aged, past)
    waves = aged.settings.calendar.waves_of_days(past[0], past[-1])
    repeat_waves(first, aged, waves)
    rebuild = time_dzwp(aged.root, "rebuild")
    uncached = time_dzwp(aged.root, "run", f"--day={past[-1]}")
    # Yesterday is really run and then archived, so that the caches are as a platform's would be.
    _run_day(aged, yesterday, orders)
    _report_deliveries(aged, yesterday)
    archive_inbox(aged)

    # Only the first run of a day takes a snapshot, and both workspaces are to have had theirs.
    take_snapshot(empty.ledger, today)

    runs: dict[Path, list[Timed]] = {empty.root: [], aged.root: []}
    for _ in range(repeats):
        for root, own in runs.items():
            shutil.rmtree(folder / "copy", ignore_errors=True)
            copy = Workspace.open(shutil.copytree(root, folder / "copy"))
            os.sync()  # or the run would wait for the copy to reach the disk
            own.append(_run_day(copy, day, orders))
    if query(_NOT_PLANNED, workspace=copy.root).item():
        raise SystemExit(f"some orders in {copy.root} are not planned, so the days are not alike")
    alone, beside = (median(run.seconds for run in own) for own in runs.values())
    ratios = [late.seconds / new.seconds for new, late in zip(*runs.values(), strict=True)]
    peaks = [max(run.peak_mb for run in own) for own in runs.values()]
    entries = query("SELECT count(*) FROM record", workspace=aged.root).item()
    return {
        "entries in the ledger": f"{entries:,}",
        "ledger, MB": f"{aged.ledger.path.stat().st_size / 1e6:,.0f}",
        "warehouse, MB": f"{aged.store.database.stat().st_size / 1e6:,.0f}",
        "`dzwp rebuild`, s": f"{rebuild.seconds:.0f}",
        "a stored day again, with `cache/` deleted, s": f"{uncached.seconds:.1f}",
        "`dzwp run --day` in an empty workspace, s": f"{alone:.1f}",
        "the same after those days, s": f"{beside:.1f}",
        "**their ratio**": f"{beside / alone:.2f}",
        "that of each turn": f"{min(ratios):.2f} to {max(ratios):.2f}",
        "peak memory in an empty workspace, MB": f"{peaks[0]:,.0f}",
        "peak memory after those days, MB": f"{peaks[1]:,.0f}",
    }


def _new_live_workspace(root: Path, start: date) -> Workspace:
    """Create a workspace with an inbox and make Dagster's home, so that neither is timed."""
    workspace = live_workspace(root, start)
    open_instance(workspace).dispose()
    return workspace


def _report_deliveries(workspace: Workspace, day: date) -> None:
    land_deliveries(workspace, day)
    time_dzwp(workspace.root, "run", f"--day={day}")


def _run_day(workspace: Workspace, day: date, mean_orders: int) -> Timed:
    land_day(workspace, day, mean_orders)
    return time_dzwp(workspace.root, "run", f"--day={day}")


def _query_seconds(workspace: Path) -> dict[str, list[float]]:
    """Return, by notebook, the seconds from each opening of the warehouse to having the rows."""
    return {
        path.stem: _run_notebook(path, workspace) for path in sorted(_NOTEBOOKS.glob("*.ipynb"))
    }


def _run_notebook(notebook: Path, workspace: Path) -> list[float]:
    seconds = []

    @contextmanager
    def timed_reading(database: Path) -> Iterator[Any]:
        began = time.perf_counter()
        with reading(database) as connection:
            yield connection
        seconds.append(time.perf_counter() - began)

    cells = json.loads(notebook.read_bytes())["cells"]
    with (
        patch.dict(os.environ, {WORKSPACE_VARIABLE: str(workspace)}),
        patch("warehouse.reports.zone_wave.reading", timed_reading),
        patch("warehouse.sql.queries.reading", timed_reading),
        patch("warehouse.display.show"),
    ):
        exec("\n".join("".join(c["source"]) for c in cells if c["cell_type"] == "code"), {})
    return seconds
