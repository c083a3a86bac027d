"""The lower bound against the best known costs."""

import time
from statistics import fmean
from typing import Annotated

import typer

import solver
from benchmarks import trials
from benchmarks.shared_data import shared_folder
from benchmarks.tables import print_table


def main(
    seconds: Annotated[float, typer.Option(min=0.1, help="For each wave.")] = 55.0,
    most_orders: Annotated[int, typer.Option(help="Of the waves to bound.")] = 118,
) -> None:
    """Bound each Los Angeles wave's least cost, and give the gap to its best known cost."""
    names = sorted(path.stem for path in shared_folder("bench/waves").glob("*.json"))
    waves = sorted(
        ((name, trials.read_wave(name)) for name in names), key=lambda w: len(w[1].orders)
    )
    solver.lower_bound(waves[0][1], 0.1)  # compiles
    rows, gaps = [], []
    for name, wave in (named for named in waves if len(named[1].orders) <= most_orders):
        began, best = time.perf_counter(), trials.best_known(name)[0]["cost"]
        bound = solver.lower_bound(wave, seconds)
        gaps.append(1 - bound / best)
        took = f"{time.perf_counter() - began:.1f}"
        rows.append([name, f"{best:.2f}", f"{bound:.2f}", f"{gaps[-1]:.2%}", took])
        typer.echo(" ".join(rows[-1]), err=True)
    print_table(
        f"**Lower bound** in at most {seconds:g} s",
        ["wave", "best known", "bound", "gap", "seconds"],
        [*rows, ["mean", "", "", f"{fmean(gaps):.2%}", ""]],
    )
