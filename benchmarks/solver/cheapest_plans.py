"""These benchmarks compare the cheapest plan with the best known, with rivals and with a bound."""

import csv
import math
import time
from collections.abc import Mapping, Sequence
from enum import StrEnum
from functools import partial
from statistics import fmean
from typing import Annotated

import numpy as np
import typer
from numpy.typing import NDArray

import solver
from benchmarks.support import trials
from benchmarks.support.rivals import search_by_pyvrp, search_by_vroom
from benchmarks.support.shared_data import (
    Published,
    best_known,
    read_published,
    read_wave,
    read_waves,
    shared_files,
    shared_folder,
)
from benchmarks.support.tables import mean_gap, print_table
from benchmarks.support.trials import Only, Outcome, Pace, Search, Seeds, Trial, Workers
from solver.solving import load_kernels

SearchName = StrEnum("SearchName", ["default", "pyvrp", "vroom"])
Searches = Annotated[
    list[SearchName] | None, typer.Option(help="A search to run (all). May be repeated.")
]
_Groups = dict[tuple[str, str], list[Trial]]  # by instance and column

_TIMES_STANDARD = 2
_VROOM = "VROOM"
_SPARE_SHARE = 0.2
_UNCONFIRMED = "C5"  # its best known cost is in doubt
_BUDGET = 0.025

_TIMED_WAVES = ("la-50-c", "la-100-a", "la-100-b", "la-100-c", "la-118-road")
_SPEED_KMH = 30
_SERVICE_MINUTES = 2
_SHARE_OF_LONGEST = 0.8
_SPARE_DRIVERS = 10
# Each search has this multiple of standard time.
_TIMED_SEARCHES: dict[int, Search] = {10: search_by_pyvrp, 1: trials.search}


def cvrp(
    seeds: Seeds = 3,
    pace: Pace = 1.0,
    workers: Workers = 2,
    only: Only = "*",
    search: Searches = None,
) -> None:
    """Compare cheapest plans with the best known on eight instances of CVRPLIB's X set."""
    solutions = shared_files("bench/cvrp", f"{only}.sol")
    published = {path.stem: read_published(path, rounded=True) for path in solutions}
    groups: _Groups = {}
    for name, (wave, _) in published.items():
        if SearchName.default in (search or SearchName):
            groups[name, "default, standard time"] = trials.seeded(trials.search, wave, pace, seeds)
        # The X set has no limit on vehicles, and the rivals are made for that.
        groups |= _trials(name, wave, _with_spares(wave), search, pace, seeds)
    _print_gaps("CVRPLIB's X set", published, trials.run_all(groups, workers), seeds)


def ovrp(
    seeds: Seeds = 3,
    pace: Pace = 1.0,
    workers: Workers = 2,
    only: Only = "*",
    search: Searches = None,
) -> None:
    """Compare cheapest plans with the best known on the classic instances with open routes."""
    lines = (shared_folder("bench/ovrp") / "best-known.csv").read_text("utf-8").splitlines()
    listed, published = {row["file"]: row for row in csv.DictReader(lines)}, {}
    groups: _Groups = {}
    for path in shared_files("bench/ovrp", f"{only}.vrp"):
        row, wave = listed[path.name], solver.read_instance(path)
        capacity = wave.drivers[0].capacity
        fleet = (solver.Driver(id=f"d{n}", capacity=capacity) for n in range(int(row["vehicles"])))
        wave = wave.with_drivers(fleet)
        published[path.stem] = Published(wave, float(row["cost"]))
        groups |= _trials(path.stem, wave, wave, search, pace, seeds)
    _print_gaps("Open routes", published, trials.run_all(groups, workers), seeds)


def fleets(
    seeds: Seeds = 3,
    pace: Pace = 1.0,
    workers: Workers = 2,
    only: Only = "*",
    search: Searches = None,
) -> None:
    """Compare cheapest plans with the best known where each vehicle has its own cost per km."""
    published = {p.stem: read_published(p) for p in shared_files("bench/fleets", f"{only}.sol")}
    groups: _Groups = {}
    for name, (wave, _) in published.items():
        groups |= _trials(name, wave, wave, search, pace, seeds)
    _print_gaps("Mixed fleets", published, trials.run_all(groups, workers), seeds)


def _with_spares(wave: solver.Instance) -> solver.Instance:
    count = math.ceil(_SPARE_SHARE * len(wave.drivers))
    spares = (wave.drivers[0].model_copy(update={"id": f"spare-{n}"}) for n in range(count))
    return wave.with_drivers([*wave.drivers, *spares])


def _trials(
    name: str,
    wave: solver.Instance,
    for_rivals: solver.Instance,
    chosen: Sequence[SearchName] | None,
    pace: float,
    seeds: int,
) -> _Groups:
    """Return the trials of the chosen searches, under the instance's name and their column."""
    seeded = partial(trials.seeded, pace=pace * _TIMES_STANDARD, seeds=seeds)
    columns: dict[SearchName, tuple[str, list[Trial]]] = {
        SearchName.default: ("default, 2 × standard", seeded(trials.search, wave)),
        SearchName.pyvrp: ("PyVRP, 2 × standard", seeded(search_by_pyvrp, for_rivals)),
        SearchName.vroom: (_VROOM, [partial(search_by_vroom, for_rivals)]),
    }
    return {(name, label): group for label, group in map(columns.__getitem__, chosen or columns)}


def _print_gaps(
    title: str,
    published: Mapping[str, Published],
    outcomes: Mapping[tuple[str, str], list[Outcome]],
    seeds: int,
) -> None:
    """Print each search's gap to the best known cost, and how long VROOM took."""
    labels = dict.fromkeys(label for _, label in outcomes)

    def cells(*names: str) -> list[str]:
        gaps = [
            mean_gap(r.cheapest / published[n].best_cost - 1 for n in names for r in outcomes[n, s])
            for s in labels
        ]
        if _VROOM not in labels:
            return gaps
        return [*gaps, f"{fmean(outcomes[name, _VROOM][0].seconds for name in names):.1f}"]

    rows = [
        [name, len(wave.orders), len(wave.drivers), f"{best_cost:,.2f}", *cells(name)]
        for name, (wave, best_cost) in published.items()
    ]
    rows.append(["all", "", "", "", *cells(*published)])
    if _UNCONFIRMED in published and (others := published.keys() - {_UNCONFIRMED}):
        rows.append([f"all but {_UNCONFIRMED}", "", "", "", *cells(*others)])
    seconds = ["VROOM's seconds"] if _VROOM in labels else []
    print_table(
        f"**{title}.** The cheapest plan's cost above the best known, mean of {seeds} seeds",
        ["instance", "orders", "drivers", "best known", *labels, *seconds],
        rows,
    )


def windows(seeds: Seeds = 3, pace: Pace = 1.0, only: Only = "*") -> None:
    """Compare cheapest plans under delivery windows with PyVRP's, VROOM's and the best known."""
    costs, ortec, budgets = [], [], []
    for solution in shared_files("bench/windows", f"{only}.sol"):
        closed, best_cost = read_published(solution)
        wave = closed.model_copy(update={"return_to_depot": False})
        load_kernels(closed, "annealing")
        seconds = trials.standard_seconds(wave, pace * _TIMES_STANDARD)
        runs = np.array([_run_with_windows(wave, closed, seconds, seed) for seed in range(seeds)])
        ours, pyvrp, with_return = runs.T[:3]
        gaps = [_gaps(ours, pyvrp), with_return / best_cost - 1]
        cells = [*map(mean_gap, gaps), "", ""]
        # VROOM cannot limit a route's time with its waiting, as the other instances need.
        if solution.stem.startswith("ORTEC"):
            vroom = search_by_vroom(wave)
            ortec.append([*gaps, _gaps(ours, vroom.cheapest)])
            cells[2:] = mean_gap(ortec[-1][-1]), f"{vroom.seconds:.1f}"
        name = solution.stem.removeprefix("ORTEC-VRPTW-ASYM-").split("-")[0]
        costs.append([name, len(wave.orders), len(wave.drivers), *cells])
        budgets.append((name, runs[:, 3:].mean(axis=0)))
    if ortec:
        costs.append(["ORTEC", "", "", *map(mean_gap, np.hstack(ortec)), ""])
    headings = "open: above PyVRP", "with return: above best known", "open: above VROOM"
    print_table(
        f"**Cheapest plan under windows**, twice standard time, mean of {seeds} seeds",
        ["instance", "orders", "drivers", *headings, "VROOM's seconds"],
        costs,
    )
    print_table(
        f"**What {_BUDGET:.1%} buys** on the open routes of those runs",
        ["instance", "cv of the cheapest", "cv within budget", "improvement", "plans", "CPU share"],
        [[n, *map(format, row, (".3f", ".3f", ".0%", ".0f", ".0%"))] for n, row in budgets],
    )


def _run_with_windows(
    wave: solver.Instance, closed: solver.Instance, seconds: float, seed: int
) -> list[float]:
    """Return our cost, PyVRP's and ours with the return, then the figures of the budget's table.

    The CPU share shows whether the search had a core to itself.
    """
    began = time.process_time()
    frontier = solver.solve(wave, seed=seed, seconds=seconds)
    cpu_share = (time.process_time() - began) / seconds
    cheapest, chosen = frontier.cheapest, frontier.within_budget(_BUDGET)
    return [
        cheapest.cost,
        search_by_pyvrp(wave, seconds, seed).cheapest,
        solver.solve(closed, seed=seed, seconds=seconds).cheapest.cost,
        cheapest.inequity,
        chosen.inequity,
        frontier.improvement(chosen) or 0.0,
        len(frontier.plans),
        cpu_share,
    ]


def _gaps(ours: NDArray, theirs: NDArray | float) -> NDArray:
    """Return our costs above a rival's, with NaN where the rival found no plan."""
    return np.where(np.isfinite(theirs), ours / theirs - 1, np.nan)


def _timed_wave(name: str) -> solver.Instance:
    """Give a wave a time limit that its best known plan breaks, and enough drivers to keep it."""
    wave = read_wave(name)
    orders = tuple(o.model_copy(update={"service_minutes": _SERVICE_MINUTES}) for o in wave.orders)
    wave = wave.model_copy(update={"orders": orders, "speed_kmh": _SPEED_KMH})
    cheapest = solver.frontier_of(wave, [best_known(name)[0]["routes"]]).cheapest
    limit = round(_SHARE_OF_LONGEST * max(work.minutes or 0 for work in cheapest.workloads))
    smallest = min(driver.capacity for driver in wave.drivers)
    spares = (solver.Driver(id=f"spare-{n}", capacity=smallest) for n in range(_SPARE_DRIVERS))
    queue = (d.model_copy(update={"max_minutes": limit}) for d in (*wave.drivers, *spares))
    return solver.select_drivers(wave.with_drivers(queue)).instance


def time_limits(seeds: Seeds = 3, pace: Pace = 1.0, workers: Workers = 2) -> None:
    """Compare cheapest plans under route time limits with PyVRP's at ten times the time."""
    waves = {name: _timed_wave(name) for name in _TIMED_WAVES}
    outcomes = trials.run_all(
        {
            (name, times): trials.seeded(run, wave, pace * times, seeds)
            for name, wave in waves.items()
            for times, run in _TIMED_SEARCHES.items()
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
        rows.append([name, len(wave.drivers), limit, *costs, found, mean_gap(gaps[-1:])])
    print_table(
        f"**Route time limits** at {_SHARE_OF_LONGEST:.0%} of the longest unlimited route "
        f"({_SPEED_KMH} km/h, {_SERVICE_MINUTES} minutes a stop). Cheapest plan at standard time "
        f"and PyVRP's at ten times it, mean of {seeds} seeds",
        ["wave", "drivers", "minutes", "default", "PyVRP", "PyVRP's runs with a plan", "gap"],
        [*rows, ["all", *[""] * 5, mean_gap(gaps)]],
    )


def _mean_cost(runs: list[Outcome]) -> float:
    costs = [run.cheapest for run in runs if len(run.points)]
    return float(np.mean(costs)) if costs else np.nan


def bound(
    seconds: Annotated[float, typer.Option(min=0.1, help="The most seconds for a wave.")] = 55.0,
    most_orders: Annotated[int, typer.Option(min=25, help="The largest wave to bound.")] = 118,
) -> None:
    """Bound each Los Angeles wave's least cost, and give the gap to its best known cost."""
    waves = read_waves(most_orders=most_orders)
    solver.lower_bound(read_wave("la-25-a"), 0.1)  # This compiles the bound's kernels.
    rows, gaps = [], []
    for name, wave in waves.items():
        began, best = time.perf_counter(), best_known(name)[0]["cost"]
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
