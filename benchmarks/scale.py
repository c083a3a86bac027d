"""How the default effort's time grows with orders, and its throughput with cores."""

import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from typing import Annotated

import typer

import solver
from benchmarks.generated import KINDS, generate_wave
from benchmarks.memory import peak_mb
from benchmarks.tables import print_table
from benchmarks.trials import load_kernels

_ORDERS = (50, 100, 200, 500, 1_000, 2_000, 5_000)


def orders(most: Annotated[int, typer.Option(help="The largest wave to solve.")] = 5_000) -> None:
    """Time and peak memory of the default effort, on synthetic waves of growing size."""
    load_kernels()
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        rows = list(fresh.map(_solve_alone, [count for count in _ORDERS if count <= most]))
    headings = "orders", "drivers", "plans", "seconds", "per 100 orders", "peak, MB"
    print_table("**Default effort**, synthetic clustered waves, one core", headings, rows)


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


def _solve_alone(count: int) -> list[object]:
    load_kernels()
    wave = generate_wave(count, 0, **KINDS["clustered"])
    began = time.perf_counter()
    frontier = solver.solve(wave)
    seconds = time.perf_counter() - began
    times = f"{seconds:.2f}", f"{100 * seconds / count:.2f}"
    return [f"{count:,}", len(wave.drivers), len(frontier.plans), *times, f"{peak_mb():,.0f}"]
