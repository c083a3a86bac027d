"""This module finds the best breakpoints of a giant tour, near those that it has."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.kernels.compiling import kernel
from solver.kernels.loads import NO_LOAD, order_load, overload, plus
from solver.kernels.spans import join, overtime, stop_span
from solver.kernels.structs import Problem
from solver.kernels.timing import is_timed

_REACH = 5


class Splitter(NamedTuple):
    """A splitter holds working arrays, whose column ``_REACH + k`` is a move by k stops."""

    values: NDArray
    origins: NDArray


def new_splitter(problem: Problem) -> Splitter:
    """Return the working arrays for ``slide_breakpoints``."""
    shape = (len(problem.drivers) + 1, 2 * _REACH + 1)
    return Splitter(np.zeros(shape), np.zeros(shape, int))


@kernel
def slide_breakpoints(problem: Problem, rows: NDArray, splitter: Splitter, penalty: float) -> None:
    """Move each row's breakpoints to where cost + penalty × excess is least, no route empty."""
    count, fleet = len(problem.orders) - 2, len(problem.drivers)
    values, origins, rules, end = splitter.values, splitter.origins, problem.rules, count + 1
    for row in range(len(rows)):
        genes = rows[row]
        for driver in range(fleet + 1):
            for column in range(2 * _REACH + 1):
                values[driver, column] = math.inf
        values[0, _REACH] = 0.0
        old_start = 0
        for driver in range(fleet):
            limits, old_end = problem.drivers[driver], int(genes[count + driver])
            legs, profile = problem.legs[limits.profile], limits.profile
            for column in range(2 * _REACH + 1):
                value, load, span, last = values[driver, column], NO_LOAD, stop_span(rules, 0), 0
                if value == math.inf:
                    continue
                for position in range(old_start + column - _REACH, min(old_end + _REACH, count)):
                    node = int(genes[position])
                    value += (
                        limits.rate * legs[last, node] + limits.bonus * problem.orders[node].pay
                    )
                    load = plus(load, order_load(rules, problem, driver, node))
                    over = overload(rules, limits, load)
                    if is_timed(problem):
                        minutes = problem.minutes[profile]
                        span = join(span, minutes[last, node], stop_span(rules, node))
                        whole = join(span, minutes[node, end], stop_span(rules, end))
                        over += overtime(limits, whole)
                    last, target = node, position + 1 - old_end + _REACH
                    total = value + limits.rate * legs[node, end] + penalty * over
                    if target >= 0 and total < values[driver + 1, target]:
                        values[driver + 1, target] = total
                        origins[driver + 1, target] = column
            old_start = old_end
        column = _REACH
        for driver in range(fleet, 0, -1):
            genes[count + driver - 1] += column - _REACH
            column = origins[driver, column]
