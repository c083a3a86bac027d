"""The cheapest plan on synthetic instances like CVRPLIB's X set, against long runs of PyVRP.

They follow the recipe of Uchoa, Pecin, Pessoa, Poggi, Vidal and Subramanian (2017).
"""

import csv
import json
import math
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean
from typing import Annotated, NamedTuple

import numpy as np
import pyvrp
import typer
from numpy.typing import NDArray
from pyvrp.stop import MaxRuntime

import solver
from benchmarks.support import trials
from benchmarks.support.rivals import cheapest_by_pyvrp, search_by_pyvrp
from benchmarks.support.shared_data import shared_folder
from benchmarks.support.tables import print_table
from benchmarks.support.trials import Entrant, Outcome, Pace, Seeds, Workers
from solver.formats.reading import read_as_stated
from solver.solving import load_kernels

_SIDE = 1_000
_CVRP_TIMES = (1, 2)
_RIVAL_TIMES_STANDARD = 20
_ENTRANTS: dict[str, Entrant] = {"default": trials.search, "PyVRP": search_by_pyvrp}
_TIMES_STANDARD = 2
_BUDGET = 0.025
_WAVES = ("la-50-c", "la-100-a", "la-100-b", "la-100-c", "la-118-road")
_SPEED_KMH = 30
_SERVICE_MINUTES = 2
_SHARE_OF_LONGEST = 0.8
_SPARE_DRIVERS = 10
# By multiple of standard time.
_TIMED_ENTRANTS: dict[int, Entrant] = {10: search_by_pyvrp, 1: trials.search}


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


def cvrp(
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
            for times in _CVRP_TIMES
        },
        workers,
    )

    def gaps(*numbers: int) -> list[str]:
        return [
            trials.mean_gap(r.cheapest / rivals[n][0] - 1 for n in numbers for r in outcomes[n, t])
            for t in _CVRP_TIMES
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


def ovrp(seeds: Seeds = 3, pace: Pace = 1.0, workers: Workers = 2) -> None:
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


def windows(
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


def fleets(
    seeds: Seeds = 3,
    pace: Pace = 1.0,
    only: Annotated[str, typer.Option(help="A pattern for the files' names.")] = "*",
) -> None:
    """Compare cheapest plans for mixed fleets with the best known and PyVRP's, one at a time."""
    trials.load_kernels()
    rows, gaps = [], []
    for solution in sorted(shared_folder("bench/fleets").glob(f"{only}.sol")):
        published = read_published(solution)
        seconds = trials.standard_seconds(published.closed, pace * _TIMES_STANDARD)
        gaps.append(np.array([_gaps(published, seconds, seed) for seed in range(seeds)]))
        sizes = len(published.closed.orders), len(published.closed.drivers)
        rows.append([solution.stem, *sizes, *map(trials.mean_gap, gaps[-1].T)])
    print_table(
        f"**Mixed fleets.** Cost above the best known, twice standard time, mean of {seeds} seeds",
        ["instance", "orders", "drivers", "default", "PyVRP"],
        [*rows, ["all", "", "", *map(trials.mean_gap, np.vstack(gaps).T)]],
    )


def _gaps(published: Published, seconds: float, seed: int) -> list[float]:
    ours = solver.solve(published.closed, seed=seed, seconds=seconds).cheapest.cost
    theirs = cheapest_by_pyvrp(published.closed, seconds, seed)
    return [cost / published.best_cost - 1 for cost in (ours, theirs)]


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


def time_limits(seeds: Seeds = 3, pace: Pace = 1.0, workers: Workers = 2) -> None:
    """Compare cheapest plans under route time limits with PyVRP's at ten times the time."""
    waves = {name: timed_wave(name) for name in _WAVES}
    outcomes = trials.run_all(
        {
            (name, times): [
                partial(run, wave, trials.standard_seconds(wave, pace * times), seed)
                for seed in range(seeds)
            ]
            for name, wave in waves.items()
            for times, run in _TIMED_ENTRANTS.items()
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


def bound(
    seconds: Annotated[float, typer.Option(min=0.1, help="For each wave.")] = 55.0,
    most_orders: Annotated[int, typer.Option(help="Of the waves to bound.")] = 118,
) -> None:
    """Bound each Los Angeles wave's least cost, and give the gap to its best known cost."""
    names = sorted(path.stem for path in shared_folder("bench/waves").glob("*.json"))
    waves = sorted(
        ((name, trials.read_wave(name)) for name in names), key=lambda w: len(w[1].orders)
    )
    solver.lower_bound(waves[0][1], 0.1)  # compiles
    rows, gaps = [], []
    for name, wave in (named for named in waves if len(named[1].orders) <= most_orders):
        began, best = time.perf_counter(), trials.best_known(name)[0]["cost"]
        bound = solver.lower_bound(wave, seconds)
        gaps.append(1 - bound / best)
        took = f"{time.perf_counter() - began:.1f}"
        rows.append([name, f"{best:.2f}", f"{bound:.2f}", f"{gaps[-1]:.2%}", took])
        typer.echo(" ".join(rows[-1]), err=True)
    print_table(
        f"**Lower bound** in at most {seconds:g} s",
        ["wave", "best known", "bound", "gap", "seconds"],
        [*rows, ["mean", "", "", f"{fmean(gaps):.2%}", ""]],
    )
