"""One more day, and the notebooks' queries, in a workspace that has run for years."""

import shutil
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Literal

import typer

from benchmarks.ageing import repeat_run, repeat_waves
from benchmarks.command import time_dzwp
from benchmarks.live_year import measure_live
from benchmarks.notebook_queries import query_seconds
from benchmarks.tables import print_table
from dzwp_assets.cli.new_workspace import open_or_create
from dzwp_assets.defs.home import open_instance
from dzwp_assets.sources.opening import open_source
from dzwp_assets.studies.catalogue import STUDIES
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.settings_file import settings_text
from warehouse.location import SETTINGS_FILE


def main(
    days: Annotated[
        list[int] | None,
        typer.Option(min=2, help="Days stored (365; if simulated, 3650 too). May be repeated."),
    ] = None,
    keep: Annotated[Path | None, typer.Option(help="A new folder for the workspaces.")] = None,
    only: Annotated[Literal["live", "simulated"] | None, typer.Option(help="One table.")] = None,
    orders: Annotated[int, typer.Option(min=1, help="In a live zone-wave, on average.")] = 100,
    repeats: Annotated[int, typer.Option(min=1, help="Of each live day's run.")] = 3,
) -> None:
    """One more day, and the notebooks' queries, with a year and with ten years stored."""
    with TemporaryDirectory() as scratch:
        folder = keep or Path(scratch)
        if only != "simulated":
            _print(
                f"A platform's day from its inbox: 10 waves, 5 zones, about {orders} synthetic "
                f"orders a zone-wave. Medians of {repeats}, in turns",
                {
                    n: measure_live(folder / f"live-{n}-days", n, orders, repeats)
                    for n in days or (365,)
                },
            )
        if only != "live":
            # This also compiles the search.
            studied = _new_workspace(folder / "studied", 0)
            for name in STUDIES:
                time_dzwp(studied.root, "study", name, "--quick")
            _print(
                "A simulated day and its Dagster run, repeated, with every study at its quick size",
                {n: _measure(folder / f"{n}-days", n, studied) for n in days or (365, 3650)},
            )


def _print(title: str, columns: dict[int, dict[str, str]]) -> None:
    labels = next(iter(columns.values()))
    print_table(
        title,
        ["", *(f"{days:,} days" for days in columns)],
        [[label, *(column[label] for column in columns.values())] for label in labels],
    )


def _measure(folder: Path, days: int, studied: Workspace) -> dict[str, str]:
    first, empty = (_new_workspace(folder / name, 0) for name in ("first", "empty"))
    aged, day = _new_workspace(folder / "aged", days), first.settings.calendar.start
    calendar = aged.settings.calendar
    waves = calendar.waves_of_days(calendar.start, day - timedelta(1))
    time_dzwp(first.root, "run", f"--day={day}")
    shutil.copytree(studied.store.root, aged.store.root, dirs_exist_ok=True)
    repeat_waves(first, aged, waves)
    repeat_run(first, aged, sorted({wave.day for wave in waves}))
    rebuild = time_dzwp(aged.root, "rebuild").seconds
    alone, beside = (time_dzwp(w.root, "run", f"--day={day}").seconds for w in (empty, aged))
    queries = query_seconds(aged.root)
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


def _new_workspace(root: Path, days_back: int) -> Workspace:
    """With its source read and Dagster's home made, which happen only once and are not timed."""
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
