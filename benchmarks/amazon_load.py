"""Time and peak memory of loading Amazon's files: python -m benchmarks.amazon_load."""

import argparse
import json
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from rich.console import Console
from rich.table import Table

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
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb = peak * (1 if sys.platform == "darwin" else 1024) / 1e6
    return [
        f"{summary['routes read']:,}",
        f"{summary['packages read']:,}",
        f"{sum(path.stat().st_size for path in folder.iterdir()) / 1e6:,.0f}",
        f"{loaded - began:.3f}",
        f"{peak_mb:,.0f}",
        f"{wave_ms:.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--copies",
        type=int,
        nargs="+",
        default=[1, 10],
        help="sizes, in copies of the 606 routes; 10 is the size of the full training set",
    )
    sizes = parser.parse_args().copies
    if not LOS_ANGELES.is_dir():
        sys.exit(f"{LOS_ANGELES}: no such folder")
    headings = "routes", "packages", "files, MB", "seconds", "peak, MB", "a wave, ms"
    table = Table("load", *headings, caption="Real Los Angeles stops; the packages are imputed.")
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh,
    ):
        for copies in dict.fromkeys(sizes):
            folder, cache = Path(scratch, f"files-{copies}"), Path(scratch, f"cache-{copies}")
            fresh.submit(replicate, folder, copies).result()
            for label in "first", "later":
                table.add_row(label, *fresh.submit(load, folder, cache).result())
    Console().print(table)


if __name__ == "__main__":
    main()
