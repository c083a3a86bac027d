"""Frontiers of the Los Angeles waves, against the best known."""

from functools import partial
from typing import Annotated

import numpy as np
import typer
from numpy.typing import NDArray

from benchmarks import trials
from benchmarks.rival import search_by_pyvrp
from benchmarks.shared_data import shared_folder
from benchmarks.tables import print_table
from benchmarks.trials import Entrant, Outcome, Pace, Seeds, Workers

# Each one's search, and its time as a multiple of standard.
_ENTRANTS: dict[str, tuple[Entrant, float]] = {
    "default, standard time": (trials.search, 1),
    "default, 0.25 × standard": (trials.search, 0.25),
    "nsga2, standard time": (partial(trials.search, method="nsga2"), 1),
    "PyVRP, 10 × standard": (partial(search_by_pyvrp, runs=6), 10),
}


def main(
    seeds: Seeds = 3,
    pace: Pace = 1.0,
    workers: Workers = 2,
    only: Annotated[str, typer.Option(help="A pattern for the waves' names.")] = "*",
) -> None:
    """Score the default search, HybridNSGAII and PyVRP on the Los Angeles waves."""
    paths = shared_folder("bench/waves").glob(f"{only}.json")
    waves = {path.stem: trials.read_wave(path.stem) for path in paths}
    if not waves:
        raise typer.BadParameter(f"no wave is named like {only!r}")
    names = sorted(waves, key=lambda name: (len(waves[name].orders), name))
    outcomes = trials.run_all(
        {
            (entrant, name): [
                partial(run, waves[name], trials.standard_seconds(waves[name], pace * times), seed)
                for seed in range(seeds)
            ]
            for name in reversed(names)
            for entrant, (run, times) in _ENTRANTS.items()
        },
        workers,
    )
    best = {
        name: np.array([(plan["cost"], plan["inequity"]) for plan in trials.best_known(name)])
        for name in names
    }
    headings = "score", "lowest run", "cheapest plan's gap", "plans", "seconds"
    summary = []
    for entrant in _ENTRANTS:
        figures = np.array([_figures(outcomes[entrant, name], best[name]) for name in names])
        rows = [[name, *_cells(runs)] for name, runs in zip(names, figures, strict=True)]
        print_table(f"**{entrant}**, mean of {seeds} seeds", ["wave", *headings], rows)
        lowest_wave = figures[:, :, 0].mean(axis=1).min()
        summary.append([entrant, *_cells(np.concatenate(figures)), f"{lowest_wave:.3f}"])
    print_table("**All waves**", ["search", *headings, "lowest wave"], summary)


def _figures(runs: list[Outcome], best: NDArray) -> list[tuple[float, ...]]:
    return [
        (run.score(best), run.cheapest / best[0, 0] - 1, len(run.points), run.seconds)
        for run in runs
    ]


def _cells(figures: NDArray) -> list[str]:
    scores, gaps, plans, seconds = figures.T
    return [
        f"{scores.mean():.3f}",
        f"{scores.min():.3f}",
        trials.mean_gap(gaps),
        f"{plans.mean():.0f}",
        f"{seconds.mean():.2f}",
    ]
