"""This benchmark measures what each part of the default search adds, by leaving the part out."""

import time
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np
import typer

import solver
from benchmarks.support import trials
from benchmarks.support.synthetic_waves import KINDS, generate_wave
from benchmarks.support.tables import mean_gap, print_table
from benchmarks.support.trials import Outcome, Pace, Seeds, Workers
from solver.kernels.tuning import Tuning
from solver.methods.aiming import Aiming
from solver.methods.annealing import Schedule, default_iterations, search_by_annealing
from solver.methods.effort import Effort
from solver.methods.encoding import encode
from solver.methods.search import Search
from solver.model.legs import road_km
from solver.scoring import to_genes


class Settings(NamedTuple):
    """Settings are all the parameters of one variant of the default search."""

    tuning: Tuning = Tuning()
    schedule: Schedule = Schedule()
    aiming: Aiming = Aiming()


_WITHOUT = {
    "nothing": Settings(),
    "recombining": Settings(Tuning(pairs=0.0)),
    "copying routes": Settings(Tuning(copy_rate=0.0)),
    "unloading": Settings(Tuning(most_unloaded=0.0)),
    "exchanges": Settings(schedule=Schedule(level_exchanges=0.0)),
    "rewiring": Settings(Tuning(trade_rate=0.0, tail_rate=0.0, reverse_rate=0.0, regroup_rate=0.0)),
    "the guide": Settings(Tuning(guide_strength=0.0)),
    "floors": Settings(aiming=Aiming(floor_rate=0.0)),
    "changing the weight during a run": Settings(
        Tuning(boost_step=0.0, weight_noise=1.0), Schedule(ease=1.0)
    ),
    "the fair opening": Settings(schedule=Schedule(opening_curve=0.0)),
    "levelling": Settings(schedule=Schedule(level_rate=0.0)),
}


def main(
    seeds: Seeds = 8,
    pace: Pace = 0.25,
    workers: Workers = 2,
    orders: Annotated[
        list[int] | None, typer.Option(help="A size of wave (50, 100, 400). May be repeated.")
    ] = None,
) -> None:
    """Score the search without each of its parts, on synthetic waves of every kind."""
    sizes = orders or [50, 100, 400]
    waves = [generate_wave(size, 20, **shape) for size in sizes for shape in KINDS.values()]
    starts = [solver.select_drivers(wave, at_least=len(wave.drivers)).routes for wave in waves]
    outcomes = trials.run_all(
        {
            (part, number): [
                partial(_search, wave, starts[number], settings, pace, seed)
                for seed in range(seeds)
            ]
            for number, wave in enumerate(waves)
            for part, settings in _WITHOUT.items()
        },
        workers,
    )
    best = [
        trials.best_of(run for part in _WITHOUT for run in outcomes[part, number])
        for number in range(len(waves))
    ]
    rows = []
    for part in _WITHOUT:
        runs = [(outcomes[part, number], points) for number, points in enumerate(best)]
        scores = np.array([[run.score(points) for run in group] for group, points in runs])
        margin = 1.96 * np.sqrt(scores.var(axis=1, ddof=min(seeds - 1, 1)).mean() / scores.size)
        gap = mean_gap(r.cheapest / points[0, 0] - 1 for group, points in runs for r in group)
        fairest = np.mean([run.points[-1, 1] for group, _ in runs for run in group])
        rows.append([part, f"{scores.mean():.3f} ± {margin:.3f}", gap, f"{fairest:.4f}"])
    print_table(
        f"**Left out**, on {len(waves)} synthetic waves at {pace:g} × standard time, "
        f"{seeds} seeds, against the best of all these runs",
        ["left out", "score", "cheapest plan's gap", "fairest cv"],
        rows,
    )


def _search(
    wave: solver.Instance, start: dict[str, list[str]], settings: Settings, pace: float, seed: int
) -> Outcome:
    began = time.perf_counter()
    effort = Effort(default_iterations(wave), trials.standard_seconds(wave, pace), False)
    encoding = encode(wave, road_km(wave), "cv")
    starts = encoding.from_instance(to_genes(wave, [start]))
    search = Search(encoding.problem, starts, effort, seed, tuning=settings.tuning)
    search_by_annealing(search, settings.schedule, settings.aiming)
    return Outcome(np.column_stack([search.costs, search.inequities]), time.perf_counter() - began)
