"""These benchmarks score whole frontiers, against the best known or against long runs."""

import json
from collections.abc import Mapping
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer
from numpy.typing import NDArray

import solver
from benchmarks.support import trials
from benchmarks.support.rivals import search_by_pyvrp, search_by_vroom
from benchmarks.support.shared_data import best_known_points, read_wave, read_waves, shared_folder
from benchmarks.support.synthetic_waves import (
    KINDS,
    Geography,
    generate_first_come_wave,
    generate_wave,
)
from benchmarks.support.tables import mean_gap, print_table
from benchmarks.support.trials import Only, Outcome, Pace, Seeds, Trial, Workers

SearchName = StrEnum("SearchName", ["default", "nsga2", "pyvrp", "vroom"])
LongTimes = Annotated[
    float, typer.Option(min=1, help="The length of a long run, in multiples of standard time.")
]
LongRuns = Annotated[int, typer.Option(min=1, help="Long runs on each wave.")]

_RECORDS = Path("build/records")
_RIVAL_RUNS = 6
_MEASURE_WAVES = ("la-50-c", "la-100-a", "la-100-b", "la-100-c")
_GENERATED_ORDERS = (50, 100, 100)
# Each capacity has its share of the sign-ups.
_FLEETS = (
    {120: 0.5, 200: 0.3, 350: 0.2},
    {80: 0.3, 130: 0.3, 200: 0.25, 400: 0.15},
    {60: 0.25, 100: 0.25, 150: 0.2, 220: 0.2, 320: 0.1},
)
_FLEET_ORDERS = (50, 100, 200)


class _Case(NamedTuple):
    """A case is a wave to be scored under one measure, with any frontier that is known for it."""

    wave: solver.Instance
    measure: str = "cv"
    known: NDArray = np.zeros((0, 2))


class _Runs(NamedTuple):
    """Runs say how often and for how long each case is searched."""

    seeds: int
    pace: float
    workers: int
    long_times: float
    long_runs: int


def los_angeles(
    seeds: Seeds = 3,
    pace: Pace = 1.0,
    workers: Workers = 2,
    only: Only = "*",
    most_orders: Annotated[int, typer.Option(min=1, help="The largest wave to run.")] = 1_000,
    search: Annotated[
        list[SearchName] | None, typer.Option(help="A search to run (all). May be repeated.")
    ] = None,
    records: Annotated[
        Path, typer.Option(help="The folder for plans that beat the best known.")
    ] = _RECORDS,
) -> None:
    """Score the default search, HybridNSGAII, PyVRP and VROOM on the Los Angeles waves."""
    waves = read_waves(only, most_orders)
    best = {name: best_known_points(name) for name in waves}
    # The largest waves go first, so that no core is idle for long at the end.
    outcomes = trials.run_all(
        {
            (label, name): group
            for name in reversed(waves)
            for chosen in search or SearchName
            for label, group in _trials(chosen, waves[name], best[name], pace, seeds).items()
        },
        workers,
    )
    labels = dict.fromkeys(label for label, _ in outcomes)
    headings = "score", "lowest run", "cheapest plan's gap", "plans", "seconds"
    summary = []
    for label in labels:
        figures = np.array([_figures(outcomes[label, name], best[name]) for name in waves])
        rows = [[name, *_cells(runs)] for name, runs in zip(waves, figures, strict=True)]
        print_table(
            f"**{label}.** Runs on each wave: {figures.shape[1]}", ["wave", *headings], rows
        )
        lowest_wave = figures[:, :, 0].mean(axis=1).min()
        summary.append([label, *_cells(np.concatenate(figures)), f"{lowest_wave:.3f}"])
    print_table("**All waves**", ["search", *headings, "lowest wave"], summary)
    runs = {name: [run for label in labels for run in outcomes[label, name]] for name in waves}
    if rows := [
        _write_records(waves[name], runs[name], best[name], records / f"{name}.json")
        for name in waves
        if any(run.records for run in runs[name])
    ]:
        headings_of_records = "wave", "plans", "hypervolume that they add"
        print_table(f"**Plans that beat the best known**, in {records}", headings_of_records, rows)


def measures(
    seeds: Seeds = 3,
    pace: Pace = 1.0,
    workers: Workers = 2,
    long_times: LongTimes = 10,
    long_runs: LongRuns = 1,
) -> None:
    """Score the search under each measure of inequity."""
    waves = [read_wave(name) for name in _MEASURE_WAVES]
    cases = {measure: [_Case(wave, measure) for wave in waves] for measure in solver.MEASURES}
    runs = _Runs(seeds, pace, workers, long_times, long_runs)
    _print_scores(f"Measures, on {', '.join(_MEASURE_WAVES)}", "measure", cases, runs)


def generated(
    seeds: Seeds = 3,
    pace: Pace = 1.0,
    workers: Workers = 2,
    long_times: LongTimes = 10,
    long_runs: LongRuns = 1,
) -> None:
    """Score the search on synthetic waves: uniform, clustered, 99% full, four vehicle sizes."""
    cases = {
        kind: [
            _Case(generate_wave(orders, seed, **shape))
            for seed, orders in enumerate(_GENERATED_ORDERS)
        ]
        for kind, shape in KINDS.items()
    }
    title = f"Synthetic waves of {', '.join(map(str, _GENERATED_ORDERS))} orders"
    _print_scores(title, "kind", cases, _Runs(seeds, pace, workers, long_times, long_runs))


def sizes(
    seeds: Seeds = 3,
    pace: Pace = 1.0,
    workers: Workers = 2,
    long_times: LongTimes = 20,
    long_runs: LongRuns = 2,
    wave_seed: Annotated[int, typer.Option(min=0, help="Another seed gives other waves.")] = 0,
) -> None:
    """Score the search on synthetic waves whose fleets have three to five sizes of vehicle."""
    cases = {}
    for row, vehicles in enumerate(_FLEETS):
        # The geographies rotate, so each meets every fleet and every count of orders once.
        for orders, geography in zip(_FLEET_ORDERS, np.roll([*Geography], row), strict=True):
            wave = generate_first_come_wave(orders, wave_seed, Geography(geography), vehicles)
            label = f"{len(vehicles)} sizes, {geography}, {orders} orders"
            cases[label] = [_Case(wave)]
    wave = solver.read_instance(shared_folder("bench/three-sizes") / "suburbs-100.json")
    known = best_known_points("suburbs-100-best-known", "bench/three-sizes")
    cases["3 sizes, `suburbs-100`"] = [_Case(wave, known=known)]
    runs = _Runs(seeds, pace, workers, long_times, long_runs)
    _print_scores("Fleets of three to five sizes", "wave", cases, runs)


def _trials(
    search: SearchName, wave: solver.Instance, best: NDArray, pace: float, seeds: int
) -> dict[str, list[Trial]]:
    """Return the trials of one search on a Los Angeles wave, under the label of each table."""
    ours = partial(trials.search, to_beat=best)
    if search is SearchName.default:
        return {
            "default, standard time": trials.seeded(ours, wave, pace, seeds),
            "default, 0.25 × standard": trials.seeded(ours, wave, pace / 4, seeds),
        }
    if search is SearchName.nsga2:
        nsga2 = partial(ours, method="nsga2")
        return {"nsga2, standard time": trials.seeded(nsga2, wave, pace, seeds)}
    if search is SearchName.pyvrp:
        pyvrp = partial(search_by_pyvrp, runs=_RIVAL_RUNS)
        return {"PyVRP, 10 × standard": trials.seeded(pyvrp, wave, 10 * pace, seeds)}
    return {"VROOM, until it stops": [partial(search_by_vroom, wave, _RIVAL_RUNS)]}


def _print_scores(title: str, heading: str, cases: Mapping[str, list[_Case]], runs: _Runs) -> None:
    """Score runs at standard time against the best of all runs on their case, long ones too."""
    paces = [runs.pace * runs.long_times] * runs.long_runs + [runs.pace] * runs.seeds
    outcomes = trials.run_all(
        {
            (label, number): [
                partial(trials.search, wave, trials.standard_seconds(wave, pace), seed, measure)
                for seed, pace in enumerate(paces)
            ]
            for label, group in cases.items()
            for number, (wave, measure, _) in enumerate(group)
        },
        runs.workers,
    )
    figures: dict[str, list[tuple[float, ...]]] = {label: [] for label in cases}
    for (label, number), own in outcomes.items():
        best = trials.best_of([*own, Outcome(cases[label][number].known, 0.0)])
        figures[label] += _figures(own[runs.long_runs :], best)
    figures["all"] = [run for own in figures.values() for run in own]
    print_table(
        f"**{title}.** Standard time, {runs.seeds} seeds, against the best of those runs "
        f"and {runs.long_runs} that took {runs.long_times:g} times as long",
        [heading, "score", "lowest run", "cheapest plan's gap", "plans"],
        ([label, *_cells(np.array(own))[:-1]] for label, own in figures.items()),
    )


def _write_records(
    wave: solver.Instance, runs: list[Outcome], best: NDArray, path: Path
) -> list[str]:
    """Check the plans that beat the best known, and add them to a file of frontier JSON."""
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
        mean_gap(gaps),
        f"{plans.mean():.0f}",
        f"{seconds.mean():.2f}",
    ]
