"""This module moves long parts of routes, which inserting one order at a time cannot do."""

import math

from solver.kernels.compiling import inlined
from solver.kernels.guide import Guide
from solver.kernels.inequity import profit_of
from solver.kernels.loads import NO_LOAD, Load, minus, order_load, overload, plus, route_load
from solver.kernels.rng import below, uniform
from solver.kernels.routes import tally_route, touch, touched_driver
from solver.kernels.ruin import add_candidate
from solver.kernels.spans import overtime
from solver.kernels.structs import Problem, Rules, WorkingSolution
from solver.kernels.timing import is_timed, splice
from solver.kernels.tuning import Tuning


@inlined
def rewire(problem: Problem, solution: WorkingSolution, tuning: Tuning, guide: Guide) -> None:
    """After a ruin, choose at random to reverse part of a route, swap tails, regroup, or none."""
    control, stream = solution.control[0], solution.stream
    first, draw = touched_driver(solution, 0), uniform(stream)
    cut = int(solution.routes[first].hole)
    if uniform(stream) < 0.5:
        cut = below(stream, solution.routes[first].length + 1)
    if draw < tuning.reverse_rate:
        reverse_part(problem, solution, first, cut)
    elif control.touched_count > 1:
        draw -= tuning.reverse_rate
        second = touched_driver(solution, 1 + below(stream, control.touched_count - 1))
        if draw < tuning.tail_rate:
            exchange_tails(problem, solution, first, cut, second, guide)
        elif draw < tuning.tail_rate + tuning.regroup_rate:
            regroup(problem, solution, first, second)


@inlined
def exchange_tails(
    problem: Problem, solution: WorkingSolution, first: int, cut: int, second: int, guide: Guide
) -> None:
    """Cut ``first`` at ``cut`` and ``second`` where it suits best, and swap what follows the cuts.

    The two drivers also swap routes if that costs less or breaks their limits less. Both must be
    touched. Between unlike profiles the choice rests on an estimate.
    """
    stops, routes, rules = solution.stops, solution.routes, problem.rules
    one, two, control = problem.drivers[first], problem.drivers[second], solution.control[0]
    # The load of the new route that begins as the first does, and of both, for either driver.
    theirs = _load_for(rules, problem, solution, first, second)
    load_one = plus(_load_up_to(problem, solution, first, first, cut), theirs)
    both_one = plus(route_load(routes[first]), theirs)
    load_two, both_two = _loads_for_second(
        rules, problem, solution, first, cut, second, (load_one, both_one)
    )
    left, right = stops[first, cut], stops[first, cut + 1]
    unlike = one.kind != two.kind
    pay_rate = (routes[first].pay + routes[second].pay) / (both_one.size + 1e-300)
    legs, other_legs = problem.legs[one.profile], problem.legs[two.profile]
    # Both new routes are priced at the mean rate, and their difference in length at the rest.
    rate, rate_gap = (one.rate + two.rate) / 2, (one.rate - two.rate) / 2
    lead = _lead(problem, solution, first, cut, second) if rate_gap else 0.0
    least, best_cut, best_swap = math.inf, -1, False
    for other_cut in range(routes[second].length + 1):
        other_left, other_right = stops[second, other_cut], stops[second, other_cut + 1]
        load_one = minus(load_one, order_load(rules, problem, first, other_left))
        load_two = minus(load_two, order_load(rules, problem, second, other_left))
        link, other_link = legs[left, other_right], other_legs[other_left, right]
        cut_leg = other_legs[other_left, other_right]
        price = rate * (link + other_link - cut_leg)
        tilt = rate_gap * (lead + link - other_link - cut_leg)
        lead -= 2 * cut_leg
        if price - abs(tilt) >= least:
            continue  # penalties only add to it
        straight = overload(rules, one, load_one) + overload(rules, two, minus(both_two, load_two))
        swapped = overload(rules, two, load_two) + overload(rules, one, minus(both_one, load_one))
        straight, swapped = control.load_penalty * straight, control.load_penalty * swapped
        straight, swapped = straight + tilt, swapped - tilt
        if guide.curve > 0.0:
            size, rest = load_one.size, both_one.size - load_one.size
            straight += _surplus(problem, guide, first, size, pay_rate)
            straight += _surplus(problem, guide, second, rest, pay_rate)
            swapped += _surplus(problem, guide, second, size, pay_rate)
            swapped += _surplus(problem, guide, first, rest, pay_rate)
        if is_timed(problem) and price + min(straight, swapped) < least:
            span = splice(rules, problem, solution, first, cut, second, other_cut)
            other = splice(rules, problem, solution, second, other_cut, first, cut)
            straight += control.time_penalty * (overtime(one, span) + overtime(two, other))
            swapped += control.time_penalty * (overtime(two, span) + overtime(one, other))
        # Cuts at both starts or both ends change nothing, or only who drives.
        if left == other_left:
            swapped = math.inf
            straight = straight if unlike else math.inf
        if right == other_right:
            straight = math.inf
            swapped = swapped if unlike else math.inf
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
def _lead(problem: Problem, solution: WorkingSolution, first: int, cut: int, second: int) -> float:
    """Return by how much the first new route is longer than the second, before the new legs.

    That is the legs of ``first`` up to ``cut`` and all legs of ``second``, less the tail of
    ``first``.
    """
    stops, routes, lead = solution.stops, solution.routes, 0.0
    for position in range(1, routes[first].length + 2):
        at_end = position > routes[first].length
        leg = routes[first].last_leg if at_end else solution.inbound_cost[stops[first, position]]
        lead += leg * ((position <= cut) - (position > cut + 1))
    return lead + routes[second].base_cost - problem.drivers[second].bonus * routes[second].pay


@inlined
def _surplus(problem: Problem, guide: Guide, driver: int, load: float, pay_rate: float) -> float:
    """Return the guide's charge on too much profit. Too little is free, as orders will follow."""
    profit = profit_of(problem, driver, load * pay_rate, load)
    profit += guide.mean * problem.drivers[driver].head_start
    return guide.curve * max(profit - guide.best, 0.0) ** 2


@inlined
def _loads_for_second(
    rules: Rules | None,
    problem: Problem,
    solution: WorkingSolution,
    first: int,
    cut: int,
    second: int,
    for_first: tuple[Load, Load],
) -> tuple[Load, Load]:
    """Return the two loads for the second driver, who may be barred from other orders."""
    if rules is None:
        return for_first
    own = route_load(solution.routes[second])
    head = _load_up_to(problem, solution, second, first, cut)
    whole = _load_up_to(problem, solution, second, first, solution.routes[first].length)
    return plus(head, own), plus(whole, own)


@inlined
def _load_for(
    rules: Rules | None, problem: Problem, solution: WorkingSolution, driver: int, owner: int
) -> Load:
    """Return the load that ``owner``'s route would be for ``driver``."""
    if rules is None:
        return route_load(solution.routes[owner])
    return _load_up_to(problem, solution, driver, owner, solution.routes[owner].length)


@inlined
def _load_up_to(
    problem: Problem, solution: WorkingSolution, driver: int, owner: int, cut: int
) -> Load:
    load = NO_LOAD
    for position in range(cut):
        node = solution.stops[owner, position + 1]
        load = plus(load, order_load(problem.rules, problem, driver, node))
    return load


@inlined
def reverse_part(problem: Problem, solution: WorkingSolution, driver: int, cut: int) -> None:
    """Reverse a touched route between ``cut`` and the other cut that joins up best."""
    stops, legs = solution.stops, problem.legs[problem.drivers[driver].profile]
    left, right = stops[driver, cut], stops[driver, cut + 1]
    least, best = math.inf, cut
    for other in range(solution.routes[driver].length + 1):
        other_left, other_right = stops[driver, other], stops[driver, other + 1]
        if other > cut:
            price = legs[left, other_left] + legs[right, other_right]
        else:
            price = legs[other_left, left] + legs[other_right, right]
        price -= legs[other_left, other_right]
        if price < least and abs(other - cut) > 1:
            least, best = price, other
    first, last = min(cut, best) + 1, max(cut, best)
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
    touch(problem, solution, first)
    touch(problem, solution, second)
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
    touch(problem, solution, large)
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
