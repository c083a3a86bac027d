"""This benchmark measures the time and the memory that loading Amazon's files takes."""

import json
import shutil
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from benchmarks.support.processes import peak_mb
from benchmarks.support.shared_data import LOS_ANGELES, shared_folder
from benchmarks.support.tables import print_table
from dzwp_assets.sources.amazon.files import read_routes
from dzwp_assets.sources.amazon.source import AmazonSource
from dzwp_assets.workspace.settings import Settings

# The full set's largest files hold as many routes as ten copies.
_COPIES_PER_FILE = 10


class Load(NamedTuple):
    """A load is one reading of the files, with what it read and what it took."""

    routes: int
    packages: int
    seconds: float
    peak_mb: float


def main(
    copies: Annotated[
        list[int] | None,
        typer.Option(min=1, help="Copies of the 606 routes (1, 10, 100). May be repeated."),
    ] = None,
) -> None:
    """Measure the time and peak memory of loading Amazon's files."""
    rows = []
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh,
    ):
        for count in dict.fromkeys(copies or (1, 10, 100)):
            folder, cache = Path(scratch, "files"), Path(scratch, f"cache-{count}")
            fresh.submit(replicate, shared_folder(LOS_ANGELES), folder, count).result()
            first, later = (fresh.submit(_load, folder, cache).result() for _ in range(2))
            size = sum(path.stat().st_size for path in folder.rglob("*.json")) / 1e6
            shutil.rmtree(folder)
            counts = (f"{figure:,.0f}" for figure in (first.routes, first.packages, size))
            rows.append(
                [*counts, f"{first.seconds:.1f}", f"{first.peak_mb:,.0f}", f"{later.seconds:.2f}"]
            )
    print_table(
        "**Loading** copies of the Los Angeles files: real stops, imputed packages",
        ["routes", "packages", "files, MB", "first load, s", "peak, MB", "later loads, s"],
        rows,
    )


def replicate(source: Path, folder: Path, copies: int) -> None:
    """Write pairs of files that hold each route ``copies`` times in all, under new ids."""
    for name in "route_data.json", "package_data.json":
        routes = [(key, json.dumps(route)) for key, route in read_routes(source / name)]
        for first in range(0, copies, _COPIES_PER_FILE):
            entries = (
                f'"RouteID_{copy:02}{route_id.removeprefix("RouteID_")}": {route}'
                for copy in range(first, min(first + _COPIES_PER_FILE, copies))
                for route_id, route in routes
            )
            (folder / str(first)).mkdir(parents=True, exist_ok=True)
            (folder / str(first) / name).write_text(f"{{{', '.join(entries)}}}", "utf-8")


def _load(folder: Path, cache: Path) -> Load:
    """Load the files up to a first wave's orders and sign-ups. The process must be new."""
    settings = Settings.model_validate({"calendar": {"start": "2026-01-01"}})
    began = time.perf_counter()
    source = AmazonSource(folder, cache, settings.simulation, settings.calendar)
    [wave] = settings.calendar.first_waves(1)
    source.orders(wave)
    source.sign_ups(wave)
    seconds, summary = time.perf_counter() - began, source.summary()
    return Load(summary["routes read"], summary["packages read"], seconds, peak_mb())
