"""Searches at standard time, each judged against a long run on the same wave and measure."""

from collections.abc import Mapping
from functools import partial

import numpy as np

import solver
from benchmarks import trials
from benchmarks.generated import KINDS, generate_wave
from benchmarks.tables import print_table
from benchmarks.trials import Pace, Seeds, Workers

_TIMES_STANDARD = 10
_MEASURE_WAVES = ("la-50-c", "la-100-a", "la-100-b", "la-100-c")
_GENERATED_ORDERS = (50, 100, 100)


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
