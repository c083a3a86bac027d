"""This module finds the best place for an order in a route, and inserts it."""

import numpy as np

from solver.kernels.compiling import inlined
from solver.kernels.hourly import renew_top_up
from solver.kernels.loads import added_load, plus, route_load, set_load
from solver.kernels.routes import touch
from solver.kernels.structs import Problem, WorkingSolution
from solver.kernels.timing import added_overtime, is_timed, time_insertion


@inlined
def best_gap(
    problem: Problem, solution: WorkingSolution, node: int, driver: int, to_beat: float
) -> tuple[float, int]:
    """Return the least price of inserting an order, and the position to insert it after.

    The price is the detour plus the penalty on overtime. It is exact only if it is under
    ``to_beat``.
    """
    price, best = _cheapest_gap(problem, solution, node, driver)
    if is_timed(problem) and price < to_beat:
        late = _overtime_price(problem, solution, node, driver, best)
        if late > 0.0:
            to_beat = min(to_beat, price + late)
            other_price, other = _timely_gap(problem, solution, node, driver, to_beat)
            return (price + late, best) if other < 0 else (other_price, other)
    return price, best


@inlined
def _cheapest_gap(
    problem: Problem, solution: WorkingSolution, node: int, driver: int
) -> tuple[float, int]:
    """Return the least detour, and the position to insert after."""
    route, stops, inbound_cost = (
        solution.routes[driver],
        solution.stops[driver],
        solution.inbound_cost,
    )
    limits = problem.drivers[driver]
    into, onward = problem.legs_into[limits.profile, node], problem.legs[limits.profile, node]
    # The bits of positive floats sort as they do. One integer minimum then finds value and place
    # together, several times quicker than comparing floats.
    cost, least = np.float32(route.base_cost), 1 << 62
    gap, right, end = 0, stops[0], len(inbound_cost) - 1
    inbound_cost[end] = route.last_leg  # all routes share the end
    # A counted loop would be vectorised, and gathers are slow on routes this short.
    while right != end:
        left, right = right, stops[np.uint64(gap + 1)]
        total = np.float32(cost - inbound_cost[right] + into[left] + onward[right])
        least = min(least, int(np.int64(total.view(np.int32))) << 16 | gap)
        gap += 1
    return limits.rate * float(np.int32(least >> 16).view(np.float32) - cost), least & 0xFFFF


@inlined
def _timely_gap(
    problem: Problem, solution: WorkingSolution, node: int, driver: int, to_beat: float
) -> tuple[float, int]:
    """Return the least price with overtime, and its position, or −1 if none beats ``to_beat``."""
    route, stops, inbound_cost = (
        solution.routes[driver],
        solution.stops[driver],
        solution.inbound_cost,
    )
    limits = problem.drivers[driver]
    into, onward = problem.legs_into[limits.profile, node], problem.legs[limits.profile, node]
    inbound_cost[len(inbound_cost) - 1] = route.last_leg
    best = -1
    for gap in range(route.length + 1):
        left, right = stops[gap], stops[gap + 1]
        price = limits.rate * np.float64(into[left] + onward[right] - inbound_cost[right])
        if price < to_beat:
            price += _overtime_price(problem, solution, node, driver, gap)
            if price < to_beat:
                to_beat, best = price, gap
    return to_beat, best


@inlined
def _overtime_price(
    problem: Problem, solution: WorkingSolution, node: int, driver: int, gap: int
) -> float:
    added = added_overtime(problem.rules, problem, solution, driver, gap, node)
    return solution.control[0].time_penalty * added


@inlined
def insert(
    problem: Problem, solution: WorkingSolution, node: int, driver: int, after: int
) -> float:
    """Insert an order and return the penalised cost that it adds."""
    touch(problem, solution, driver)
    route, limits, control = solution.routes[driver], problem.drivers[driver], solution.control[0]
    stops, inbound_cost, rules = solution.stops, solution.inbound_cost, problem.rules
    left, right = stops[driver, after], stops[driver, after + 1]
    load = plus(route_load(route), added_load(rules, problem, solution, driver, route.length, node))
    carried = node
    for position in range(after + 1, route.length + 3):
        stops[driver, position], carried = carried, stops[driver, position]
    end = len(inbound_cost) - 1
    inbound_cost[end] = route.last_leg
    bonus, skipped = limits.bonus * problem.orders[node].pay, np.float64(inbound_cost[right])
    inbound_cost[node], inbound_cost[right] = (
        problem.legs_into[limits.profile, node, left],
        problem.legs[limits.profile, node, right],
    )
    driven = np.float64(inbound_cost[node]) + np.float64(inbound_cost[right])
    added = bonus - limits.rate * skipped + limits.rate * driven
    route.last_leg = inbound_cost[end]
    solution.driver_of[node] = driver
    route.cost += added
    route.base_cost += bonus - skipped + driven
    route.length += 1
    route.pay += problem.orders[node].pay
    overload, overtime = route.overload, route.overtime
    set_load(rules, limits, route, load)
    if is_timed(problem):
        time_insertion(rules, problem, solution, driver, after + 1)
        added += control.time_penalty * (route.overtime - overtime)
    added += renew_top_up(rules, limits, route)
    return added + control.load_penalty * (route.overload - overload)
