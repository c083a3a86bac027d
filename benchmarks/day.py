"""A day's runs with this checkout and with an older commit, side by side."""

import shutil
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from benchmarks.command import ROOT, extract, time_dzwp
from benchmarks.live_days import land_day, land_deliveries, live_workspace
from benchmarks.tables import print_table


def main(
    against: Annotated[str, typer.Option(metavar="COMMIT", help="To compare with.")] = "2f1c16f",
    orders: Annotated[int, typer.Option(min=1, help="In a live zone-wave, on average.")] = 100,
    waves: Annotated[int, typer.Option(min=1, help="Of the simulated day.")] = 10,
    repeats: Annotated[int, typer.Option(min=1, help="Of each side.")] = 3,
) -> None:
    """A simulated day and a platform's day, in turns with the code of an older commit."""
    seconds: dict[str, dict[Path, list[float]]] = defaultdict(lambda: defaultdict(list))
    with TemporaryDirectory() as scratch:
        sides, folder = (ROOT, extract(against, Path(scratch, "older"))), Path(scratch, "day")
        for number, code in enumerate(sides):
            time_dzwp(Path(scratch, f"compiling-{number}"), "run", "--waves=1", code=code)
        for code in sides * repeats:
            for name, taken in _runs(folder, code, orders, waves):
                seconds[name][code].append(taken)
            shutil.rmtree(folder)
    rows = []
    for name, by_side in seconds.items():
        ours, theirs = (by_side[code] for code in sides)
        ratios = [new / old for new, old in zip(ours, theirs, strict=True)]
        medians = f"{median(ours):.1f}", f"{median(theirs):.1f}", f"{median(ratios):.2f}"
        rows.append([name, *medians, f"{min(ratios):.2f} to {max(ratios):.2f}"])
    print_table(
        f"`dzwp run` in a new workspace, start-up included. Medians of {repeats}, in turns",
        ["run", "this checkout, s", f"{against}, s", "ratio", "that of each turn"],
        rows,
    )


def _runs(folder: Path, code: Path, orders: int, waves: int) -> Iterator[tuple[str, float]]:
    for name in "a simulated day of the sample", "that day again":
        yield name, time_dzwp(folder / "sample", "run", f"--waves={waves}", code=code).seconds
    # The day is over, so that its deliveries can be reported.
    day = datetime.now(UTC).date() - timedelta(1)
    live = live_workspace(folder / "live", day)

    def run() -> float:
        return time_dzwp(live.root, "run", f"--day={day}", code=code).seconds

    land_day(live, day, orders)
    yield f"a platform's day of about {50 * orders:,} orders", run()
    yield "that platform's day again", run()
    land_deliveries(live, day)
    yield "a file of all its deliveries", run()
