"""The measures inside the search."""

import math
from typing import Any

from numpy.typing import NDArray

from solver.kernels.compiling import inlined
from solver.kernels.structs import CV, GINI, MAD, RANGE, Problem, WorkingSolution
from solver.kernels.tuning import Aim


@inlined
def profit_of(problem: Problem, driver: int, pay: float, load: float) -> float:
    """The figure that is to be equal among drivers, before any carry-over."""
    rates = problem.drivers[driver]
    return (rates.profit_factor * pay + rates.load_factor) * load


@inlined
def level_of(aim: Aim, status: Any) -> float:
    return aim.own * status.inequity + aim.smooth * math.sqrt(status.squares)


@inlined
def charge(aim: Aim, level: float) -> float:
    return aim.weight * max(level, aim.floor) + aim.curve * level * level


@inlined
def measure_inequity(problem: Problem, solution: WorkingSolution) -> None:
    """Set the status's inequity and profit figures from the routes' pay and load."""
    for driver in range(len(solution.routes)):
        route = solution.routes[driver]
        solution.profits[driver] = profit_of(problem, driver, route.pay, route.load)
    measure_profits(problem, solution, solution.status[0])


@inlined
def measure_profits(problem: Problem, solution: WorkingSolution, status: Any) -> None:
    """The same, from ``solution.profits``, to which it adds the head starts."""
    profits, fleet, total = solution.profits, len(solution.profits), 0.0
    for driver in range(fleet):
        total += profits[driver]
    mean = total / fleet
    least, most, absolute, squares = math.inf, -math.inf, 0.0, 0.0
    for driver in range(fleet):
        profit = profits[driver] + mean * problem.drivers[driver].head_start
        profits[driver] = profit
        least = profit if profit < least else least
        most = profit if profit > most else most
        absolute += abs(profit - mean)
        squares += (profit - mean) * (profit - mean)
    status.mean_profit, status.squares = mean, squares

    if mean <= 0.0:
        status.inequity = 0.0
    elif problem.measure == RANGE:
        status.inequity = most - least
    elif problem.measure == MAD:
        status.inequity = absolute / fleet
    elif problem.measure == GINI:
        status.inequity = _pair_gaps(profits, solution.ranking) / (fleet * total)
    else:
        status.inequity = math.sqrt(squares / fleet) / (mean if problem.measure == CV else 1.0)


@inlined
def _pair_gaps(profits: NDArray, ranking: NDArray) -> float:
    """The summed gap over all pairs. Re-sorts ``ranking`` in place: few ranks move per call."""
    fleet = len(profits)
    for rank in range(1, fleet):
        driver = ranking[rank]
        place = rank
        while place > 0 and profits[ranking[place - 1]] > profits[driver]:
            ranking[place] = ranking[place - 1]
            place -= 1
        ranking[place] = driver
    gaps = 0.0
    for rank in range(1, fleet):
        gaps += rank * (fleet - rank) * (profits[ranking[rank]] - profits[ranking[rank - 1]])
    return gaps
