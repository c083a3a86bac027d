"""Published instances with delivery windows: the cheapest plan, and what a budget buys."""

import time
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer

import solver
from benchmarks import trials
from benchmarks.rival import search_by_pyvrp
from benchmarks.shared_data import shared_folder
from benchmarks.tables import print_table
from benchmarks.trials import Pace, Seeds
from solver.formats.reading import read_as_stated
from solver.solving import load_kernels

_TIMES_STANDARD = 2
_BUDGET = 0.025


class Published(NamedTuple):
    """An instance with the drivers of its best known plan, and what that costs with the return."""

    closed: solver.Instance
    best_cost: float

    @property
    def open(self) -> solver.Instance:
        return self.closed.model_copy(update={"return_to_depot": False})


def read_published(solution: Path) -> Published:
    (path,) = (p for p in solution.parent.glob(f"{solution.stem}.*") if p != solution)
    instance, (routes,) = read_as_stated(path, True).instance, solver.read_plans(solution)
    # The competition set no limit on vehicles, so a plan may use more than its file lists.
    listed = {driver.id: driver for driver in instance.drivers}
    fleet = (listed.get(id_, instance.drivers[0]).model_copy(update={"id": id_}) for id_ in routes)
    instance = instance.with_drivers(fleet)
    return Published(instance, solver.frontier_of(instance, [routes]).cheapest.cost)


def main(
    seeds: Seeds = 3,
    pace: Pace = 1.0,
    only: Annotated[str, typer.Option(help="A pattern for the files' names.")] = "*",
) -> None:
    """Compare cheapest plans under windows with PyVRP's and the best known, one after another."""
    costs, budgets = [], []
    for solution in sorted(shared_folder("bench/windows").glob(f"{only}.sol")):
        published = read_published(solution)
        load_kernels(published.closed, "annealing")
        seconds = trials.standard_seconds(published.closed, pace * _TIMES_STANDARD)
        runs = np.array([_run(published, seconds, seed) for seed in range(seeds)])
        name = solution.stem.removeprefix("ORTEC-VRPTW-ASYM-").split("-")[0]
        sizes = len(published.closed.orders), len(published.closed.drivers)
        costs.append((name, sizes, runs[:, :2]))
        budgets.append((name, runs[:, 2:].mean(axis=0)))
    ortec = [gaps for name, _, gaps in costs if not name.startswith("PR")]
    means = [["ORTEC", "", "", *map(trials.mean_gap, np.vstack(ortec).T)]] if ortec else []
    print_table(
        f"**Cheapest plan under windows**, twice standard time, mean of {seeds} seeds",
        ["instance", "orders", "drivers", "open: above PyVRP", "with return: above best known"],
        [*([name, *sizes, *map(trials.mean_gap, gaps.T)] for name, sizes, gaps in costs), *means],
    )
    print_table(
        f"**What {_BUDGET:.1%} buys** on the open routes of those runs",
        ["instance", "cv of the cheapest", "cv within budget", "improvement", "plans", "CPU share"],
        [[n, *map(format, row, (".3f", ".3f", ".0%", ".0f", ".0%"))] for n, row in budgets],
    )


def _run(published: Published, seconds: float, seed: int) -> list[float]:
    """The CPU share shows whether the search had a core to itself."""
    began = time.process_time()
    frontier = solver.solve(published.open, seed=seed, seconds=seconds)
    cpu_share = (time.process_time() - began) / seconds
    rival = search_by_pyvrp(published.open, seconds, seed).cheapest
    closed = solver.solve(published.closed, seed=seed, seconds=seconds).cheapest
    cheapest, chosen = frontier.cheapest, frontier.within_budget(_BUDGET)
    return [
        cheapest.cost / rival - 1 if np.isfinite(rival) else np.nan,
        closed.cost / published.best_cost - 1,
        cheapest.inequity,
        chosen.inequity,
        frontier.improvement(chosen) or 0.0,
        len(frontier.plans),
        cpu_share,
    ]
