"""This module puts removed orders back one by one, each where it adds least."""

import math

import numpy as np

from solver.kernels.compiling import inlined, kernel
from solver.kernels.guide import Guide
from solver.kernels.hourly import has_floor, surplus, top_up
from solver.kernels.inequity import profit_of
from solver.kernels.insertion import best_gap, insert
from solver.kernels.loads import added_load, overload, plus, route_load
from solver.kernels.rng import below, uniform
from solver.kernels.routes import driver_with, tally_plan, tally_route
from solver.kernels.ruin import add_candidate
from solver.kernels.spans import duration
from solver.kernels.structs import Problem, Rules, WorkingSolution
from solver.kernels.timing import is_timed, span_with
from solver.kernels.tuning import LOCAL_FLEET, Tuning

_NEAR_ORDERS = 2


@inlined
def recreate(
    problem: Problem, solution: WorkingSolution, tuning: Tuning, guide: Guide, room: float
) -> bool:
    """Put every removed order back, leaving no route empty.

    Give up and return False once the insertions have added more than ``room`` to the cost.
    """
    control = solution.control[0]
    if has_floor(problem.rules):
        room = math.inf  # a later order may save more in top-up than the earlier ones cost
    empty_routes = 0
    for index in range(control.candidate_count):
        empty_routes += solution.routes[solution.candidates[index]].length == 0
    if empty_routes > control.removed_count:
        room = -1.0
    if room >= 0.0:
        _sort_removed(problem, solution, tuning)
        _widen_candidates(problem, solution, tuning)

    for index in range(control.removed_count):
        if room < 0.0:
            break
        node = int(solution.removed[index])
        only_empty = empty_routes == control.removed_count - index
        refund = _cheapest_start(problem, solution, index + 1) if empty_routes else 0.0
        least, chosen, chosen_after = math.inf, -1, 0
        for rank in range(control.candidate_count):
            driver = int(np.int64(solution.candidates[rank]))
            length = solution.routes[driver].length
            price = _joining_price(problem, solution, tuning, guide, node, driver)
            if length == 0:
                price -= refund * problem.drivers[driver].rate
            elif only_empty:
                continue
            to_beat = least + _most_saved(problem.rules, problem, solution, guide, node, driver)
            if price < to_beat:
                detour, after = best_gap(problem, solution, node, driver, to_beat - price)
                if price + detour < to_beat:
                    price += _pay_price(
                        problem.rules, problem, solution, guide, node, driver, after
                    )
                if price + detour < least:
                    least, chosen, chosen_after = price + detour, driver, after
        empty_routes -= solution.routes[chosen].length == 0
        room -= insert(problem, solution, node, chosen, chosen_after)

    for rank in range(control.candidate_count):
        solution.is_candidate[solution.candidates[rank]] = False
    control.candidate_count = 0
    return room >= 0.0


@kernel
def build_plan(problem: Problem, solution: WorkingSolution, tuning: Tuning, guide: Guide) -> None:
    """Make the solution a new plan, inserting all orders into empty routes."""
    order_count = len(solution.removed)
    for driver in range(len(solution.routes)):
        solution.routes[driver].length = 0
        solution.routes[driver].last_profit = 0.0
        solution.stops[driver, 1] = order_count + 1
        tally_route(problem, solution, driver)
        add_candidate(solution, driver)
    for index in range(order_count):
        solution.removed[index] = index + 1
    solution.control[0].removed_count = order_count
    recreate(problem, solution, tuning, guide, math.inf)
    tally_plan(problem, solution)


@inlined
def _sort_removed(problem: Problem, solution: WorkingSolution, tuning: Tuning) -> None:
    removed, keys = solution.removed, solution.sort_keys
    draw = uniform(solution.stream)
    count = solution.control[0].removed_count
    for index in range(count):
        node = removed[index]
        if draw < tuning.by_size_rate:
            key = 1 / (1e-9 + problem.orders[node].size * (1 + 0.3 * uniform(solution.stream)))
        elif draw < tuning.by_size_rate + tuning.far_first_rate:
            key = 1 / (1e-9 + problem.legs[0, 0, node])
        else:
            key = uniform(solution.stream)
        # A positive float's bits sort as it does; the last 16 make way for the node.
        keys[index] = np.float64(key).view(np.int64) >> 16 << 16 | np.int64(node)
    # Counting smaller keys takes no branches, which beats a sort at these lengths.
    for index in range(count):
        place = 0
        for other in range(count):
            place += keys[other] < keys[index]
        removed[place] = keys[index] & 0xFFFF


@inlined
def _widen_candidates(problem: Problem, solution: WorkingSolution, tuning: Tuning) -> None:
    """Add to the ruined routes those near the removed orders, and a few at random."""
    fleet, stream, neighbours = len(solution.routes), solution.stream, problem.neighbours
    # In a large fleet most routes are far off: seldom of use, and slow to fetch from memory.
    anywhere = uniform(stream) * fleet < LOCAL_FLEET
    if anywhere and uniform(stream) * fleet < tuning.small_fleet:
        for driver in range(fleet):
            add_candidate(solution, driver)
        return
    for index in range(solution.control[0].removed_count):
        for rank in range(1, min(1 + _NEAR_ORDERS, neighbours.shape[1])):
            add_candidate(
                solution, driver_with(solution, neighbours[solution.removed[index], rank])
            )
    for _ in range(1 + below(stream, 2)):
        nearby = neighbours[solution.removed[0], below(stream, neighbours.shape[1])]
        add_candidate(solution, below(stream, fleet) if anywhere else driver_with(solution, nearby))


@inlined
def _cheapest_start(problem: Problem, solution: WorkingSolution, start: int) -> float:
    """Return the least that an empty route will cost once a later removed order opens it."""
    least, end = math.inf, len(problem.orders) - 1
    for index in range(start, solution.control[0].removed_count):
        node = solution.removed[index]
        least = min(least, problem.legs[0, 0, node] + problem.legs_into[0, end, node])
    return least if least < math.inf else 0.0


@inlined
def _joining_price(
    problem: Problem,
    solution: WorkingSolution,
    tuning: Tuning,
    guide: Guide,
    node: int,
    driver: int,
) -> float:
    """Return the price of giving an order to a driver, apart from its place in the route."""
    order, route, limits = problem.orders[node], solution.routes[driver], problem.drivers[driver]
    load = added_load(problem.rules, problem, solution, driver, route.length, node)
    added = overload(problem.rules, limits, plus(route_load(route), load)) - route.overload
    price = solution.control[0].load_penalty * added + limits.bonus * order.pay
    if guide.curve > 0.0:
        before = profit_of(problem, driver, route.pay, route.load)
        after = profit_of(problem, driver, route.pay + order.pay, route.load + order.size)
        # A ruined route will mostly fill up again, so it is not as short of work as it looks.
        start = tuning.refill_trust * max(route.last_profit - after, 0.0)
        start = start + guide.mean * limits.head_start
        before, after = before + start, after + start
        price += guide.curve * (after - before) * (after + before - 2 * guide.best)
    return price


@inlined
def _most_saved(
    rules: Rules | None,
    problem: Problem,
    solution: WorkingSolution,
    guide: Guide,
    node: int,
    driver: int,
) -> float:
    """Return the most by which ``_pay_price`` can be below 0."""
    if rules is None:
        return 0.0
    route = solution.routes[driver]
    above = surplus(rules.pay_terms[0], problem.drivers[driver], route.pay, route.minutes)
    return route.top_up + guide.per_missing * max(-above, 0.0)


@inlined
def _pay_price(
    rules: Rules | None,
    problem: Problem,
    solution: WorkingSolution,
    guide: Guide,
    node: int,
    driver: int,
    gap: int,
) -> float:
    """Return what an order after position ``gap`` adds to the top-up, and to the missing pay."""
    if rules is None:
        return 0.0
    terms, route, limits = rules.pay_terms[0], solution.routes[driver], problem.drivers[driver]
    if not (terms.has_floor or guide.per_missing):
        return 0.0
    pay, minutes = route.pay + problem.orders[node].pay, 0.0
    if is_timed(problem):
        span = span_with(rules, problem, solution, driver, gap, node)
        minutes = duration(limits, span, terms.margin)
    before = min(surplus(terms, limits, route.pay, route.minutes), 0.0)
    price = guide.per_missing * (before - min(surplus(terms, limits, pay, minutes), 0.0))
    if terms.has_floor:
        left, right = solution.stops[driver, gap], solution.stops[driver, gap + 1]
        legs = problem.legs[limits.profile]
        driven = route.base_cost - limits.bonus * route.pay
        driven += legs[left, node] + legs[node, right] - legs[left, right]
        price += top_up(terms, limits, pay, minutes, driven) - route.top_up
    return price
