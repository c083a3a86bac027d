"""This module removes short strings of stops from nearby routes.

The method is that of Christiaens and Vanden Berghe (2020).
"""

import math

import numpy as np

from solver.kernels.compiling import inlined
from solver.kernels.inequity import profit_of
from solver.kernels.rng import below, uniform
from solver.kernels.routes import driver_with, take_out, tally_route, touch, touched_driver
from solver.kernels.structs import WINDOW, Problem, WorkingSolution
from solver.kernels.tuning import Tuning

_RUINS_PER_STEP = 4
_ROOMY_DRAWS = 4
_FEWEST_STRINGS = 1.5


@inlined
def pick_site(solution: WorkingSolution, tuning: Tuning) -> int:
    """Choose the order to ruin around. It is often on a route that breaks a limit, if any does."""
    status, fleet = solution.status[0], len(solution.routes)
    broken = status.overloaded_routes + status.overtime_routes
    if broken and uniform(solution.stream) < tuning.overload_focus:
        driver = below(solution.stream, fleet)
        for _ in range(fleet):
            driver = driver + 1 if driver + 1 < fleet else 0
            route = solution.routes[driver]
            if route.overload + route.overtime > 0.0:
                return int(solution.stops[driver, 1 + below(solution.stream, route.length)])
    solution.control[0].ruin_count += 1
    return in_window(solution, uniform(solution.stream))


@inlined
def in_window(solution: WorkingSolution, share: float) -> int:
    """Return the order that lies this share of the way through the orders being worked on.

    On a large wave, only ``WINDOW`` consecutive nodes are worked on at a time, so that their data
    stays in the processor's cache. They are close on the map, and advance slowly through the wave.
    """
    count = len(solution.removed)
    if count <= WINDOW:
        return 1 + int(share * count)
    return 1 + (int(share * WINDOW) + solution.control[0].ruin_count // _RUINS_PER_STEP) % count


@inlined
def ruin(problem: Problem, solution: WorkingSolution, tuning: Tuning, site: int) -> None:
    """Move strings near ``site`` into ``solution.removed``, at most one string per route."""
    order_count, stream = len(solution.removed), solution.stream
    longest = min(tuning.longest_string, order_count / len(solution.routes))
    most = max(4 * tuning.mean_removed / (1 + longest) - _FEWEST_STRINGS, 2.0)
    strings = int(_FEWEST_STRINGS + uniform(stream) * (most - _FEWEST_STRINGS + 1))
    strings = min(strings, len(solution.routes))
    if uniform(stream) < tuning.small_rate:
        longest = min(longest, tuning.short_string)
    # A second site lets load move between routes that never come close.
    jump_at = strings // 2 if uniform(stream) < tuning.second_site_rate else -1
    rank = 0
    while strings and rank < problem.neighbours.shape[1]:
        node = int(problem.neighbours[site, rank])
        rank += 1
        if not solution.is_candidate[solution.driver_of[node]]:
            _remove_string(problem, solution, node, longest)
            strings -= 1
            if strings == jump_at:
                site, rank = 1 + below(stream, order_count), 0
                if uniform(stream) < tuning.roomy_site_rate:
                    site = _roomy_site(problem, solution, site)


@inlined
def _roomy_site(problem: Problem, solution: WorkingSolution, otherwise: int) -> int:
    """Return a stop of the emptiest of a few vehicles, which a draw among orders would miss."""
    stream, routes = solution.stream, solution.routes
    site, least = otherwise, math.inf
    for _ in range(_ROOMY_DRAWS):
        driver = below(stream, len(routes))
        fill = routes[driver].load / problem.drivers[driver].max_load
        if fill < least and routes[driver].length:
            stop = solution.stops[driver, 1 + below(stream, routes[driver].length)]
            site, least = int(np.int64(stop)), fill
    return site


@inlined
def add_candidate(solution: WorkingSolution, driver: int) -> None:
    """Let recreate put removed orders into this driver's route."""
    control = solution.control[0]
    solution.candidates[control.candidate_count] = driver
    control.candidate_count += not solution.is_candidate[driver]
    solution.is_candidate[driver] = True


@inlined
def open_route(problem: Problem, solution: WorkingSolution, driver: int) -> None:
    """Prepare a route to lose orders: save it, and let recreate put orders into it."""
    route = solution.routes[driver]
    touch(problem, solution, driver)
    add_candidate(solution, driver)
    route.last_profit = profit_of(problem, driver, route.pay, route.load)


@inlined
def unload(problem: Problem, solution: WorkingSolution, tuning: Tuning) -> None:
    """Remove orders from each touched route that is slightly overloaded, until the rest fit.

    A route whose excess is ``tuning.most_unloaded`` or more is left as it is. The orders that go
    are those nearest to an order that is already removed, since there is room there.
    """
    control, stops = solution.control[0], solution.stops
    for index in range(control.touched_count):
        driver = touched_driver(solution, index)
        route = solution.routes[driver]
        excess = route.load - problem.drivers[driver].max_load
        if not 0.0 < excess < tuning.most_unloaded:
            continue
        legs = problem.legs[0, solution.removed[below(solution.stream, control.removed_count)]]
        while excess > 0.0 and route.length > 1:
            node = stops[driver, 1]
            for position in range(2, route.length + 1):
                if legs[stops[driver, position]] < legs[node]:
                    node = stops[driver, position]
            take_out(solution, node, driver)
            solution.removed[control.removed_count] = node
            control.removed_count += 1
            excess -= problem.orders[node].size
        tally_route(problem, solution, driver)


@inlined
def _remove_string(problem: Problem, solution: WorkingSolution, node: int, longest: float) -> None:
    """Remove a random string of consecutive stops that includes ``node``."""
    driver = driver_with(solution, node)
    stops, stream, control = solution.stops, solution.stream, solution.control[0]
    route = solution.routes[driver]
    open_route(problem, solution, driver)
    length = route.length
    count = min(int(1 + uniform(stream) * min(length, longest)), length)
    at = 1
    while stops[driver, at] != node:
        at += 1
    earliest = max(1, at - count + 1)
    first = earliest + below(stream, min(at, length - count + 1) - earliest + 1)

    for offset in range(count):
        solution.removed[control.removed_count + offset] = stops[driver, first + offset]
    control.removed_count += count
    for position in range(first, length + 2 - count):
        stops[driver, position] = stops[driver, position + count]
    route.length, route.hole = length - count, first - 1
    tally_route(problem, solution, driver)
