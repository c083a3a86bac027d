"""The cheapest plan on the classic open-route instances."""

import csv
from functools import partial

import solver
from benchmarks import trials
from benchmarks.rival import search_by_pyvrp
from benchmarks.shared_data import shared_folder
from benchmarks.tables import print_table
from benchmarks.trials import Entrant, Pace, Seeds, Workers

_ENTRANTS: dict[str, Entrant] = {"default": trials.search, "PyVRP": search_by_pyvrp}
_TIMES_STANDARD = 2


def main(seeds: Seeds = 3, pace: Pace = 1.0, workers: Workers = 2) -> None:
    """Compare cheapest plans with the best known, at twice standard time."""
    folder = shared_folder("bench/ovrp")
    instances, best = {}, {}
    for row in csv.DictReader((folder / "best-known.csv").read_text("utf-8").splitlines()):
        instance = solver.read_instance(folder / row["file"])
        capacity = instance.drivers[0].capacity
        fleet = (solver.Driver(id=f"d{n}", capacity=capacity) for n in range(int(row["vehicles"])))
        instances[instance.name] = instance.with_drivers(fleet)
        best[instance.name] = float(row["cost"])
    outcomes = trials.run_all(
        {
            (name, entrant): [
                partial(run, wave, trials.standard_seconds(wave, pace * _TIMES_STANDARD), seed)
                for seed in range(seeds)
            ]
            for name, wave in instances.items()
            for entrant, run in _ENTRANTS.items()
        },
        workers,
    )

    def gaps(*names: str) -> list[str]:
        return [
            trials.mean_gap(run.cheapest / best[n] - 1 for n in names for run in outcomes[n, who])
            for who in _ENTRANTS
        ]

    rows = [[name, len(wave.orders), best[name], *gaps(name)] for name, wave in instances.items()]
    print_table(
        f"**Cheapest plan above best known**, twice standard time, mean of {seeds} seeds",
        ["instance", "orders", "best known", *_ENTRANTS],
        [*rows, ["all", "", "", *gaps(*instances)]],
    )
