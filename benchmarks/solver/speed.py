"""How the default effort's time grows with orders, and shrinks with cores."""

import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from typing import Annotated

import numpy as np
import scipy
import typer

import solver
from benchmarks.support.processes import peak_mb
from benchmarks.support.synthetic_waves import KINDS, generate_wave
from benchmarks.support.tables import print_table
from benchmarks.support.trials import load_kernels

_ORDERS = (50, 100, 200, 500, 1_000, 2_000, 5_000)


def orders(most: Annotated[int, typer.Option(help="The largest wave to solve.")] = 5_000) -> None:
    """Time and peak memory of the default effort, on synthetic waves of growing size."""
    load_kernels()
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        rows = list(fresh.map(_solve_alone, [count for count in _ORDERS if count <= most]))
    headings = "orders", "drivers", "plans", "fairest cv", "seconds", "per 100 orders", "peak, MB"
    print_table("**Default effort**, synthetic clustered waves, one core", headings, rows)


def profiles() -> None:
    """Peak memory of a wave of 2,000 orders, with more drivers and with more profiles."""
    load_kernels()
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        rows = list(fresh.map(_solve_with_profiles, (1, 2, 2, 4), (800, 800, 100, 800)))
    print_table("**Memory**, 2,000 synthetic orders", ["profiles", "drivers", "peak, MB"], rows)


def cores(waves: Annotated[int, typer.Option(min=2, help="Zone-waves to solve.")] = 20) -> None:
    """Zone-waves per second on one thread and on two."""
    load_kernels()
    instances = [generate_wave(100, seed, **KINDS["clustered"]) for seed in range(waves)]
    rates, frontiers = {}, {}
    for threads in 1, 2:
        began = time.perf_counter()
        with ThreadPoolExecutor(threads) as pool:
            frontiers[threads] = list(pool.map(solver.solve, instances))
        rates[threads] = waves / (time.perf_counter() - began)
    print_table(
        f"**Threads**, {waves} synthetic waves of 100 orders, default effort",
        ["threads", "zone-waves a second", "speed-up", "same plans"],
        [
            [
                n,
                f"{rate:.2f}",
                f"{rate / rates[1]:.2f}",
                "yes" if frontiers[n] == frontiers[1] else "no",
            ]
            for n, rate in rates.items()
        ],
    )


def workers(
    orders: Annotated[
        list[int] | None, typer.Option(help="A size of wave (100, 1,000, 2,000). May be repeated.")
    ] = None,
    rounds: Annotated[int, typer.Option(min=1, help="Waves of each size.")] = 3,
) -> None:
    """One wave at the default effort, on one core and then on two."""
    load_kernels()
    rows = []
    for count in orders or (100, 1_000, 2_000):
        seconds, same = np.zeros((rounds, 2)), True
        for seed in range(rounds):
            wave, frontiers = generate_wave(count, seed, **KINDS["clustered"]), []
            for column, cores in enumerate((1, 2)):
                began = time.perf_counter()
                frontiers.append(solver.solve(wave, workers=cores))
                seconds[seed, column] = time.perf_counter() - began
            same = same and frontiers[0] == frontiers[1]
        figures = *np.median(seconds, axis=0), np.median(seconds[:, 0] / seconds[:, 1])
        rows.append([f"{count:,}", *(f"{f:.2f}" for f in figures), "yes" if same else "no"])
    print_table(
        f"**One wave**, default effort, medians of {rounds} synthetic clustered waves",
        ["orders", "one core, s", "two cores, s", "speed-up", "same plans"],
        rows,
    )


def _solve_alone(count: int) -> list[object]:
    load_kernels()
    wave = generate_wave(count, 0, **KINDS["clustered"])
    began = time.perf_counter()
    frontier = solver.solve(wave)
    seconds = time.perf_counter() - began
    times = f"{seconds:.2f}", f"{100 * seconds / count:.2f}"
    return [
        f"{count:,}",
        len(wave.drivers),
        len(frontier.plans),
        f"{frontier.fairest.inequity:.3f}",
        *times,
        f"{peak_mb():,.0f}",
    ]


def _solve_with_profiles(count: int, capacity: int) -> list[object]:
    """Solve a wave whose drivers take turns at so many profiles, each with its own matrix."""
    wave = generate_wave(2_000, 0, vehicles=[capacity]).to_dict()
    points = np.array([(place["x"], place["y"]) for place in (wave["depot"], *wave["orders"])])
    km = scipy.spatial.distance.cdist(points, points)
    wave["profiles"] = {f"p{n}": {"distances": km * (1 + n / 10)} for n in range(count)}
    for n, driver in enumerate(wave["drivers"]):
        driver["profile"] = f"p{n % count}"
    solver.solve(solver.Instance.from_dict(wave), effort=0.05)
    return [count, len(wave["drivers"]), f"{peak_mb():,.0f}"]
