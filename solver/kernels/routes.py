"""This module keeps a working solution's figures up to date.

A move first touches the routes that it will change. Afterwards it is either kept or undone.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.kernels.compiling import inlined, kernel
from solver.kernels.hourly import has_floor, renew_top_up
from solver.kernels.inequity import measure_inequity
from solver.kernels.loads import NO_LOAD, added_load, plus, set_load
from solver.kernels.structs import (
    HEAD,
    SAVED_HEAD,
    SAVED_TAIL,
    TAIL,
    Problem,
    Rules,
    WorkingSolution,
)
from solver.kernels.timing import is_timed, time_route


@inlined
def tally_route(problem: Problem, solution: WorkingSolution, driver: int) -> None:
    """Recompute one route's figures from its stops, so that no rounding builds up."""
    route, stops, limits = solution.routes[driver], solution.stops, problem.drivers[driver]
    cost, load, pay, left = 0.0, NO_LOAD, 0.0, stops[driver, 0]
    legs = problem.legs[limits.profile]
    for position in range(route.length):
        node = stops[driver, position + 1]
        leg = legs[left, node]
        solution.inbound_cost[node] = leg
        cost += leg
        load = plus(load, added_load(problem.rules, problem, solution, driver, position, node))
        pay += problem.orders[node].pay
        solution.driver_of[node] = driver
        left = node
    route.last_leg = problem.legs_into[limits.profile, len(problem.orders) - 1, left]
    cost, bonus = cost + route.last_leg, limits.bonus * pay
    route.cost, route.base_cost, route.pay = limits.rate * cost + bonus, cost + bonus, pay
    set_load(problem.rules, limits, route, load)
    if is_timed(problem):
        time_route(problem.rules, problem, solution, driver)
    if has_floor(problem.rules):
        route.top_up = 0.0
        renew_top_up(problem.rules, limits, route)


@inlined
def touch(problem: Problem, solution: WorkingSolution, driver: int) -> None:
    """Save a route before its first change."""
    if not solution.is_touched[driver]:
        control = solution.control[0]
        solution.is_touched[driver] = True
        solution.touched[control.touched_count] = driver
        control.touched_count += 1
        solution.saved_routes[driver] = solution.routes[driver]
        for position in range(solution.routes[driver].length + 2):
            node = solution.stops[driver, position]
            solution.saved_stops[driver, position] = node
            solution.saved_inbound_cost[node] = solution.inbound_cost[node]
            _copy_spans(problem.rules, solution, node, True)


@inlined
def touched_driver(solution: WorkingSolution, index: int) -> int:
    """Return the driver at this index in the list of routes that the move has touched."""
    # A helper is compiled again for each type of its arguments, so drivers are always int64.
    return int(np.int64(solution.touched[index]))


@inlined
def driver_with(solution: WorkingSolution, node: int) -> int:
    """Return the driver who serves an order, or who last did if it is removed."""
    return int(np.int64(solution.driver_of[node]))


@inlined
def _copy_spans(rules: Rules | None, solution: WorkingSolution, node: int, saving: bool) -> None:
    if rules is not None:
        spans = solution.spans
        if saving:
            spans[SAVED_HEAD, node], spans[SAVED_TAIL, node] = spans[HEAD, node], spans[TAIL, node]
        else:
            spans[HEAD, node], spans[TAIL, node] = spans[SAVED_HEAD, node], spans[SAVED_TAIL, node]


@inlined
def take_out(solution: WorkingSolution, node: int, driver: int) -> None:
    """Remove one order from a touched route. The route's figures are stale until it is tallied."""
    stops, passed = solution.stops, False
    for position in range(1, solution.routes[driver].length + 1):
        passed |= stops[driver, position] == node
        stops[driver, position] = stops[driver, position + passed]
    solution.routes[driver].length -= 1


@inlined
def tally_touched(problem: Problem, solution: WorkingSolution) -> None:
    """Recompute the figures of every route that the move has touched."""
    for index in range(solution.control[0].touched_count):
        tally_route(problem, solution, touched_driver(solution, index))


@inlined
def recompute(problem: Problem, solution: WorkingSolution) -> None:
    """Bring cost and violations up to date with the touched routes. Inequity is left stale."""
    tally_touched(problem, solution)
    count_changes(solution)


@inlined
def count_changes(solution: WorkingSolution) -> None:
    """Bring cost and violations up to date, trusting the touched routes' running figures."""
    solution.status[0] = solution.status[1]
    for index in range(solution.control[0].touched_count):
        driver = touched_driver(solution, index)
        _count_route(solution.status[0], solution.saved_routes[driver], -1.0)
        _count_route(solution.status[0], solution.routes[driver], 1.0)


@inlined
def keep(solution: WorkingSolution) -> None:
    """Accept the move, so that it can no longer be undone."""
    control = solution.control[0]
    for index in range(control.touched_count):
        solution.is_touched[solution.touched[index]] = False
        solution.routes[solution.touched[index]].last_profit = 0.0
    control.touched_count = 0
    control.removed_count = 0
    solution.status[1] = solution.status[0]


@inlined
def undo(problem: Problem, solution: WorkingSolution) -> None:
    """Restore every route that the move touched."""
    for index in range(solution.control[0].touched_count):
        driver = solution.touched[index]
        solution.routes[driver] = solution.saved_routes[driver]
        for position in range(solution.routes[driver].length + 2):
            node = solution.saved_stops[driver, position]
            solution.stops[driver, position] = node
            solution.driver_of[node] = driver
            solution.inbound_cost[node] = solution.saved_inbound_cost[node]
            _copy_spans(problem.rules, solution, node, False)
    solution.status[0] = solution.status[1]
    keep(solution)


@inlined
def is_feasible(solution: WorkingSolution) -> bool:
    """Say whether every route is within its driver's limits."""
    return solution.status[0].overloaded_routes + solution.status[0].overtime_routes == 0


@inlined
def penalised_cost(solution: WorkingSolution) -> float:
    """Return the solution's cost plus its penalties on overload and overtime."""
    status, control = solution.status[0], solution.control[0]
    return (
        status.cost
        + control.load_penalty * status.overload
        + control.time_penalty * status.overtime
    )


@inlined
def _count_route(status: Any, route: Any, sign: float) -> None:
    status.cost += sign * route.cost
    status.overload += sign * route.overload
    status.overloaded_routes += int(sign) * (route.overload > 0.0)
    status.overtime += sign * route.overtime
    status.overtime_routes += int(sign) * (route.overtime > 0.0)


@inlined
def tally_plan(problem: Problem, solution: WorkingSolution) -> None:
    """Recompute every figure from the stops, and keep the solution as it is."""
    status = solution.status[0]
    status.cost, status.overload, status.overtime = 0.0, 0.0, 0.0
    status.overloaded_routes, status.overtime_routes = 0, 0
    for driver in range(len(solution.routes)):
        tally_route(problem, solution, driver)
        _count_route(status, solution.routes[driver], 1.0)
    measure_inequity(problem, solution)
    keep(solution)


@inlined
def route_bounds(genes: NDArray, order_count: int, driver: int) -> tuple[int, int]:
    """Return the start and the end of the slice of ``genes`` that holds a driver's stops."""
    return int(genes[order_count + driver - 1]) if driver else 0, int(genes[order_count + driver])


@kernel
def load_genes(problem: Problem, solution: WorkingSolution, genes: NDArray) -> None:
    """Make the solution the plan that ``genes`` holds."""
    order_count = len(solution.removed)
    start = 0
    for driver in range(len(solution.routes)):
        length = int(genes[order_count + driver]) - start
        for position in range(length):
            solution.stops[driver, position + 1] = genes[start + position]
        solution.stops[driver, length + 1] = order_count + 1
        solution.routes[driver].length = length
        start += length
    tally_plan(problem, solution)


@kernel
def store_genes(solution: WorkingSolution, genes: NDArray) -> None:
    """Write the solution's plan into ``genes``."""
    start = 0
    for driver in range(len(solution.routes)):
        length = solution.routes[driver].length
        for position in range(length):
            genes[start + position] = solution.stops[driver, position + 1]
        start += length
        genes[len(solution.removed) + driver] = start
