"""Frontiers of the Los Angeles waves, against the best known."""

import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from numpy.typing import NDArray

import solver
from benchmarks.support import trials
from benchmarks.support.rivals import search_by_pyvrp
from benchmarks.support.shared_data import shared_folder
from benchmarks.support.synthetic_waves import KINDS, generate_wave
from benchmarks.support.tables import print_table
from benchmarks.support.trials import Entrant, Outcome, Pace, Seeds, Workers

_RECORDS = Path("build/records")
_TIMES_STANDARD = 10
_MEASURE_WAVES = ("la-50-c", "la-100-a", "la-100-b", "la-100-c")
_GENERATED_ORDERS = (50, 100, 100)


def los_angeles(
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


def measures(seeds: Seeds = 3, pace: Pace = 1.0, workers: Workers = 2) -> None:
    """Score the search under each measure."""
    waves = [trials.read_wave(name) for name in _MEASURE_WAVES]
    cases = {measure: [(wave, measure) for wave in waves] for measure in solver.MEASURES}
    _report(f"Measures, on {', '.join(_MEASURE_WAVES)}", "measure", cases, seeds, pace, workers)


def generated(seeds: Seeds = 3, pace: Pace = 1.0, workers: Workers = 2) -> None:
    """Score the search on synthetic waves: uniform, clustered, 99% full, four vehicle sizes."""
    cases = {
        kind: [
            (generate_wave(orders, seed, **shape), "cv")
            for seed, orders in enumerate(_GENERATED_ORDERS)
        ]
        for kind, shape in KINDS.items()
    }
    sizes = ", ".join(map(str, _GENERATED_ORDERS))
    _report(f"Synthetic waves of {sizes} orders", "kind", cases, seeds, pace, workers)


def _report(
    title: str,
    heading: str,
    cases: Mapping[str, list[tuple[solver.Instance, str]]],
    seeds: int,
    pace: float,
    workers: int,
) -> None:
    paces = [pace * _TIMES_STANDARD, *[pace] * seeds]
    outcomes = trials.run_all(
        {
            (label, number): [
                partial(trials.search, wave, trials.standard_seconds(wave, its_pace), seed, measure)
                for seed, its_pace in enumerate(paces)
            ]
            for label, group in cases.items()
            for number, (wave, measure) in enumerate(group)
        },
        workers,
    )
    rows = []
    for label, group in cases.items():
        figures = []
        for number in range(len(group)):
            runs = outcomes[label, number]
            best = trials.best_of(runs)
            figures += [
                (r.score(best), r.cheapest / best[0, 0] - 1, len(r.points)) for r in runs[1:]
            ]
        scores, gaps, plans = np.transpose(figures)
        cells = f"{scores.mean():.3f}", f"{scores.min():.3f}", trials.mean_gap(gaps)
        rows.append([label, *cells, f"{plans.mean():.0f}"])
    print_table(
        f"**{title}.** Standard time, {seeds} seeds, against the best of those runs "
        f"and one {_TIMES_STANDARD} times as long",
        [heading, "score", "lowest run", "cheapest plan's gap", "plans"],
        rows,
    )
