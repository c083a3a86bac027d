"""Greedy reinsertion of removed orders, steered by limits and by equity."""

import math
from typing import NamedTuple

from solver.kernels.chance import below, uniform
from solver.kernels.compiling import inlined, kernel
from solver.kernels.inequity import profit_of
from solver.kernels.layout import CV, GINI, MAD, RANGE, Draft, Problem
from solver.kernels.routes import tally_plan, tally_route, touch
from solver.kernels.ruin import add_candidate
from solver.kernels.tuning import Aim, Tuning

# Up to this many drivers, trying them all is quicker than choosing among them.
_SMALL_FLEET = 12


class Guide(NamedTuple):
    """A per-driver stand-in for weight × inequity, as the measure itself needs whole plans.

    A profit is charged ``curve`` × its squared gap to the mean, and ``slope`` × its distance
    outside [low, high].
    """

    mean: float
    curve: float
    slope: float
    low: float
    high: float


@inlined
def make_guide(problem: Problem, draft: Draft, aim: Aim, tuning: Tuning) -> Guide:
    """The guide that matches the measure's gradient at the draft, at a random strength."""
    status, fleet = draft.status[0], len(draft.routes)
    mean = status.mean_profit
    if aim.weight == 0.0 or status.inequity <= 0.0:
        return Guide(mean, 0.0, 0.0, mean, mean)
    weight = aim.weight * tuning.guide_strength * uniform(draft.stream)
    if status.inequity < aim.floor:
        weight *= 0.3
    if problem.measure == RANGE:
        margin = 0.25 * uniform(draft.stream) * status.inequity
        low, high = status.least_profit + margin, status.most_profit - margin
        return Guide(mean, 0.0, weight, low, high)
    if problem.measure == MAD:
        return Guide(mean, 0.0, weight / fleet, mean, mean)
    curve = weight / (2 * fleet * status.inequity)
    if problem.measure == CV:
        return Guide(mean, curve / (mean * mean), 0.0, mean, mean)
    if problem.measure == GINI:
        slope = 0.25 * weight / (fleet * mean)
        return Guide(mean, 0.15 * curve / (mean * mean), slope, mean, mean)
    return Guide(mean, curve, 0.0, mean, mean)


@kernel
def recreate(problem: Problem, draft: Draft, tuning: Tuning, guide: Guide, room: float) -> bool:
    """Put every removed order back, leaving no route empty.

    Gives up, returning False, once the insertions have added more than ``room`` in cost.
    """
    control = draft.control[0]
    _sort_removed(problem, draft, tuning)
    empty_routes = 0
    for index in range(control.candidate_count):
        empty_routes += draft.routes[draft.candidates[index]].length == 0
    _widen_candidates(problem, draft, tuning)

    for index in range(control.removed_count):
        node = draft.removed[index]
        only_empty = empty_routes == control.removed_count - index
        refund = _cheapest_start(problem, draft, index + 1) if empty_routes else 0.0
        least, chosen, chosen_after = math.inf, -1, 0
        for rank in range(control.candidate_count):
            driver = draft.candidates[rank]
            length = draft.routes[driver].length
            price = _joining_price(problem, draft, tuning, guide, node, driver)
            if length == 0:
                price -= refund
            elif only_empty:
                continue
            if price < least or chosen < 0:
                detour, after = _best_gap(problem, draft, tuning, node, driver)
                if price + detour < least or chosen < 0:
                    least, chosen, chosen_after = price + detour, int(driver), after
        empty_routes -= draft.routes[chosen].length == 0
        room -= _insert(problem, draft, node, chosen, chosen_after)
        if room < 0.0:
            break

    for rank in range(control.candidate_count):
        draft.is_candidate[draft.candidates[rank]] = False
    control.candidate_count = 0
    return room >= 0.0


@kernel
def build_plan(problem: Problem, draft: Draft, tuning: Tuning, guide: Guide) -> None:
    """Make the draft a new plan, inserting all orders into empty routes."""
    order_count = len(draft.removed)
    for driver in range(len(draft.routes)):
        draft.routes[driver].length = 0
        draft.stops[driver, 1] = order_count + 1
        tally_route(problem, draft, driver)
        add_candidate(draft, driver)
    for index in range(order_count):
        draft.removed[index] = index + 1
    draft.control[0].removed_count = order_count
    recreate(problem, draft, tuning, guide, math.inf)
    tally_plan(problem, draft)


@inlined
def _sort_removed(problem: Problem, draft: Draft, tuning: Tuning) -> None:
    removed, keys = draft.removed, draft.sort_keys
    draw = uniform(draft.stream)
    far_below = tuning.by_size_rate + tuning.far_first_rate
    for index in range(draft.control[0].removed_count):
        node = removed[index]
        if draw < tuning.by_size_rate:
            key = -problem.orders[node].size * (1 + 0.2 * uniform(draft.stream))
        elif draw < far_below:
            key = -float(problem.legs[0, node])
        elif draw < far_below + tuning.near_first_rate:
            key = float(problem.legs[0, node])
        else:
            key = uniform(draft.stream)
        place = index
        while place > 0 and keys[place - 1] > key:
            keys[place], removed[place] = keys[place - 1], removed[place - 1]
            place -= 1
        keys[place], removed[place] = key, node


@inlined
def _widen_candidates(problem: Problem, draft: Draft, tuning: Tuning) -> None:
    """Add to the ruined routes those near the removed orders, and a few at random."""
    fleet = len(draft.routes)
    if fleet <= _SMALL_FLEET:
        for driver in range(fleet):
            add_candidate(draft, driver)
        return
    depth = min(int(tuning.near_routes) + 1, problem.neighbours.shape[1])
    for index in range(draft.control[0].removed_count):
        for rank in range(1, depth):
            add_candidate(draft, draft.driver_of[problem.neighbours[draft.removed[index], rank]])
    for _ in range(int(tuning.random_routes)):
        add_candidate(draft, below(draft.stream, fleet))


@inlined
def _cheapest_start(problem: Problem, draft: Draft, start: int) -> float:
    """What an empty route will cost anyway, once one of the orders still waiting opens it."""
    least = math.inf
    for index in range(start, draft.control[0].removed_count):
        least = min(least, problem.legs[0, draft.removed[index]])
    return least if least < math.inf else 0.0


@inlined
def _joining_price(
    problem: Problem, draft: Draft, tuning: Tuning, guide: Guide, node: int, driver: int
) -> float:
    """What giving an order to a driver adds, wherever in the route it goes."""
    order, route, limits = problem.orders[node], draft.routes[driver], problem.drivers[driver]
    overload = min(max(route.load + order.size - limits.max_load, 0.0), order.size)
    penalty = draft.control[0].load_penalty * tuning.insertion_penalty
    price = penalty * overload + limits.bonus * order.pay
    if guide.curve + guide.slope > 0.0:
        start = guide.mean * limits.head_start
        before = start + profit_of(problem, driver, route.pay, route.load)
        after = start + profit_of(problem, driver, route.pay + order.pay, route.load + order.size)
        price += guide.curve * (after - before) * (after + before - 2 * guide.mean)
        if guide.slope > 0.0:
            over = max(after, guide.high) - max(before, guide.high)
            under = min(before, guide.low) - min(after, guide.low)
            price += guide.slope * (over + under)
    return price


@inlined
def _best_gap(
    problem: Problem, draft: Draft, tuning: Tuning, node: int, driver: int
) -> tuple[float, int]:
    """The least added cost, overtime included, and the position to insert after."""
    route, stops = draft.routes[driver], draft.stops
    gaps = route.length + 1
    # Overlooking a gap now and then keeps the greedy choice from repeating itself.
    blink = int(uniform(draft.stream) / tuning.blink_rate) if gaps > 1 else -1
    timed = len(problem.minutes) > 0
    spare = max(problem.drivers[driver].max_minutes - route.minutes, 0.0)
    least, best = math.inf, 0
    for gap in range(gaps):
        left, right = stops[driver, gap], stops[driver, gap + 1]
        detour = float(
            problem.legs_into[node, left] + problem.legs[node, right] - problem.legs[left, right]
        )
        if timed:
            late = max(_added_minutes(problem, left, node, right) - spare, 0.0)
            detour += draft.control[0].time_penalty * late
        better = (detour < least) & (gap != blink)
        least = detour if better else least
        best = gap if better else best
    return least, best


@inlined
def _added_minutes(problem: Problem, left: int, node: int, right: int) -> float:
    minutes = problem.minutes
    return minutes[left, node] + minutes[node, right] - minutes[left, right]


@inlined
def _insert(problem: Problem, draft: Draft, node: int, driver: int, after: int) -> float:
    """Insert an order and return the penalised cost that it adds, overtime apart."""
    touch(draft, driver)
    order, route, stops = problem.orders[node], draft.routes[driver], draft.stops
    limits, legs = problem.drivers[driver], problem.legs
    left, right = stops[driver, after], stops[driver, after + 1]
    carried = node
    for position in range(after + 1, route.length + 3):
        stops[driver, position], carried = carried, stops[driver, position]
    route.length += 1
    route.load += order.size
    route.pay += order.pay
    if len(problem.minutes):
        route.minutes += _added_minutes(problem, left, node, right)
    overload = min(max(route.load - limits.max_load, 0.0), order.size)
    detour = float(legs[left, node]) + float(legs[node, right]) - float(legs[left, right])
    return detour + limits.bonus * order.pay + draft.control[0].load_penalty * overload
