"""Time and peak memory of loading Amazon's files."""

import json
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.table import Table

from benchmarks.memory import peak_mb
from dzwp_assets.settings import Settings
from dzwp_assets.sources.amazon.files import read_routes
from dzwp_assets.sources.amazon.source import AmazonSource

LOS_ANGELES = Path(__file__).parents[2] / "shared/data/amazon/los-angeles"
_WAVES = 20


def replicate(folder: Path, copies: int) -> None:
    """Write one pair of files that holds each route ``copies`` times, under new ids."""
    folder.mkdir()
    for name in "route_data.json", "package_data.json":
        routes = [(key, json.dumps(route)) for key, route in read_routes(LOS_ANGELES / name)]
        with (folder / name).open("w", encoding="utf-8") as file:
            mark = "{"
            for copy in range(copies):
                for route_id, route in routes:
                    new_id = route_id.replace("RouteID_", f"RouteID_{copy}")
                    file.write(f'{mark}"{new_id}": {route}')
                    mark = ", "
            file.write("}")


def load(folder: Path, cache: Path) -> list[str]:
    """Load the folder and make some waves, in a process that has done nothing else."""
    settings = Settings.model_validate({"calendar": {"start": "2026-01-01"}})
    began = time.perf_counter()
    source = AmazonSource(folder, cache, settings.simulation, settings.calendar)
    summary = source.summary()
    loaded = time.perf_counter()
    for wave in settings.calendar.first_waves(_WAVES):
        source.orders(wave)
        source.sign_ups(wave)
    wave_ms = 1000 * (time.perf_counter() - loaded) / _WAVES
    return [
        f"{summary['routes read']:,}",
        f"{summary['packages read']:,}",
        f"{sum(path.stat().st_size for path in folder.iterdir()) / 1e6:,.0f}",
        f"{loaded - began:.3f}",
        f"{peak_mb():,.0f}",
        f"{wave_ms:.1f}",
    ]


def main(
    copies: Annotated[
        list[int] | None,
        typer.Option(min=1, help="Copies of the 606 routes (1 and 10); 10 is the full set's size."),
    ] = None,
) -> None:
    """Time and peak memory of loading Amazon's files."""
    if not LOS_ANGELES.is_dir():
        sys.exit(f"{LOS_ANGELES}: no such folder")
    headings = "routes", "packages", "files, MB", "seconds", "peak, MB", "a wave, ms"
    table = Table("load", *headings, caption="Real Los Angeles stops; the packages are imputed.")
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh,
    ):
        for count in dict.fromkeys(copies or (1, 10)):
            folder, cache = Path(scratch, f"files-{count}"), Path(scratch, f"cache-{count}")
            fresh.submit(replicate, folder, count).result()
            for label in "first", "later":
                table.add_row(label, *fresh.submit(load, folder, cache).result())
    Console().print(table)
