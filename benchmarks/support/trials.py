"""This module runs timed searches, one to a core, and scores their frontiers."""

import time
from collections.abc import Callable, Hashable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Annotated, Any, NamedTuple, TypeVar

import moocore
import numpy as np
import typer
from numpy.typing import NDArray
from rich.console import Console
from rich.progress import track

import solver
from benchmarks.support.synthetic_waves import generate_wave

Seeds = Annotated[int, typer.Option(min=1, help="Runs of each search.")]
Workers = Annotated[int, typer.Option(min=1, help="Searches at once, at most one per core.")]
Pace = Annotated[float, typer.Option(min=0.001, help="Standard time, in seconds per 100 orders.")]
Only = Annotated[str, typer.Option(help="A pattern for the names of the instances to run.")]
_ROUNDING = 1e-6
Key = TypeVar("Key", bound=Hashable)


class Outcome(NamedTuple):
    """An outcome is the frontier that one search found, and the seconds that it took."""

    points: NDArray  # (cost, inequity) rows, cheapest first; none if no plan was found
    seconds: float
    records: tuple[dict[str, Any], ...] = ()  # its plans that beat the best known

    @property
    def cheapest(self) -> float:
        """Return the cost of the cheapest plan, or infinity if no plan was found."""
        return self.points[0, 0] if len(self.points) else np.inf

    def score(self, best: NDArray) -> float:
        """Return the hypervolume as a share of ``best``'s, up to 1.1 times its cheapest plan."""
        if not len(self.points):
            return 0.0
        ours, theirs = (moocore.hypervolume(p, ref=1.1 * best[0]) for p in (self.points, best))
        return ours / theirs


# A search takes an instance, seconds and a seed. A trial is a search with its arguments.
Search = Callable[[solver.Instance, float, int], Outcome]
Trial = Callable[[], Outcome]


def standard_seconds(instance: solver.Instance, pace: float) -> float:
    """Return an instance's seconds of search, at ``pace`` seconds per 100 orders."""
    return pace * len(instance.orders) / 100


def search(
    instance: solver.Instance,
    seconds: float,
    seed: int,
    measure: str = "cv",
    method: str = "auto",
    to_beat: NDArray | None = None,
) -> Outcome:
    """Run dzwp's solver for the given seconds, and keep its plans that beat ``to_beat``."""
    began = time.perf_counter()
    frontier = solver.solve(instance, measure, seed, seconds, method=method)
    seconds = time.perf_counter() - began
    records = [] if to_beat is None else [p for p in frontier.plans if beats(p, to_beat)]
    return Outcome(points_of(frontier), seconds, tuple(plan.to_dict() for plan in records))


def beats(plan: solver.Plan, points: NDArray) -> bool:
    """Say whether none of the points is as good as the plan, rounding apart."""
    return not (points <= np.add([plan.cost, plan.inequity], _ROUNDING)).all(axis=1).any()


def points_of(frontier: solver.Frontier) -> NDArray:
    """Return a frontier's plans as (cost, inequity) rows, cheapest first."""
    return np.array([(plan.cost, plan.inequity) for plan in frontier.plans])


def nondominated(points: NDArray) -> NDArray:
    """Return the (cost, inequity) rows that no other row beats, cheapest first."""
    points = moocore.filter_dominated(points) if len(points) else points
    return points[points[:, 0].argsort()]


def best_of(outcomes: Iterable[Outcome]) -> NDArray:
    """Return the frontier of several runs together, cheapest first."""
    return nondominated(np.vstack([outcome.points for outcome in outcomes]))


def seeded(search: Search, instance: solver.Instance, pace: float, seeds: int) -> list[Trial]:
    """Return a trial for each seed, with ``pace`` seconds per 100 orders."""
    seconds = standard_seconds(instance, pace)
    return [partial(search, instance, seconds, seed) for seed in range(seeds)]


def run_all(trials: Mapping[Key, list[Trial]], workers: int) -> dict[Key, list[Outcome]]:
    """Run each list of trials, in processes that have loaded the kernels already."""
    load_kernels()
    with ProcessPoolExecutor(workers, get_context("spawn"), load_kernels) as pool:
        futures = {key: [pool.submit(trial) for trial in group] for key, group in trials.items()}
        groups = track(futures.items(), "Searching", console=Console(stderr=True), transient=True)
        return {key: [future.result() for future in group] for key, group in groups}


def load_kernels() -> None:
    """Compile or load the kernels of both searches, so that no trial's time includes that."""
    for method in "annealing", "nsga2":
        solver.solve(generate_wave(25, seed=0), seconds=0.05, method=method)
