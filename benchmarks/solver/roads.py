"""This benchmark compares plans on roads with plans on straight lines. Times are CPU seconds."""

import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from enum import StrEnum
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Annotated, TypeVar

import numpy as np
import typer

import solver
from benchmarks.calibration.road_times import print_time_factor
from benchmarks.support.processes import peak_mb
from benchmarks.support.shared_data import shared_folder
from benchmarks.support.tables import print_table
from benchmarks.support.trials import load_kernels
from dzwp_assets.cli.on_roads import places_of, with_legs
from dzwp_assets.roads.legs import Legs
from dzwp_assets.roads.network import Roads, open_roads
from dzwp_assets.workspace.settings import DispatchSettings, RoadSettings
from solver import Instance
from warehouse.sql.rows import TravelMode

Part = StrEnum("Part", ["plans", "scale", "times"])
Result = TypeVar("Result")
_BUDGET = 0.025


def main(
    only: Annotated[Part | None, typer.Option(help="Run only this part.")] = None,
    seeds: Annotated[int, typer.Option(min=1, help="Searches of each kind on each wave.")] = 3,
    city: Annotated[
        str, typer.Option(help="The name in CITY.osm.pbf and CITY-*.json.")
    ] = "porto-alegre",
) -> None:
    """Compare plans on roads and on straight lines, time the legs, and give the time factor."""
    folder = shared_folder("bench/roads")
    extract, paths = folder / f"{city}.osm.pbf", sorted(folder.glob(f"{city}-*.json"))
    waves = {path.stem: solver.read_instance(path) for path in paths}
    with TemporaryDirectory() as scratch:
        cache = Path(scratch)
        if only is not Part.times:
            first = next(iter(waves.values()))
            _, seconds = _timed(lambda: _open(extract, cache).legs(places_of(first)[:1]))
            print(f"Building the graph of {extract.name} took {seconds:.1f} s.\n")
        if only in (None, Part.plans):
            _print_plans(waves, extract, cache, seeds)
        if only in (None, Part.scale):
            with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
                rows = [fresh.submit(_scale, first, n, extract, cache) for n in (1_000, 5_000)]
            headings = "left out", "legs, s", "again, s", "peak, MB", "search, s", "peak, MB"
            print_table("**Large waves**", ["orders", *headings], [row.result() for row in rows])
        if only in (None, Part.times):
            print_time_factor(folder, cache)


def _open(extract: Path, cache: Path) -> Roads:
    return open_roads(RoadSettings(extract=extract), Path(), cache)


def _timed(work: Callable[[], Result]) -> tuple[Result, float]:
    """Return the work's result and its CPU seconds, with those of the programs that it ran."""
    began = time.process_time() + sum(os.times()[2:4])
    return work(), time.process_time() + sum(os.times()[2:4]) - began


def _print_plans(waves: dict[str, Instance], extract: Path, cache: Path, seeds: int) -> None:
    load_kernels()
    plans, legs = zip(*(_compare(w, extract, cache, seeds) for w in waves.values()), strict=True)
    print_table(
        f"**Plans priced by each wave's own matrix**, default effort, mean of {seeds} seeds",
        [
            "wave, planned on",
            "cheapest plan's gap",
            "stated km",
            "removed at 2.5%",
            "its true cost",
        ],
        (
            [f"{name}, {kind}", f"{gap:+.1%}", f"{stated:+.1%}", f"{removed:.0%}", f"{extra:+.1%}"]
            for name, by_kind in zip(waves, plans, strict=True)
            for kind, (gap, stated, removed, extra) in by_kind.items()
        ),
    )
    headings = "wave", "legs, s", "search, s", "legs ÷ search", "again, s"
    print_table("**Legs**", headings, ([name, *row] for name, row in zip(waves, legs, strict=True)))


def _by_car(instance: Instance, legs: Legs) -> Instance:
    car = TravelMode("car")
    return with_legs(instance, [car] * len(instance.drivers), {car: legs})


def _compare(
    truth: Instance, extract: Path, cache: Path, seeds: int
) -> tuple[dict[str, list[float]], list[str]]:
    # Opening the graph is counted, as every run does it.
    legs, asking = _timed(lambda: _open(extract, cache).legs(places_of(truth)))
    _, again = _timed(lambda: _open(extract, cache).legs(places_of(truth)))
    if legs.refusals:
        raise SystemExit(f"{truth.name}: stops are refused, so no plans compare: {legs.refusals}")
    straight = {"distances": None, "detour_factor": DispatchSettings().detour_factor}
    kinds = {
        "its matrix": truth,
        "roads": _by_car(truth, legs),
        "straight lines": truth.model_copy(update=straight),
    }
    found: dict[str, list[list[float]]] = {}
    seconds = {}
    for kind, instance in kinds.items():
        found[kind], seconds[kind] = _timed(partial(list, _search(instance, truth, seeds)))
    best = fmean(cost for cost, *_ in found["its matrix"])
    means = {kind: np.mean(runs, axis=0).tolist() for kind, runs in found.items()}
    search = seconds["roads"] / seeds
    times = [f"{asking:.3f}", f"{search:.2f}", f"{asking / search:.0%}", f"{again:.3f}"]
    return {kind: [cost / best - 1, *rest] for kind, (cost, *rest) in means.items()}, times


def _search(instance: Instance, truth: Instance, seeds: int) -> Iterator[list[float]]:
    for seed in range(seeds):
        frontier = solver.solve(instance, seed=seed)
        cheapest, chosen = frontier.plans[0], frontier.within_budget(_BUDGET)
        cost, dearer = (solver.check_plan(truth, plan.routes).cost for plan in (cheapest, chosen))
        yield [cost, cheapest.cost / cost - 1, frontier.improvement(chosen) or 0, dearer / cost - 1]


def _scale(like: Instance, count: int, extract: Path, cache: Path) -> list[str]:
    """Measure a large wave that repeats another's orders and fleet, with stops moved by 100 m."""
    random, copies = np.random.default_rng(0), count // len(like.orders)
    orders = [
        order.model_dump() | {"id": f"{order.id}-{n}", "lat": lat, "lng": lng}
        for n in range(copies)
        for order, (lat, lng) in zip(
            like.orders, random.normal(places_of(like)[1:], 1e-3), strict=True
        )
    ]
    fleet = [d.model_dump() | {"id": f"{d.id}-{n}"} for n in range(copies) for d in like.drivers]
    wave = Instance.from_dict({"depot": like.depot, "orders": orders, "drivers": fleet})
    asking = _timed(lambda: _open(extract, cache).legs(places_of(wave)))[1]
    peak = peak_mb()
    legs, again = _timed(lambda: _open(extract, cache).legs(places_of(wave)))
    load_kernels()
    search = _timed(lambda: solver.solve(_by_car(wave, legs)))[1]
    figures = f"{asking:.1f}", f"{again:.1f}", f"{peak:,.0f}", f"{search:.1f}", f"{peak_mb():,.0f}"
    return [f"{len(orders):,}", str(len(legs.refusals)), *figures]
