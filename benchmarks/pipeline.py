"""What the pipeline adds to the searches, measured on `dzwp run` as a user starts it."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, NamedTuple

import typer

from benchmarks.command import time_dzwp
from benchmarks.shared_data import LOS_ANGELES, shared_folder
from benchmarks.tables import print_table
from dzwp_assets.dispatch.cores import usable_cores

_SOLVED = re.compile(r"Zone-waves solved: ([\d,]+) \(([\d.]+) s of search\)")


class Timing(NamedTuple):
    seconds: float
    solved: int
    search_seconds: float


def main(
    waves: Annotated[int, typer.Option(help="Of the horizon.")] = 100,
    keep: Annotated[Path | None, typer.Option(help="A new folder to keep the horizon in.")] = None,
) -> None:
    """A day, the same day again, and the horizon, on Los Angeles with imputed packages."""
    with TemporaryDirectory() as scratch:
        _run(Path(scratch, "compiling"), 1)
        timings = {
            "a day, in a new workspace": _run(Path(scratch, "day"), 10),
            "the same day again": _run(Path(scratch, "day"), 10),
            "the horizon, in a new workspace": _run(keep or Path(scratch, "horizon"), waves),
        }
    cores = usable_cores()
    print_table(
        f"`dzwp run` on {cores} cores, start-up and reading included",
        ["run", "zone-waves solved", "search, s", "in all, s", "in all ÷ (search ÷ cores)"],
        (
            [name, solved, f"{search:.1f}", f"{seconds:.1f}", _ratio(seconds, search / cores)]
            for name, (seconds, solved, search) in timings.items()
        ),
    )


def _ratio(seconds: float, least: float) -> str:
    return f"{seconds / least:.2f}" if least else ""


def _run(workspace: Path, waves: int) -> Timing:
    amazon = shared_folder(LOS_ANGELES)
    seconds, report = time_dzwp(workspace, "run", f"--amazon={amazon}", f"--waves={waves}")
    found = _SOLVED.search(report)
    if found is None:
        return Timing(seconds, 0, 0.0)
    return Timing(seconds, int(found[1].replace(",", "")), float(found[2]))
