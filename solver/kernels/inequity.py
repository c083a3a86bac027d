"""This module computes the measures of inequity inside the search."""

import math
from typing import Any

from numpy.typing import NDArray

from solver.kernels.compiling import inlined
from solver.kernels.hourly import surplus
from solver.kernels.structs import CV, GINI, MAD, RANGE, SHORTFALL, Problem, Rules, WorkingSolution
from solver.kernels.tuning import Aim


@inlined
def profit_of(problem: Problem, driver: int, pay: float, load: float) -> float:
    """Return the figure that is to be equal among drivers, before any carry-over."""
    rates = problem.drivers[driver]
    return (rates.profit_factor * pay + rates.load_factor) * load


@inlined
def is_shortfall(rules: Rules | None, problem: Problem) -> bool:
    """Say whether the measure is the shortfall. Such a problem always has rules."""
    if rules is None:
        return False
    return problem.measure == SHORTFALL


@inlined
def route_profit(rules: Rules | None, problem: Problem, driver: int, route: Any) -> float:
    """Return the figure of a route that the measure is taken of. More is better for its driver."""
    if rules is None:
        return profit_of(problem, driver, route.pay, route.load)
    if problem.measure == SHORTFALL:
        return surplus(rules.pay_terms[0], problem.drivers[driver], route.pay, route.minutes)
    return profit_of(problem, driver, route.pay, route.load)


@inlined
def level_of(aim: Aim, status: Any) -> float:
    """Return the level of inequity that an aim charges for, as ``Aim`` defines it."""
    return aim.own * status.inequity + aim.smooth * math.sqrt(status.squares)


@inlined
def charge(aim: Aim, level: float) -> float:
    """Return what an aim adds to the cost of a plan with this level of inequity."""
    return aim.weight * max(level, aim.floor) + aim.curve * level * level


@inlined
def measure_inequity(problem: Problem, solution: WorkingSolution) -> None:
    """Set the status's inequity and profit figures from the routes' figures."""
    pay = 0.0
    for driver in range(len(solution.routes)):
        route = solution.routes[driver]
        solution.profits[driver] = route_profit(problem.rules, problem, driver, route)
        pay += (1 + problem.drivers[driver].bonus) * route.pay
    measure_profits(problem, solution, solution.status[0], pay)


@inlined
def measure_profits(problem: Problem, solution: WorkingSolution, status: Any, pay: float) -> None:
    """Set a status's inequity and profit figures from ``solution.profits`` and the total pay."""
    if is_shortfall(problem.rules, problem):
        _measure_shortfall(solution.profits, status, pay)
    else:
        _measure_spread(problem, solution, status)


@inlined
def _measure_shortfall(surpluses: NDArray, status: Any, pay: float) -> None:
    missing, squares = 0.0, 0.0
    for driver in range(len(surpluses)):
        own = max(-surpluses[driver], 0.0)
        missing, squares = missing + own, squares + own * own
    status.mean_profit, status.squares = pay / len(surpluses), squares
    status.inequity = missing / pay if pay > 0.0 else 0.0


@inlined
def _measure_spread(problem: Problem, solution: WorkingSolution, status: Any) -> None:
    """Measure how ``solution.profits`` differ, after adding the head starts to them."""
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
    """Return the sum of the gaps between all pairs of profits.

    ``ranking`` is sorted in place, which is quick because few ranks change between calls.
    """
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
