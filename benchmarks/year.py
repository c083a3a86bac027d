"""One more day, and the notebooks' queries, with a year of waves stored.

The year is one really solved day of the synthetic sample, repeated under new keys and order ids.
Its partitions are in the calendar, but Dagster has no record of its runs.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from benchmarks.tables import print_table
from dzwp_assets.cores import usable_cores
from dzwp_assets.creation import open_or_create, settings_text
from dzwp_assets.dispatch.run import Run
from dzwp_assets.orchestration.home import open_instance
from dzwp_assets.waves import Wave
from dzwp_assets.workspace import Workspace
from warehouse import query, reports
from warehouse.bundles import Bundle, write_bundle
from warehouse.layout import wave_file
from warehouse.location import SETTINGS_FILE, WORKSPACE_VARIABLE
from warehouse.publication import publish
from warehouse.store import BASE
from warehouse.zone_wave import read_zone_wave

_DAYS = 365
_SQL_NOTEBOOK = Path(__file__).parents[1] / "notebooks" / "00_sql.ipynb"
_VIEWS = ("dispatched_routes", "driver_totals", "horizon_equity")


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float


def new_workspace(root: Path, days_back: int) -> Workspace:
    """With its source read and Dagster's home made, which happen only once and are not timed."""
    settings = open_or_create(root).settings
    start = settings.calendar.start - timedelta(days_back)
    calendar = settings.calendar.model_copy(update={"start": start})
    text = settings_text(settings.model_copy(update={"calendar": calendar}))
    (root / SETTINGS_FILE).write_text(text, encoding="utf-8")
    workspace = Workspace.open(root)
    workspace.source.zones()
    open_instance(workspace).dispose()
    return workspace


def dispatch(workspace: Workspace, day: str) -> Cost:
    def cpu() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    command = [sys.executable, "-m", "dzwp_assets", "run", "--workspace", str(workspace.root)]
    began, cpu_before = time.perf_counter(), cpu()
    subprocess.run([*command, "--day", day], check=True, capture_output=True)
    return Cost(time.perf_counter() - began, cpu() - cpu_before)


def store_copies(solved: Workspace, target: Workspace, waves: list[Wave]) -> None:
    """Store each of ``waves`` as a copy of the solved wave at the same time of day."""
    keys = solved.store.sealed_waves(BASE)
    originals = {key[11:]: solved.store.sealed(BASE, key) for key in keys}

    def store(wave: Wave) -> None:
        original = originals[wave.key[11:]]
        assert original is not None
        write_bundle(target.store.root / wave_file(BASE, wave.key), _moved(original, wave))

    with ThreadPoolExecutor(usable_cores()) as pool:
        list(pool.map(store, waves))


def _moved(bundle: Bundle, wave: Wave) -> Bundle:
    shift = wave.starts_at - bundle.tables["zone_waves"]["starts_at"][0]
    prefix = pl.lit(f"{wave.day:%j}")
    renamed = prefix + pl.element()
    changes = {
        **{name: pl.col(name) + shift for name in ("starts_at", "placed_at", "signed_up_at")},
        "day": pl.lit(wave.day),
        "first_wave": pl.lit(wave.key),
        "order_id": prefix + pl.col("order_id"),
        "order_ids": pl.col("order_ids").list.eval(renamed),
        "routes": pl.col("routes").list.eval(
            pl.element().struct.with_fields(pl.field("order_ids").list.eval(renamed))
        ),
    }
    tables = {
        name: rows.with_columns(**{c: changes[c] for c in rows.columns if c in changes})
        for name, rows in bundle.tables.items()
    }
    return Bundle(tables, bundle.notes)


def questions() -> Iterator[tuple[str, Callable[[], Any]]]:
    """What the notebooks on dispatch ask. The studies' tables do not grow with the waves."""
    for name in reports.__all__:
        yield f"`reports.{name}()`", getattr(reports, name)
    yield "`read_zone_wave()`", read_zone_wave
    for view in _VIEWS:
        yield f"all of the view `{view}`", partial(query, f"FROM {view}")
    cells = json.loads(_SQL_NOTEBOOK.read_text(encoding="utf-8"))["cells"]
    imports, *others = ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    names: dict[str, Any] = {}
    exec(imports.rpartition("show(")[0], names)
    names["show"] = lambda *_: None
    for number, code in enumerate(others, 2):
        yield f"{_SQL_NOTEBOOK.stem}, code cell {number}", partial(exec, code, names)


def timed(work: Callable[[], Any]) -> Cost:
    began, cpu_before = time.perf_counter(), time.process_time()
    work()
    return Cost(time.perf_counter() - began, time.process_time() - cpu_before)


def main(days: int = _DAYS) -> None:
    """One more day, and the notebooks' queries, with a year of waves stored."""
    with tempfile.TemporaryDirectory() as scratch:
        warm, empty = (new_workspace(Path(scratch, name), 0) for name in ("warm", "empty"))
        Run(warm, warm.first_waves(1)).complete()  # compiles the search
        full, day = new_workspace(Path(scratch, "full"), days), empty.settings.calendar.start
        calendar = full.settings.calendar
        waves = calendar.waves_of_days(calendar.start, day - timedelta(1))

        alone = dispatch(empty, str(day))
        store_copies(empty, full, waves)
        rebuild = timed(partial(publish, full.root, anew=True))
        beside = dispatch(full, str(day))
        costs = {
            "`dzwp run --day`, empty workspace": alone,
            "`dzwp run --day`, after the stored waves": beside,
            "**ratio**": Cost(*(b / a for a, b in zip(alone, beside, strict=True))),
            "building the warehouse anew": rebuild,
        }
        os.environ[WORKSPACE_VARIABLE] = str(full.root)
        costs |= {label: timed(ask) for label, ask in questions()}

        stored = sum(path.stat().st_size for path in full.store.root.rglob("*.parquet"))
        print_table(
            f"{len(waves):,} stored waves of {len(full.source.zones())} zones (a synthetic day, "
            f"repeated): store {stored / 1e6:,.0f} MB, "
            f"warehouse {full.store.database.stat().st_size / 1e6:,.0f} MB",
            ["", "seconds", "CPU seconds"],
            [[label, *(f"{figure:.2f}" for figure in cost)] for label, cost in costs.items()],
        )
