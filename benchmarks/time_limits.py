"""The cheapest plan under route time limits, against PyVRP's."""

from functools import partial

import numpy as np

import solver
from benchmarks import trials
from benchmarks.rival import search_by_pyvrp
from benchmarks.tables import print_table
from benchmarks.trials import Entrant, Outcome, Pace, Seeds, Workers

_WAVES = ("la-50-c", "la-100-a", "la-100-b", "la-100-c", "la-118-road")
_SPEED_KMH = 30
_SERVICE_MINUTES = 2
_SHARE_OF_LONGEST = 0.8
_SPARE_DRIVERS = 10
# By multiple of standard time.
_ENTRANTS: dict[int, Entrant] = {10: search_by_pyvrp, 1: trials.search}


def timed_wave(name: str) -> solver.Instance:
    """The wave with a limit that its best known plan breaks, and the drivers that then takes."""
    wave = trials.read_wave(name)
    orders = tuple(o.model_copy(update={"service_minutes": _SERVICE_MINUTES}) for o in wave.orders)
    wave = wave.model_copy(update={"orders": orders, "speed_kmh": _SPEED_KMH})
    cheapest = solver.frontier_of(wave, [trials.best_known(name)[0]["routes"]]).cheapest
    limit = round(_SHARE_OF_LONGEST * max(work.minutes or 0 for work in cheapest.workloads))
    smallest = min(driver.capacity for driver in wave.drivers)
    spares = (solver.Driver(id=f"spare-{n}", capacity=smallest) for n in range(_SPARE_DRIVERS))
    queue = (d.model_copy(update={"max_minutes": limit}) for d in (*wave.drivers, *spares))
    return solver.select_drivers(wave.with_drivers(queue)).instance


def main(seeds: Seeds = 3, pace: Pace = 1.0, workers: Workers = 2) -> None:
    """Compare cheapest plans under route time limits with PyVRP's at ten times the time."""
    waves = {name: timed_wave(name) for name in _WAVES}
    outcomes = trials.run_all(
        {
            (name, times): [
                partial(run, wave, trials.standard_seconds(wave, pace * times), seed)
                for seed in range(seeds)
            ]
            for name, wave in waves.items()
            for times, run in _ENTRANTS.items()
        },
        workers,
    )
    rows, gaps = [], []
    for name, wave in waves.items():
        ours, theirs = _mean_cost(outcomes[name, 1]), _mean_cost(outcomes[name, 10])
        gaps.append(ours / theirs - 1)
        found = f"{sum(len(run.points) for run in outcomes[name, 10])} of {seeds}"
        costs = f"{ours:.2f}", f"{theirs:.2f}".replace("nan", "no plan")
        limit = f"{wave.drivers[0].max_minutes:g}"
        rows.append([name, len(wave.drivers), limit, *costs, found, trials.mean_gap(gaps[-1:])])
    print_table(
        f"**Route time limits** at {_SHARE_OF_LONGEST:.0%} of the longest unlimited route "
        f"({_SPEED_KMH} km/h, {_SERVICE_MINUTES} minutes a stop). Cheapest plan at standard time "
        f"and PyVRP's at ten times it, mean of {seeds} seeds",
        ["wave", "drivers", "minutes", "default", "PyVRP", "PyVRP's runs with a plan", "gap"],
        [*rows, ["all", *[""] * 5, trials.mean_gap(gaps)]],
    )


def _mean_cost(runs: list[Outcome]) -> float:
    costs = [run.cheapest for run in runs if len(run.points)]
    return float(np.mean(costs)) if costs else np.nan
