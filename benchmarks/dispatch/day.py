"""These benchmarks time `dzwp run` as a user starts it, on synthetic days and on Los Angeles."""

import re
import shutil
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Annotated, NamedTuple

import typer

from benchmarks.support.processes import Timed, time_dzwp
from benchmarks.support.shared_data import LOS_ANGELES, shared_folder
from benchmarks.support.synthetic_days import land_day, land_deliveries, live_workspace
from benchmarks.support.tables import print_table
from dzwp_assets.planning.search_cache import usable_cores
from dzwp_assets.workspace import Workspace

_SOLVED = re.compile(r"Zone-waves solved: ([\d,]+) \(([\d.]+) s of search\)")


def day(
    orders: Annotated[int, typer.Option(min=1, help="Mean orders in a live zone-wave.")] = 100,
    waves: Annotated[int, typer.Option(min=1, help="Waves in the simulated day.")] = 10,
    repeats: Annotated[int, typer.Option(min=1, help="Times to repeat each run.")] = 3,
) -> None:
    """Time a simulated day and a platform's day, each in a new workspace."""
    seconds: dict[str, list[float]] = defaultdict(list)
    with TemporaryDirectory() as scratch:
        time_dzwp(Path(scratch, "compiling"), "run", "--waves=1")
        for _ in range(repeats):
            for name, taken in _runs(folder := Path(scratch, "day"), orders, waves):
                seconds[name].append(taken)
            shutil.rmtree(folder)
    print_table(
        f"`dzwp run` in a new workspace, start-up included, {repeats} times",
        ["run", "median, s", "fastest, s", "slowest, s"],
        ([name, *(f"{f(own):.1f}" for f in (median, min, max))] for name, own in seconds.items()),
    )


def _runs(folder: Path, orders: int, waves: int) -> Iterator[tuple[str, float]]:
    for name in "a simulated day of the sample", "that day again":
        yield name, time_dzwp(folder / "sample", "run", f"--waves={waves}").seconds
    # The day is over, so that its deliveries can be reported.
    day = datetime.now(UTC).date() - timedelta(1)
    live = live_workspace(folder / "live", day)

    def run() -> float:
        return time_dzwp(live.root, "run", f"--day={day}").seconds

    land_day(live, day, orders)
    yield f"a platform's day of about {50 * orders:,} orders", run()
    yield "that platform's day again", run()
    land_deliveries(live, day)
    yield "a file of all its deliveries", run()


class Timing(NamedTuple):
    """A timing gives a run's seconds, its solved zone-waves, and the seconds of their searches."""

    seconds: float
    solved: int
    search_seconds: float


def pipeline(
    waves: Annotated[int, typer.Option(min=0, help="Waves in the horizon, or 0 for none.")] = 100,
    keep: Annotated[Path | None, typer.Option(help="A new folder to keep the horizon in.")] = None,
    repeats: Annotated[int, typer.Option(min=1, help="Times to repeat each day.")] = 5,
    day_waves: Annotated[int, typer.Option(min=1, help="Waves in the day.")] = 10,
    next_day: Annotated[bool, typer.Option(help="Time a day with the source loaded, too.")] = True,
) -> None:
    """Time a day, that day again and a horizon in Los Angeles, against their searches' time."""
    with TemporaryDirectory() as scratch:
        _run_waves(Path(scratch, "compiling"), 1)
        timings: dict[str, list[Timing]] = defaultdict(list)
        day = Path(scratch, "day")
        for _ in range(repeats):
            shutil.rmtree(day, ignore_errors=True)
            timings["a day, in a new workspace"].append(_run_waves(day, day_waves))
            if next_day:
                timings["the next day"].append(_run_next_day(day))
        timings["the same day again"].append(_run_waves(day, day_waves))
        if waves:
            horizon = keep or Path(scratch, "horizon")
            timings["the horizon, in a new workspace"].append(_run_waves(horizon, waves))
        _print_timings(timings)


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


def _run_waves(workspace: Path, waves: int) -> Timing:
    amazon = shared_folder(LOS_ANGELES)
    arguments = "run", f"--amazon={amazon.resolve()}", f"--waves={waves}"
    return _timing(time_dzwp(workspace, *arguments))


def _run_next_day(workspace: Path) -> Timing:
    """Time the next day in a copy, so that the first day can be run again as it was."""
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
