"""Breakpoints for a giant tour, by dynamic programming near the ones it has."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.kernels.compiling import kernel
from solver.kernels.structs import Problem

_REACH = 5


class Splitter(NamedTuple):
    """Scratch: column ``_REACH + k`` stands for a breakpoint that is moved by k stops."""

    values: NDArray
    origins: NDArray


def new_splitter(problem: Problem) -> Splitter:
    shape = (len(problem.drivers) + 1, 2 * _REACH + 1)
    return Splitter(np.zeros(shape), np.zeros(shape, int))


@kernel
def slide_breakpoints(problem: Problem, rows: NDArray, splitter: Splitter, penalty: float) -> None:
    """Move each row's breakpoints to where cost + penalty × excess is least, no route empty."""
    count, fleet = len(problem.orders) - 2, len(problem.drivers)
    values, origins, timed = splitter.values, splitter.origins, len(problem.minutes) > 0
    for row in range(len(rows)):
        genes = rows[row]
        for driver in range(fleet + 1):
            for column in range(2 * _REACH + 1):
                values[driver, column] = math.inf
        values[0, _REACH] = 0.0
        old_start = 0
        for driver in range(fleet):
            limits, old_end = problem.drivers[driver], int(genes[count + driver])
            for column in range(2 * _REACH + 1):
                value, load, minutes, last = values[driver, column], 0.0, 0.0, 0
                if value == math.inf:
                    continue
                for position in range(old_start + column - _REACH, min(old_end + _REACH, count)):
                    node = int(genes[position])
                    value += problem.legs[last, node] + limits.bonus * problem.orders[node].pay
                    load += problem.orders[node].size
                    minutes += problem.minutes[last, node] if timed else 0.0
                    last, target = node, position + 1 - old_end + _REACH
                    over = max(load - limits.max_load, 0.0) + max(minutes - limits.max_minutes, 0.0)
                    if target >= 0 and value + penalty * over < values[driver + 1, target]:
                        values[driver + 1, target] = value + penalty * over
                        origins[driver + 1, target] = column
            old_start = old_end
        column = _REACH
        for driver in range(fleet, 0, -1):
            genes[count + driver - 1] += column - _REACH
            column = origins[driver, column]
