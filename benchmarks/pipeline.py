"""What the pipeline adds to the searches, measured on `dzwp run` as a user starts it."""

import re
import shutil
from collections import defaultdict
from datetime import timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Annotated, NamedTuple

import typer

from benchmarks.command import ROOT, Timed, extract, time_dzwp
from benchmarks.shared_data import LOS_ANGELES, shared_folder
from benchmarks.tables import print_table
from dzwp_assets.planning.search_cache import usable_cores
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
    repeats: Annotated[int, typer.Option(min=1, help="Of each day, and each side's rerun.")] = 5,
    day_waves: Annotated[int, typer.Option(min=1, help="Of the day.")] = 10,
    next_day: Annotated[bool, typer.Option(help="Time a day with the source loaded, too.")] = True,
) -> None:
    """A day, the same day again, and the horizon, on Los Angeles with imputed packages."""
    with TemporaryDirectory() as scratch:
        older = against and extract(against, Path(scratch, "older"))
        _run(Path(scratch, "compiling"), 1)
        timings: dict[str, list[Timing]] = defaultdict(list)
        day = Path(scratch, "day")
        for _ in range(repeats):
            shutil.rmtree(day, ignore_errors=True)
            timings["a day, in a new workspace"].append(_run(day, day_waves))
            if next_day:
                timings["the next day"].append(_run_next_day(day))
        timings["the same day again"].append(_run(day, day_waves))
        if waves:
            horizon = keep or Path(scratch, "horizon")
            timings["the horizon, in a new workspace"].append(_run(horizon, waves))
        _print_timings(timings)
        if older:
            sides = {
                "this checkout": (day, ROOT),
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
                f"{median(own) / median(seconds[older]):.2f}",
            ]
            for name, own in seconds.items()
        ),
    )


def _print_timings(timings: dict[str, list[Timing]]) -> None:
    cores, rows = usable_cores(), []
    for name, runs in timings.items():
        seconds, solved, search = map(median, zip(*runs, strict=True))
        ratios = [run.seconds * cores / run.search_seconds for run in runs if run.search_seconds]
        spread = [f"{f(ratios):.2f}" if ratios else "" for f in (median, min, max)]
        rows.append([name, f"{solved:.0f}", f"{search:.1f}", f"{seconds:.1f}", *spread])
    times = ["search, s", "in all, s", "in all ÷ (search ÷ cores)", "lowest", "highest"]
    title = f"`dzwp run` on {cores} cores, start-up and reading included. Medians"
    print_table(title, ["run", "zone-waves solved", *times], rows)


def _run(workspace: Path, waves: int, code: Path = ROOT) -> Timing:
    amazon = shared_folder(LOS_ANGELES)
    arguments = "run", f"--amazon={amazon.resolve()}", f"--waves={waves}"
    return _timing(time_dzwp(workspace, *arguments, code=code))


def _run_next_day(workspace: Path) -> Timing:
    """In a copy, so that the first day can be run again as it was."""
    day = Workspace.open(workspace).settings.calendar.start + timedelta(1)
    with TemporaryDirectory() as copy:
        shutil.copytree(workspace, copy, dirs_exist_ok=True)
        return _timing(time_dzwp(Path(copy), "run", f"--day={day}"))


def _timing(run: Timed) -> Timing:
    seconds, report, _ = run
    found = _SOLVED.search(report)
    if found is None:
        return Timing(seconds, 0, 0.0)
    return Timing(seconds, int(found[1].replace(",", "")), float(found[2]))
