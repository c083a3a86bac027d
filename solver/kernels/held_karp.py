"""The shortest open route through every set of orders (Held and Karp, 1962).

A set is a bit mask: bit i stands for node i + 1. The shortest route need not be the quickest,
so each set and last stop keeps every path that no other beats on both km and minutes.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.kernels.compiling import inlined, kernel
from solver.kernels.structs import Problem

PATH = np.dtype(
    [("km", float), ("minutes", float), ("previous", np.int32), ("last", np.int32)], align=True
)
SET = np.dtype([("load", float), ("pay", float), ("count", int)], align=True)


class Tables(NamedTuple):
    km: NDArray  # (N + 1, N + 1) in full precision
    sets: NDArray  # (2^N,) SET
    paths: NDArray  # PATH; the first is the empty path at the depot
    first_path: NDArray  # (2^N × N + 1,) by set × N + last bit; paths lie shortest first
    best_path: NDArray  # (M, 2^N) each driver's route through a set; 0 if it breaks a limit
    best_km: NDArray  # (M, 2^N) its length
    cursors: NDArray  # (N,) scratch


def new_tables(problem: Problem, km: NDArray, most_paths: int) -> Tables:
    count, fleet = len(km) - 1, len(problem.drivers)
    return Tables(
        km=km,
        sets=np.zeros(1 << count, SET),
        paths=np.zeros(most_paths, PATH),
        first_path=np.ones((count << count) + 1, np.int32),
        best_path=np.zeros((fleet, 1 << count), np.int32),
        best_km=np.full((fleet, 1 << count), math.inf),
        cursors=np.zeros(count, int),
    )


@kernel
def fill_tables(problem: Problem, tables: Tables, first: int, end: int) -> bool:
    """Fill in the sets ``first`` to ``end − 1``, given all before. False if ``paths`` is full."""
    count, drivers = len(tables.cursors), problem.drivers
    most_load, most_minutes = 0.0, 0.0
    for driver in range(len(drivers)):
        most_load = max(most_load, drivers[driver].max_load)
        most_minutes = max(most_minutes, drivers[driver].max_minutes)
    for mask in range(first, end):
        totals = tables.sets[mask]
        for bit in range(count):
            if mask >> bit & 1:
                totals.load += problem.orders[bit + 1].size
                totals.pay += problem.orders[bit + 1].pay
                totals.count += 1
        free = int(tables.first_path[mask * count])
        for bit in range(count):
            if mask >> bit & 1 and totals.load <= most_load:
                free = _extend(problem, tables, mask ^ 1 << bit, bit + 1, most_minutes, free)
                if free == len(tables.paths):
                    return False
            tables.first_path[mask * count + bit + 1] = free
        for index in range(tables.first_path[mask * count], free):
            path = tables.paths[index]
            for driver in range(len(drivers)):
                limits = drivers[driver]
                allowed = totals.load <= limits.max_load and path.minutes <= limits.max_minutes
                if allowed and path.km < tables.best_km[driver, mask]:
                    tables.best_km[driver, mask], tables.best_path[driver, mask] = path.km, index
    return True


@inlined
def _extend(
    problem: Problem, tables: Tables, mask: int, node: int, most_minutes: float, free: int
) -> int:
    """Write the unbeaten paths through ``mask`` and on to ``node``. Returns the next free row."""
    count, paths, cursors = len(tables.cursors), tables.paths, tables.cursors
    timed = len(problem.minutes) > 0
    for bit in range(count):
        cursors[bit] = tables.first_path[mask * count + bit] if mask else 0
    to_beat = math.inf
    while free < len(paths) and to_beat > 0.0:
        least_km, its_minutes, previous = math.inf, math.inf, -1
        for bit in range(count):
            end = tables.first_path[mask * count + bit + 1]
            while cursors[bit] < end:
                path = paths[cursors[bit]]
                km = path.km + tables.km[path.last, node]
                minutes = path.minutes + problem.minutes[path.last, node] if timed else 0.0
                if minutes < to_beat and minutes <= most_minutes:
                    if km < least_km or (km == least_km and minutes < its_minutes):
                        least_km, its_minutes, previous = km, minutes, cursors[bit]
                    break
                cursors[bit] += 1
        if previous < 0:
            break
        new = paths[free]
        new.km, new.minutes, new.previous, new.last = least_km, its_minutes, previous, node
        to_beat = its_minutes
        free += 1
    return free
