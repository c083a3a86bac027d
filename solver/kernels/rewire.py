"""Moves of long parts of routes, which inserting one order at a time cannot make."""

import math

from solver.kernels.chance import below, uniform
from solver.kernels.compiling import inlined
from solver.kernels.layout import Draft, Problem
from solver.kernels.routes import tally_route, touch
from solver.kernels.ruin import add_candidate


@inlined
def exchange_tails(problem: Problem, draft: Draft, first: int, second: int) -> None:
    """Cut ``first`` at random and ``second`` where it suits best, and swap what follows the cuts.

    The two drivers also swap routes if that overloads them less. Both must be touched.
    """
    stops, legs, routes = draft.stops, problem.legs, draft.routes
    cut = below(draft.stream, routes[first].length + 1)
    head = 0.0
    for position in range(cut):
        head += problem.orders[stops[first, position + 1]].size
    left, right = stops[first, cut], stops[first, cut + 1]
    total = routes[first].load + routes[second].load
    room, other_room = problem.drivers[first].max_load, problem.drivers[second].max_load
    unlike = problem.drivers[first].kind != problem.drivers[second].kind
    load = head + routes[second].load
    least, best_cut, best_swap = math.inf, -1, False
    for other_cut in range(routes[second].length + 1):
        other_left, other_right = stops[second, other_cut], stops[second, other_cut + 1]
        load -= problem.orders[other_left].size
        straight = max(load - room, 0.0) + max(total - load - other_room, 0.0)
        swapped = max(load - other_room, 0.0) + max(total - load - room, 0.0)
        if left == other_left:
            swapped = math.inf
            straight = straight if unlike else math.inf
        if right == other_right:
            straight = math.inf
            swapped = swapped if unlike else math.inf
        price = legs[left, other_right] + legs[other_left, right] - legs[other_left, other_right]
        price += draft.control[0].load_penalty * min(straight, swapped)
        if price < least:
            least, best_cut, best_swap = price, other_cut, swapped < straight
    if best_cut >= 0:
        _swap_tails(draft, first, cut, second, best_cut)
        if best_swap:
            _swap_tails(draft, first, 0, second, 0)
        tally_route(problem, draft, first)
        tally_route(problem, draft, second)


@inlined
def reverse_part(problem: Problem, draft: Draft, driver: int) -> None:
    """Reverse a touched route from a random stop to the stop that joins up best."""
    stops, legs, length = draft.stops, problem.legs, draft.routes[driver].length
    if length < 3:
        return
    first = 1 + below(draft.stream, length - 2)
    before, start = stops[driver, first - 1], stops[driver, first]
    least, last = math.inf, first
    for position in range(first + 2, length + 1):
        end, after = stops[driver, position], stops[driver, position + 1]
        price = legs[before, end] + legs[start, after] - legs[end, after]
        if price < least:
            least, last = price, position
    while first < last:
        stops[driver, first], stops[driver, last] = stops[driver, last], stops[driver, first]
        first, last = first + 1, last - 1
    tally_route(problem, draft, driver)


@inlined
def regroup(problem: Problem, draft: Draft, first: int, second: int) -> None:
    """Join two touched routes in a larger vehicle, and split its route between their drivers.

    This takes a large vehicle across the zone in one step.
    """
    drivers, routes, fleet = problem.drivers, draft.routes, len(draft.routes)
    joined = routes[first].load + routes[second].load
    large = below(draft.stream, fleet)
    for _ in range(fleet):
        large = large + 1 if large + 1 < fleet else 0
        if drivers[large].max_load > max(drivers[first].max_load, drivers[second].max_load, joined):
            break
    else:
        return
    touch(draft, large)
    add_candidate(draft, large)
    share = drivers[first].max_load / (drivers[first].max_load + drivers[second].max_load)
    head = routes[large].load * share * (0.8 + 0.4 * uniform(draft.stream))
    cut = 0
    while cut < routes[large].length and head > 0.0:
        cut += 1
        head -= problem.orders[draft.stops[large, cut]].size
    if cut == 0 or cut == routes[large].length:
        return
    _swap_tails(draft, first, routes[first].length, second, 0)
    _swap_tails(draft, large, 0, first, 0)
    _swap_tails(draft, first, cut, second, 0)
    tally_route(problem, draft, first)
    tally_route(problem, draft, second)
    tally_route(problem, draft, large)


@inlined
def _swap_tails(draft: Draft, first: int, cut: int, second: int, other_cut: int) -> None:
    """Swap the stops after position ``cut`` of one route and ``other_cut`` of the other."""
    stops, routes = draft.stops, draft.routes
    tail, other_tail = routes[first].length - cut, routes[second].length - other_cut
    for offset in range(1, max(tail, other_tail) + 2):
        node = stops[first, cut + offset] if offset <= tail + 1 else stops[first, 0]
        if offset <= other_tail + 1:
            stops[first, cut + offset] = stops[second, other_cut + offset]
        if offset <= tail + 1:
            stops[second, other_cut + offset] = node
    routes[first].length, routes[second].length = cut + other_tail, other_cut + tail
