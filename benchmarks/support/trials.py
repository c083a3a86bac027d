"""Timed searches, one to a core, and how their frontiers are scored."""

import json
import time
from collections.abc import Callable, Hashable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Annotated, Any, NamedTuple, TypeVar

import moocore
import numpy as np
import typer
from numpy.typing import NDArray
from rich.console import Console
from rich.progress import track

import solver
from benchmarks.support.shared_data import shared_folder
from benchmarks.support.synthetic_waves import generate_wave

Seeds = Annotated[int, typer.Option(min=1, help="Runs of each search.")]
Workers = Annotated[int, typer.Option(min=1, help="Searches at once; at most one per core.")]
Pace = Annotated[float, typer.Option(min=0.001, help="Standard time, in seconds per 100 orders.")]
_ROUNDING = 1e-6
Key = TypeVar("Key", bound=Hashable)


class Outcome(NamedTuple):
    points: NDArray  # (cost, inequity) rows, cheapest first; none if no plan was found
    seconds: float
    records: tuple[dict[str, Any], ...] = ()  # its plans that beat the best known

    @property
    def cheapest(self) -> float:
        return self.points[0, 0] if len(self.points) else np.inf

    def score(self, best: NDArray) -> float:
        """Hypervolume as a share of ``best``'s, up to 1.1 times the figures of its cheapest."""
        if not len(self.points):
            return 0.0
        ours, theirs = (moocore.hypervolume(p, ref=1.1 * best[0]) for p in (self.points, best))
        return ours / theirs


# Of an instance, seconds and a seed.
Entrant = Callable[[solver.Instance, float, int], Outcome]


def standard_seconds(instance: solver.Instance, pace: float) -> float:
    return pace * len(instance.orders) / 100


def search(
    instance: solver.Instance,
    seconds: float,
    seed: int,
    measure: str = "cv",
    method: str = "auto",
    to_beat: NDArray | None = None,
) -> Outcome:
    began = time.perf_counter()
    frontier = solver.solve(instance, measure, seed, seconds, method=method)
    seconds = time.perf_counter() - began
    records = [] if to_beat is None else [p for p in frontier.plans if beats(p, to_beat)]
    return Outcome(points_of(frontier), seconds, tuple(plan.to_dict() for plan in records))


def beats(plan: solver.Plan, points: NDArray) -> bool:
    """Whether none of the points is as good, rounding apart."""
    return not (points <= np.add([plan.cost, plan.inequity], _ROUNDING)).all(axis=1).any()


def points_of(frontier: solver.Frontier) -> NDArray:
    return np.array([(plan.cost, plan.inequity) for plan in frontier.plans])


def best_of(outcomes: Iterable[Outcome]) -> NDArray:
    """The nondominated points of several runs together, cheapest first."""
    points = moocore.filter_dominated(np.vstack([outcome.points for outcome in outcomes]))
    return points[points[:, 0].argsort()]


def run_all(
    trials: Mapping[Key, list[Callable[[], Outcome]]], workers: int
) -> dict[Key, list[Outcome]]:
    """Run each list of trials, in processes that have loaded the kernels already."""
    load_kernels()
    with ProcessPoolExecutor(workers, get_context("spawn"), load_kernels) as pool:
        futures = {key: [pool.submit(trial) for trial in group] for key, group in trials.items()}
        groups = track(futures.items(), "Searching", console=Console(stderr=True), transient=True)
        return {key: [future.result() for future in group] for key, group in groups}


def load_kernels() -> None:
    for method in "annealing", "nsga2":
        solver.solve(generate_wave(25, seed=0), seconds=0.05, method=method)


def read_wave(name: str) -> solver.Instance:
    return solver.read_instance(shared_folder("bench/waves") / f"{name}.json")


def best_known(name: str) -> list[dict]:
    """The plans of a wave's best known frontier, cheapest first."""
    return json.loads((shared_folder("bench/best-known") / f"{name}.json").read_bytes())["plans"]


def mean_gap(gaps: Iterable[float]) -> str:
    """The mean as a percentage. Runs that found no plan are left out, and counted."""
    every = np.fromiter(gaps, float)
    found = every[np.isfinite(every)]
    if not len(found):
        return "no plan"
    missing = len(every) - len(found)
    return f"{found.mean():z.2%}" + (f" (no plan in {missing} of {len(every)})" if missing else "")
