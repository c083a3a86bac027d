"""What the pipeline adds to the searches, measured on `dzwp run` as a user starts it."""

import re
import shutil
from datetime import timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Annotated, NamedTuple

import typer

from benchmarks.command import ROOT, Timed, extract, time_dzwp
from benchmarks.shared_data import LOS_ANGELES, shared_folder
from benchmarks.tables import print_table
from dzwp_assets.dispatch.cores import usable_cores
from dzwp_assets.workspace import Workspace

_SOLVED = re.compile(r"Zone-waves solved: ([\d,]+) \(([\d.]+) s of search\)")


class Timing(NamedTuple):
    seconds: float
    solved: int
    search_seconds: float


def main(
    waves: Annotated[int, typer.Option(min=0, help="Of the horizon; 0 leaves it out.")] = 100,
    keep: Annotated[Path | None, typer.Option(help="A new folder to keep the horizon in.")] = None,
    against: Annotated[
        str | None, typer.Option(metavar="COMMIT", help="Compare an unchanged rerun with its.")
    ] = None,
    repeats: Annotated[int, typer.Option(min=1, help="Of each side's rerun.")] = 7,
    day_waves: Annotated[int, typer.Option(min=1, help="Of the day.")] = 10,
    next_day: Annotated[bool, typer.Option(help="Time a day with the source loaded, too.")] = True,
) -> None:
    """A day, the same day again, and the horizon, on Los Angeles with imputed packages."""
    with TemporaryDirectory() as scratch:
        older = against and extract(against, Path(scratch, "older"))
        _run(Path(scratch, "compiling"), 1)
        timings = {
            "a day, in a new workspace": _run(Path(scratch, "day"), day_waves),
            "the same day again": _run(Path(scratch, "day"), day_waves),
        }
        if next_day:
            timings["the next day"] = _run_next_day(Path(scratch, "day"), Path(scratch, "next"))
        if waves:
            horizon = keep or Path(scratch, "horizon")
            timings["the horizon, in a new workspace"] = _run(horizon, waves)
        _print_timings(timings)
        if older:
            sides = {
                "this checkout": (Path(scratch, "day"), ROOT),
                str(against): (Path(scratch, "older-day"), older),
            }
            _compare_reruns(sides, day_waves, repeats)


def _compare_reruns(sides: dict[str, tuple[Path, Path]], waves: int, repeats: int) -> None:
    """Each side is a workspace and a checkout. They take turns, so that both meet the same load."""
    seconds: dict[str, list[float]] = {name: [] for name in sides}
    for workspace, code in sides.values():
        _run(workspace, waves, code)
    for _ in range(repeats):
        for name, (workspace, code) in sides.items():
            rerun = _run(workspace, waves, code)
            if rerun.solved:
                raise SystemExit(f"{name} solved {rerun.solved} zone-waves in an unchanged rerun")
            seconds[name].append(rerun.seconds)
    *_, older = sides
    print_table(
        f"The same day again, {repeats} times each, in turns",
        ["code", "median, s", "fastest, s", "slowest, s", f"median ÷ {older}'s"],
        (
            [
                name,
                *(f"{figure(own):.2f}" for figure in (median, min, max)),
                _ratio(median(own), median(seconds[older])),
            ]
            for name, own in seconds.items()
        ),
    )


def _print_timings(timings: dict[str, Timing]) -> None:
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


def _run(workspace: Path, waves: int, code: Path = ROOT) -> Timing:
    amazon = shared_folder(LOS_ANGELES)
    arguments = "run", f"--amazon={amazon.resolve()}", f"--waves={waves}"
    return _timing(time_dzwp(workspace, *arguments, code=code))


def _run_next_day(workspace: Path, copy: Path) -> Timing:
    day = Workspace.open(workspace).settings.calendar.start + timedelta(1)
    return _timing(time_dzwp(shutil.copytree(workspace, copy), "run", f"--day={day}"))


def _timing(run: Timed) -> Timing:
    seconds, report, _ = run
    found = _SOLVED.search(report)
    if found is None:
        return Timing(seconds, 0, 0.0)
    return Timing(seconds, int(found[1].replace(",", "")), float(found[2]))
