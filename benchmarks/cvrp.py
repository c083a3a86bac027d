"""The cheapest plan on synthetic instances like CVRPLIB's X set, against long runs of PyVRP.

They follow the recipe of Uchoa, Pecin, Pessoa, Poggi, Vidal and Subramanian (2017).
"""

import json
import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import pyvrp
import typer
from numpy.typing import NDArray
from pyvrp.stop import MaxRuntime

import solver
from benchmarks import trials
from benchmarks.tables import print_table
from benchmarks.trials import Pace, Seeds, Workers

_SIDE = 1_000
_TIMES_STANDARD = (1, 2)
_RIVAL_TIMES_STANDARD = 20


class Recipe(NamedTuple):
    orders: int
    depot: tuple[int, int]
    clustered: float  # the share of stops that lie round a few seeds
    sizes: tuple[int, int]
    route_length: float


_RECIPES = (
    Recipe(100, (310, 720), 0.5, (1, 100), 4),
    Recipe(150, (500, 500), 1.0, (5, 10), 12),
    Recipe(200, (0, 0), 0.0, (1, 1), 20),
    Recipe(250, (500, 500), 0.5, (50, 100), 9),
    Recipe(300, (820, 240), 0.0, (1, 100), 24),
    Recipe(400, (0, 0), 1.0, (1, 10), 14),
    Recipe(500, (500, 500), 0.0, (1, 100), 7),
    Recipe(700, (150, 600), 0.5, (1, 10), 18),
)


class Drawn(NamedTuple):
    points: NDArray  # the depot first
    sizes: NDArray
    capacity: int

    @property
    def km(self) -> NDArray:
        return np.linalg.norm(self.points[:, None] - self.points, axis=2).round().astype(int)

    def instance(self, vehicles: int) -> solver.Instance:
        return solver.Instance(
            orders=tuple(solver.Order(id=str(n), size=s) for n, s in enumerate(self.sizes)),
            drivers=tuple(
                solver.Driver(id=str(n), capacity=self.capacity) for n in range(vehicles)
            ),
            distances=self.km.tolist(),
            return_to_depot=True,
        )


def main(
    seeds: Seeds = 3,
    pace: Pace = 1.0,
    workers: Workers = 2,
    keep: Annotated[
        Path | None, typer.Option(help="A file that keeps PyVRP's results for the next time.")
    ] = None,
) -> None:
    """Compare cheapest plans of closed routes with PyVRP's in twenty times standard time."""
    if keep and keep.exists():
        rivals = json.loads(keep.read_bytes())
    else:
        with ProcessPoolExecutor(workers, get_context("spawn")) as pool:
            rivals = list(pool.map(partial(_by_pyvrp, pace=pace), _RECIPES[::-1]))[::-1]
        if keep:
            keep.write_text(json.dumps(rivals), encoding="utf-8")
    waves = [draw(r).instance(fleet) for r, (_, fleet) in zip(_RECIPES, rivals, strict=True)]
    outcomes = trials.run_all(
        {
            (number, times): [
                partial(trials.search, wave, trials.standard_seconds(wave, pace * times), seed)
                for seed in range(seeds)
            ]
            for number, wave in reversed([*enumerate(waves)])
            for times in _TIMES_STANDARD
        },
        workers,
    )

    def gaps(*numbers: int) -> list[str]:
        return [
            trials.mean_gap(r.cheapest / rivals[n][0] - 1 for n in numbers for r in outcomes[n, t])
            for t in _TIMES_STANDARD
        ]

    rows = [
        [len(wave.orders), len(wave.drivers), f"{_fill(wave):.1%}", *gaps(number)]
        for number, wave in enumerate(waves)
    ]
    print_table(
        f"**Cheapest plan above PyVRP's** in {_RIVAL_TIMES_STANDARD} times standard time, "
        f"mean of {seeds} seeds",
        ["orders", "drivers", "full", "at standard time", "at twice that"],
        [*rows, ["all", "", "", *gaps(*range(len(waves)))]],
    )


def draw(recipe: Recipe) -> Drawn:
    rng = np.random.default_rng(recipe.orders)
    points = rng.integers(_SIDE + 1, size=(recipe.orders, 2))
    seeds = points[: rng.integers(3, 9)]
    for row in range(len(seeds), round(recipe.clustered * recipe.orders)):
        while rng.random() > np.exp(-np.linalg.norm(seeds - points[row], axis=1) / 40).sum():
            points[row] = rng.integers(_SIDE + 1, size=2)
    sizes = rng.integers(*recipe.sizes, size=recipe.orders, endpoint=True)
    capacity = math.ceil(recipe.route_length * sizes.mean())
    return Drawn(np.vstack([recipe.depot, points]), sizes, capacity)


def _by_pyvrp(recipe: Recipe, pace: float) -> tuple[int, int]:
    """Its cost and its number of routes, with its own defaults and any number of vehicles."""
    drawn = draw(recipe)
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(*point) for point in drawn.points.tolist()],
        clients=[pyvrp.Client(n, [size]) for n, size in enumerate(drawn.sizes.tolist(), start=1)],
        depots=[pyvrp.Depot(0)],
        vehicle_types=[pyvrp.VehicleType(recipe.orders, [drawn.capacity])],
        distance_matrices=[drawn.km],
        duration_matrices=[0 * drawn.km],
    )
    seconds = pace * _RIVAL_TIMES_STANDARD * recipe.orders / 100
    best = pyvrp.solve(data, MaxRuntime(seconds), 0, False).best
    if not best.is_feasible():
        raise typer.BadParameter(f"PyVRP found no plan for {recipe.orders} orders; raise --pace")
    return best.distance(), best.num_routes()


def _fill(wave: solver.Instance) -> float:
    return sum(order.size for order in wave.orders) / sum(d.capacity for d in wave.drivers)
