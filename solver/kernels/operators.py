"""Moves of long parts of routes, which inserting one order at a time cannot make."""

import math

from solver.kernels.compiling import inlined
from solver.kernels.rng import below, uniform
from solver.kernels.routes import is_timed, tally_route, touch
from solver.kernels.ruin import add_candidate
from solver.kernels.structs import Problem, WorkingSolution


@inlined
def exchange_tails(
    problem: Problem, solution: WorkingSolution, first: int, cut: int, second: int
) -> None:
    """Cut ``first`` at ``cut`` and ``second`` where it suits best, and swap what follows the cuts.

    The two drivers also swap routes if that breaks their limits less. Both must be touched.
    """
    stops, legs, routes = solution.stops, problem.legs, solution.routes
    head_load, head_minutes = 0.0, 0.0
    for position in range(cut):
        head_load += problem.orders[stops[first, position + 1]].size
        head_minutes += _minutes(problem, stops[first, position], stops[first, position + 1])
    left, right = stops[first, cut], stops[first, cut + 1]
    tail_minutes = routes[first].minutes - head_minutes - _minutes(problem, left, right)
    total = routes[first].load + routes[second].load
    unlike = problem.drivers[first].kind != problem.drivers[second].kind
    load, driven = head_load + routes[second].load, 0.0
    least, best_cut, best_swap = math.inf, -1, False
    for other_cut in range(routes[second].length + 1):
        other_left, other_right = stops[second, other_cut], stops[second, other_cut + 1]
        load -= problem.orders[other_left].size
        other_minutes = driven + _minutes(problem, other_left, right) + tail_minutes
        driven += _minutes(problem, other_left, other_right)
        minutes = head_minutes + _minutes(problem, left, other_right)
        minutes += routes[second].minutes - driven
        straight = _penalty(problem, solution, first, load, minutes)
        straight += _penalty(problem, solution, second, total - load, other_minutes)
        swapped = _penalty(problem, solution, second, load, minutes)
        swapped += _penalty(problem, solution, first, total - load, other_minutes)
        # Cuts at both starts or both ends change nothing, or only who drives.
        if left == other_left:
            swapped = math.inf
            straight = straight if unlike else math.inf
        if right == other_right:
            straight = math.inf
            swapped = swapped if unlike else math.inf
        price = legs[left, other_right] + legs[other_left, right] - legs[other_left, other_right]
        price += min(straight, swapped)
        if price < least:
            least, best_cut, best_swap = price, other_cut, swapped < straight
    if best_cut >= 0:
        _swap_tails(solution, first, cut, second, best_cut)
        if best_swap:
            _swap_tails(solution, first, 0, second, 0)
        tally_route(problem, solution, first)
        tally_route(problem, solution, second)


@inlined
def _minutes(problem: Problem, left: int, right: int) -> float:
    return problem.minutes[left, right] if is_timed(problem) else 0.0


@inlined
def _penalty(
    problem: Problem, solution: WorkingSolution, driver: int, load: float, minutes: float
) -> float:
    limits, control = problem.drivers[driver], solution.control[0]
    penalty = control.load_penalty * max(load - limits.max_load, 0.0)
    if is_timed(problem):
        penalty += control.time_penalty * max(minutes - limits.max_minutes, 0.0)
    return penalty


@inlined
def reverse_part(problem: Problem, solution: WorkingSolution, driver: int, cut: int) -> None:
    """Reverse a touched route between ``cut`` and the other cut that joins up best."""
    stops, legs = solution.stops, problem.legs
    left, right = stops[driver, cut], stops[driver, cut + 1]
    least, best = math.inf, cut
    for other in range(solution.routes[driver].length + 1):
        other_left, other_right = stops[driver, other], stops[driver, other + 1]
        if other > cut:
            price = legs[left, other_left] + legs[right, other_right]
        else:
            price = legs[other_left, left] + legs[other_right, right]
        price -= solution.inbound_cost[other_right]
        if price < least and abs(other - cut) > 1:
            least, best = price, other
    reverse(problem, solution, driver, min(cut, best) + 1, max(cut, best))


@inlined
def reverse(
    problem: Problem, solution: WorkingSolution, driver: int, first: int, last: int
) -> None:
    stops = solution.stops
    while first < last:
        stops[driver, first], stops[driver, last] = stops[driver, last], stops[driver, first]
        first, last = first + 1, last - 1
    tally_route(problem, solution, driver)


@inlined
def trade_routes(problem: Problem, solution: WorkingSolution) -> bool:
    """Give two unlike drivers each other's routes, if the loads nearly fit."""
    drivers, routes = problem.drivers, solution.routes
    first, second = below(solution.stream, len(routes)), below(solution.stream, len(routes))
    load = max(routes[first].load, routes[second].load)
    room = min(drivers[first].max_load, drivers[second].max_load)
    if drivers[first].kind == drivers[second].kind or load > 1.3 * room:
        return False
    touch(solution, first)
    touch(solution, second)
    _swap_tails(solution, first, 0, second, 0)
    tally_route(problem, solution, first)
    tally_route(problem, solution, second)
    return True


@inlined
def regroup(problem: Problem, solution: WorkingSolution, first: int, second: int) -> None:
    """Join two touched routes in a larger vehicle, and split its route between their drivers.

    This takes a large vehicle across the zone in one step.
    """
    drivers, routes, fleet = problem.drivers, solution.routes, len(solution.routes)
    joined = routes[first].load + routes[second].load
    large = below(solution.stream, fleet)
    for _ in range(fleet):
        large = large + 1 if large + 1 < fleet else 0
        if drivers[large].max_load > max(drivers[first].max_load, drivers[second].max_load, joined):
            break
    else:
        return
    touch(solution, large)
    add_candidate(solution, large)
    share = drivers[first].max_load / (drivers[first].max_load + drivers[second].max_load)
    head = routes[large].load * share * (0.8 + 0.4 * uniform(solution.stream))
    cut = 0
    while cut < routes[large].length and head > 0.0:
        cut += 1
        head -= problem.orders[solution.stops[large, cut]].size
    if cut == 0 or cut == routes[large].length:
        return
    _swap_tails(solution, first, routes[first].length, second, 0)
    _swap_tails(solution, large, 0, first, 0)
    _swap_tails(solution, first, cut, second, 0)
    tally_route(problem, solution, first)
    tally_route(problem, solution, second)
    tally_route(problem, solution, large)


@inlined
def _swap_tails(
    solution: WorkingSolution, first: int, cut: int, second: int, other_cut: int
) -> None:
    """Swap the stops after position ``cut`` of one route and ``other_cut`` of the other."""
    stops, routes = solution.stops, solution.routes
    tail, other_tail = routes[first].length - cut, routes[second].length - other_cut
    for offset in range(1, max(tail, other_tail) + 2):
        node = stops[first, cut + offset] if offset <= tail + 1 else stops[first, 0]
        if offset <= other_tail + 1:
            stops[first, cut + offset] = stops[second, other_cut + offset]
        if offset <= tail + 1:
            stops[second, other_cut + offset] = node
    routes[first].length, routes[second].length = cut + other_tail, other_cut + tail
