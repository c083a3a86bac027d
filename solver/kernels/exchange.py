"""This module exchanges strings of stops between two routes, in the runs that level loads.

A quick estimate from legs, sizes and profits refuses most exchanges. An exchange that passes is
made, and is then judged by every rule like any other move.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.kernels.compiling import inlined
from solver.kernels.inequity import charge, level_of, profit_of
from solver.kernels.rng import random_bits, uniform
from solver.kernels.routes import driver_with, tally_route, touch
from solver.kernels.ruin import in_window
from solver.kernels.structs import CV, Problem, WorkingSolution
from solver.kernels.tuning import Aim

# The lengths of string that an order's route gives and takes, drawn together.
_ALL = 1 << 14
_GIVEN = np.array([0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 2, 2, 3, 4, 6, _ALL] * 15 + [_ALL] * 16)
_TAKEN = np.repeat(np.array([1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 3, 3, 4, 6, _ALL]), 16)
_NEAR = 18
_MOST_WORSENING = 6.0  # temperatures


class _String(NamedTuple):
    """A string is the stops after position ``start``, up to position ``end``. It may be empty."""

    driver: int
    start: int
    end: int


@inlined
def index_route(problem: Problem, solution: WorkingSolution, driver: int) -> None:
    """Bring a route's prefixes up to date. Only exchanges read them."""
    load, pay = 0.0, 0.0
    for position in range(1, solution.routes[driver].length + 1):
        node = solution.stops[driver, position]
        load += problem.orders[node].size
        pay += problem.orders[node].pay
        prefix = solution.prefixes[node]
        prefix.load, prefix.pay, prefix.position = load, pay, position


@inlined
def find_exchange(
    problem: Problem, solution: WorkingSolution, aim: Aim, temperature: float, tries: int
) -> tuple[int, float]:
    """Try random exchanges, and make the first one that passes the estimate.

    Return the number of tries left, and the amount by which the exchange may worsen the solution.
    That amount is −1 if no exchange was made.
    """
    status, prefixes = solution.status[0], solution.prefixes
    depth = min(_NEAR, problem.neighbours.shape[1] - 1)
    level = level_of(aim, status)
    charged, level_per_spread = charge(aim, level), level / math.sqrt(status.squares + 1e-300)
    while tries > 0:
        tries -= 1
        bits = random_bits(solution.stream)
        node = np.uint64(in_window(solution, (bits & 0xFFFF) / 0x10000))
        rank = 1 + ((bits >> 16 & 0xFF) ** 2 * depth >> 16)
        other = np.uint64(problem.neighbours[node, np.uint64(rank)])
        if bits >> 24 & 1:  # anywhere in the zone
            other = np.uint64(1 + ((bits >> 8 & 0xFFFF) * len(solution.removed) >> 16))
        first, second = driver_with(solution, int(node)), driver_with(solution, int(other))
        if first == second:
            continue
        # One string lies beside the node, and the one that takes its place ends with the other.
        given, taken = _GIVEN[bits >> 32 & 0xFF], _TAKEN[bits >> 32 & 0xFF]
        at, ahead = prefixes[node].position, bits >> 40 & 1
        start = max(at - (1 - ahead) * (given + 1), 0)
        one = _String(
            first, start, min(at - 1 + ahead * (given + 1), solution.routes[first].length)
        )
        at, ahead, length = prefixes[other].position, bits >> 41 & 1, solution.routes[second].length
        start = max(at - 1 - (1 - ahead) * (taken - 1), 0)
        two = _String(second, start, min(at + ahead * (taken - 1), length))
        if one.start == one.end and two.end - two.start == length:
            continue

        added, turn_two = _legs_added(problem, solution, one, two)
        added_back, turn_one = _legs_added(problem, solution, two, one)
        (load, pay), (load_back, pay_back) = (
            _load_and_pay(solution, two),
            _load_and_pay(solution, one),
        )
        price, up, grown = _effect_on_route(
            problem, solution, first, load - load_back, pay - pay_back
        )
        price_back, down, grown_back = _effect_on_route(
            problem, solution, second, load_back - load, pay_back - pay
        )
        shift = (up + down) / len(solution.routes)
        squares = status.squares + grown + grown_back - (up + down) * shift
        level = level_per_spread * math.sqrt(max(squares, 0.0))
        if problem.measure == CV and shift:
            level *= status.mean_profit / (status.mean_profit + shift)
        change = added + added_back + price + price_back + charge(aim, level) - charged
        if change < _MOST_WORSENING * temperature:
            allowance = -temperature * math.log(1.0 - uniform(solution.stream))
            if change < allowance:
                touch(problem, solution, first)
                touch(problem, solution, second)
                _replace(problem, solution, one, two, turn_two)
                _replace(problem, solution, two, one, turn_one)
                return tries, allowance
    return 0, -1.0


@inlined
def _ends(solution: WorkingSolution, string: _String) -> tuple[int, int, int, int]:
    """Return the node before a string, its first and last nodes, and the node after it."""
    stops = solution.stops[string.driver]
    start, end, one = np.uint64(string.start), np.uint64(string.end), np.uint64(1)
    return stops[start], stops[start + one], stops[end], stops[end + one]


@inlined
def _legs_added(
    problem: Problem, solution: WorkingSolution, old: _String, new: _String
) -> tuple[float, bool]:
    """Return the cost of putting ``new`` in the place of ``old``, and whether to reverse it.

    The estimate assumes that a reversed string costs the same.
    """
    limits = problem.drivers[old.driver]
    legs = problem.legs[limits.profile]
    before, old_first, old_last, after = _ends(solution, old)
    _, first, last, _ = _ends(solution, new)
    straight, turned = (
        legs[before, first] + legs[last, after],
        legs[before, last] + legs[first, after],
    )
    direct, leaving = legs[before, after], legs[old_last, after]
    joined = direct if new.start == new.end else min(straight, turned)
    removed = direct if old.start == old.end else legs[before, old_first] + leaving
    return limits.rate * np.float64(joined - removed), turned < straight


@inlined
def _load_and_pay(solution: WorkingSolution, string: _String) -> tuple[float, float]:
    """Return the total size and the total pay of a string's orders."""
    before, _, last, _ = _ends(solution, string)
    start, end = solution.prefixes[before], solution.prefixes[last]
    return end.load - start.load, end.pay - start.pay


@inlined
def _effect_on_route(
    problem: Problem, solution: WorkingSolution, driver: int, load: float, pay: float
) -> tuple[float, float, float]:
    """Return what more load and pay add to a route's price, its profit and its squared gap.

    The price is the bonus and the penalty on overload. The gap is that to the mean profit.
    """
    route, limits = solution.routes[driver], problem.drivers[driver]
    excess = max(route.load + load - limits.max_load, 0.0) - max(route.load - limits.max_load, 0.0)
    profit = profit_of(problem, driver, route.pay, route.load)
    rise = profit_of(problem, driver, route.pay + pay, route.load + load) - profit
    gap = profit + solution.status[0].mean_profit * (limits.head_start - 1)
    price = limits.bonus * pay + solution.control[0].load_penalty * excess
    return price, rise, rise * (rise + 2 * gap)


@inlined
def _replace(
    problem: Problem, solution: WorkingSolution, old: _String, new: _String, turn: bool
) -> None:
    """Put ``new`` in the place of ``old``, reading both strings from the saved routes."""
    stops, route = solution.stops[old.driver], solution.routes[old.driver]
    for offset in range(new.end - new.start):
        position = new.end - offset if turn else new.start + 1 + offset
        stops[old.start + 1 + offset] = solution.saved_stops[new.driver, position]
    grown = new.end - new.start - (old.end - old.start)
    for position in range(old.end + 1, route.length + 2):
        stops[position + grown] = solution.saved_stops[old.driver, position]
    route.length += grown
    tally_route(problem, solution, old.driver)
