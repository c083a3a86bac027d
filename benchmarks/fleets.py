"""Published mixed fleets, in which each vehicle has its own cost per km."""

from typing import Annotated

import numpy as np
import typer

import solver
from benchmarks import trials
from benchmarks.rival import cheapest_by_pyvrp
from benchmarks.shared_data import shared_folder
from benchmarks.tables import print_table
from benchmarks.trials import Pace, Seeds
from benchmarks.windows import Published, read_published

_TIMES_STANDARD = 2


def main(
    seeds: Seeds = 3,
    pace: Pace = 1.0,
    only: Annotated[str, typer.Option(help="A pattern for the files' names.")] = "*",
) -> None:
    """Compare cheapest plans for mixed fleets with the best known and PyVRP's, one at a time."""
    trials.load_kernels()
    rows, gaps = [], []
    for solution in sorted(shared_folder("bench/fleets").glob(f"{only}.sol")):
        published = read_published(solution)
        seconds = trials.standard_seconds(published.closed, pace * _TIMES_STANDARD)
        gaps.append(np.array([_gaps(published, seconds, seed) for seed in range(seeds)]))
        sizes = len(published.closed.orders), len(published.closed.drivers)
        rows.append([solution.stem, *sizes, *map(trials.mean_gap, gaps[-1].T)])
    print_table(
        f"**Mixed fleets.** Cost above the best known, twice standard time, mean of {seeds} seeds",
        ["instance", "orders", "drivers", "default", "PyVRP"],
        [*rows, ["all", "", "", *map(trials.mean_gap, np.vstack(gaps).T)]],
    )


def _gaps(published: Published, seconds: float, seed: int) -> list[float]:
    ours = solver.solve(published.closed, seed=seed, seconds=seconds).cheapest.cost
    theirs = cheapest_by_pyvrp(published.closed, seconds, seed)
    return [cost / published.best_cost - 1 for cost in (ours, theirs)]
