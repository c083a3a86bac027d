"""Frontiers of the Los Angeles waves, against the best known."""

import json
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from numpy.typing import NDArray

import solver
from benchmarks import trials
from benchmarks.rival import search_by_pyvrp
from benchmarks.shared_data import shared_folder
from benchmarks.tables import print_table
from benchmarks.trials import Entrant, Outcome, Pace, Seeds, Workers

_RECORDS = Path("build/records")


def main(
    seeds: Seeds = 3,
    pace: Pace = 1.0,
    workers: Workers = 2,
    only: Annotated[str, typer.Option(help="A pattern for the waves' names.")] = "*",
    nsga2: Annotated[bool, typer.Option(help="Run HybridNSGAII too.")] = True,
    pyvrp: Annotated[bool, typer.Option(help="Run PyVRP too, which takes longest.")] = True,
    records: Annotated[Path, typer.Option(help="For plans that beat the best known.")] = _RECORDS,
) -> None:
    """Score the default search, HybridNSGAII and PyVRP on the Los Angeles waves."""
    paths = shared_folder("bench/waves").glob(f"{only}.json")
    waves = {path.stem: trials.read_wave(path.stem) for path in paths}
    if not waves:
        raise typer.BadParameter(f"no wave is named like {only!r}")
    names = sorted(waves, key=lambda name: (len(waves[name].orders), name))
    best = {
        name: np.array([(plan["cost"], plan["inequity"]) for plan in trials.best_known(name)])
        for name in names
    }

    def entrants(name: str) -> dict[str, tuple[Entrant, float]]:
        """Each one's search, and its time as a multiple of standard."""
        ours = partial(trials.search, to_beat=best[name])
        chosen: dict[str, tuple[Entrant, float]] = {
            "default, standard time": (ours, 1),
            "default, 0.25 × standard": (ours, 0.25),
        }
        if nsga2:
            chosen["nsga2, standard time"] = partial(ours, method="nsga2"), 1
        if pyvrp:
            chosen["PyVRP, 10 × standard"] = partial(search_by_pyvrp, runs=6), 10
        return chosen

    outcomes = trials.run_all(
        {
            (entrant, name): [
                partial(run, waves[name], trials.standard_seconds(waves[name], pace * times), seed)
                for seed in range(seeds)
            ]
            for name in reversed(names)
            for entrant, (run, times) in entrants(name).items()
        },
        workers,
    )
    headings = "score", "lowest run", "cheapest plan's gap", "plans", "seconds"
    summary = []
    for entrant in entrants(names[0]):
        figures = np.array([_figures(outcomes[entrant, name], best[name]) for name in names])
        rows = [[name, *_cells(runs)] for name, runs in zip(names, figures, strict=True)]
        print_table(f"**{entrant}**, mean of {seeds} seeds", ["wave", *headings], rows)
        lowest_wave = figures[:, :, 0].mean(axis=1).min()
        summary.append([entrant, *_cells(np.concatenate(figures)), f"{lowest_wave:.3f}"])
    print_table("**All waves**", ["search", *headings, "lowest wave"], summary)
    runs = {name: [run for who in entrants(name) for run in outcomes[who, name]] for name in names}
    if rows := [
        _write_records(waves[name], runs[name], best[name], records / f"{name}.json")
        for name in names
        if any(run.records for run in runs[name])
    ]:
        headings_of_records = "wave", "plans", "hypervolume that they add"
        print_table(f"**Plans that beat the best known**, in {records}", headings_of_records, rows)


def _write_records(
    wave: solver.Instance, runs: list[Outcome], best: NDArray, path: Path
) -> list[str]:
    """As frontier JSON. Each plan is checked, and the file's earlier ones stay unless beaten."""
    plans = [plan["routes"] for run in runs for plan in run.records]
    frontier = solver.frontier_of(wave, plans + (solver.read_plans(path) if path.exists() else []))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(frontier.to_dict()), encoding="utf-8")
    together = Outcome(np.vstack([best, trials.points_of(frontier)]), 0.0)
    return [path.stem, str(len(frontier.plans)), f"{together.score(best) - 1:.3%}"]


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
