"""These benchmarks measure the solver's time and memory, its use of cores, and its compile time."""

import copy
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import numpy as np
import scipy
import typer

import solver
from benchmarks.support.processes import ROOT, peak_mb
from benchmarks.support.synthetic_waves import KINDS, generate_wave
from benchmarks.support.tables import print_table
from benchmarks.support.trials import load_kernels

_ORDERS = (50, 100, 200, 500, 1_000, 2_000, 5_000)
_SOLVE = """
import json, sys, time, solver
solver.solve(solver.Instance.from_dict(json.load(sys.stdin)))
print(time.time())
"""


def orders(most: Annotated[int, typer.Option(help="The largest wave to solve.")] = 5_000) -> None:
    """Measure the time and peak memory of the default effort, on waves of growing size."""
    load_kernels()
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        rows = list(fresh.map(_solve_alone, [count for count in _ORDERS if count <= most]))
    headings = "orders", "drivers", "plans", "fairest cv", "seconds", "per 100 orders", "peak, MB"
    print_table("**Default effort**, synthetic clustered waves, one core", headings, rows)


def profiles() -> None:
    """Measure the peak memory of 2,000 orders, with more drivers and with more profiles."""
    load_kernels()
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        rows = list(fresh.map(_solve_with_profiles, (1, 2, 2, 4), (800, 800, 100, 800)))
    print_table("**Memory**, 2,000 synthetic orders", ["profiles", "drivers", "peak, MB"], rows)


def cores(waves: Annotated[int, typer.Option(min=2, help="Zone-waves to solve.")] = 20) -> None:
    """Count the zone-waves that one thread and two threads solve in a second."""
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
    """Time one wave at the default effort, on one core and then on two."""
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


def first_compile(
    repeats: Annotated[int, typer.Option(min=1, help="Times to compile for each wave.")] = 3,
) -> None:
    """Time the first solve in a new process with an empty cache, with and without windows."""
    plain = generate_wave(100, 0, **KINDS["clustered"]).to_dict()
    # Every third order gets a window of two hours, in the morning or in the afternoon.
    timed: dict[str, Any] = copy.deepcopy(plain) | {"speed_kmh": 30}
    for n, order in enumerate(timed["orders"][::3]):
        order.update(earliest=240 * (n % 2), latest=240 * (n % 2) + 120)
    rows = []
    for name, wave in {"plain": plain, "with windows": timed}.items():
        seconds: list[list[float]] = []
        for _ in range(repeats):
            with TemporaryDirectory() as cache:
                seconds.append([*_time_first_solve(wave, cache), _time_first_solve(wave, cache)[0]])
        rows.append([name, *(f"{median:.1f}" for median in np.median(seconds, axis=0))])
    print_table(
        f"**First solve** of 100 synthetic orders, start-up included, medians of {repeats}",
        ["wave", "empty cache, s", "its CPU time, s", "filled cache, s"],
        rows,
    )


def _time_first_solve(wave: dict[str, Any], cache: str) -> tuple[float, float]:
    """Return the seconds until a new process has solved a wave, and its CPU seconds in all."""
    command, variables = [sys.executable, "-c", _SOLVE], os.environ | {"NUMBA_CACHE_DIR": cache}
    began, cpu_before = time.time(), sum(os.times()[2:4])
    solved_at = subprocess.check_output(
        command, input=json.dumps(wave), text=True, cwd=ROOT, env=variables
    )
    return float(solved_at) - began, sum(os.times()[2:4]) - cpu_before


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
