"""A draft's bookkeeping: touch routes, change them, then settle and keep, or undo."""

from numpy.typing import NDArray

from solver.kernels.compiling import inlined, kernel
from solver.kernels.inequity import measure_inequity
from solver.kernels.layout import Draft, Problem


@inlined
def is_timed(problem: Problem) -> bool:
    return len(problem.minutes) > 0


@inlined
def tally_route(problem: Problem, draft: Draft, driver: int) -> None:
    """Recompute one route's figures from its stops, so that no rounding builds up."""
    route, stops = draft.routes[driver], draft.stops
    cost, load, pay = 0.0, 0.0, 0.0
    for position in range(route.length):
        node = stops[driver, position + 1]
        leg = problem.legs[stops[driver, position], node]
        draft.arrival[node] = leg
        cost += leg
        load += problem.orders[node].size
        pay += problem.orders[node].pay
        draft.driver_of[node] = driver
    route.cost, route.load, route.pay = cost + problem.drivers[driver].bonus * pay, load, pay
    if is_timed(problem):
        minutes = 0.0
        for position in range(route.length):
            minutes += problem.minutes[stops[driver, position], stops[driver, position + 1]]
        route.minutes = minutes


@inlined
def touch(draft: Draft, driver: int) -> None:
    """Save a route before its first change."""
    if not draft.is_touched[driver]:
        control = draft.control[0]
        draft.is_touched[driver] = True
        draft.touched[control.touched_count] = driver
        control.touched_count += 1
        draft.saved_routes[driver] = draft.routes[driver]
        for position in range(draft.routes[driver].length + 2):
            node = draft.stops[driver, position]
            draft.saved_stops[driver, position] = node
            draft.saved_arrival[node] = draft.arrival[node]


@inlined
def settle(problem: Problem, draft: Draft) -> None:
    """Bring cost and violations up to date with the touched routes. Inequity is left stale."""
    for index in range(draft.control[0].touched_count):
        tally_route(problem, draft, int(draft.touched[index]))
    count_changes(problem, draft)


@inlined
def count_changes(problem: Problem, draft: Draft) -> None:
    """As ``settle``, but trusting the routes' running figures."""
    draft.status[0] = draft.status[1]
    for index in range(draft.control[0].touched_count):
        driver = int(draft.touched[index])
        _count_route(problem, draft.status, draft.saved_routes, driver, -1)
        _count_route(problem, draft.status, draft.routes, driver, 1)


@inlined
def keep(draft: Draft) -> None:
    control = draft.control[0]
    for index in range(control.touched_count):
        draft.is_touched[draft.touched[index]] = False
        draft.routes[draft.touched[index]].last_profit = 0.0
    control.touched_count = 0
    control.removed_count = 0
    draft.status[1] = draft.status[0]


@inlined
def undo(draft: Draft) -> None:
    for index in range(draft.control[0].touched_count):
        driver = draft.touched[index]
        draft.routes[driver] = draft.saved_routes[driver]
        for position in range(draft.routes[driver].length + 2):
            node = draft.saved_stops[driver, position]
            draft.stops[driver, position] = node
            draft.driver_of[node] = driver
            draft.arrival[node] = draft.saved_arrival[node]
    draft.status[0] = draft.status[1]
    keep(draft)


@inlined
def is_feasible(draft: Draft) -> bool:
    return draft.status[0].overloaded_routes + draft.status[0].overtime_routes == 0


@inlined
def penalised_cost(draft: Draft) -> float:
    status, control = draft.status[0], draft.control[0]
    return (
        status.cost
        + control.load_penalty * status.overload
        + control.time_penalty * status.overtime
    )


@inlined
def _count_route(
    problem: Problem, statuses: NDArray, routes: NDArray, driver: int, sign: int
) -> None:
    status, route, limits = statuses[0], routes[driver], problem.drivers[driver]
    status.cost += sign * route.cost
    status.overload += sign * max(route.load - limits.max_load, 0.0)
    status.overloaded_routes += sign * (route.load > limits.max_load)
    if is_timed(problem):
        status.overtime += sign * max(route.minutes - limits.max_minutes, 0.0)
        status.overtime_routes += sign * (route.minutes > limits.max_minutes)


@inlined
def tally_plan(problem: Problem, draft: Draft) -> None:
    """Recompute every figure from the stops, and keep the draft as it is."""
    status = draft.status[0]
    status.cost, status.overload, status.overtime = 0.0, 0.0, 0.0
    status.overloaded_routes, status.overtime_routes = 0, 0
    for driver in range(len(draft.routes)):
        tally_route(problem, draft, driver)
        _count_route(problem, draft.status, draft.routes, driver, 1)
    measure_inequity(problem, draft)
    keep(draft)


@kernel
def load_genes(problem: Problem, draft: Draft, genes: NDArray) -> None:
    """Make the draft the plan that ``genes`` holds."""
    order_count = len(draft.removed)
    start = 0
    for driver in range(len(draft.routes)):
        length = int(genes[order_count + driver]) - start
        for position in range(length):
            draft.stops[driver, position + 1] = genes[start + position]
        draft.stops[driver, length + 1] = order_count + 1
        draft.routes[driver].length = length
        start += length
    tally_plan(problem, draft)


@kernel
def store_genes(draft: Draft, genes: NDArray) -> None:
    """Write the draft's plan into ``genes``."""
    start = 0
    for driver in range(len(draft.routes)):
        length = draft.routes[driver].length
        for position in range(length):
            genes[start + position] = draft.stops[driver, position + 1]
        start += length
        genes[len(draft.removed) + driver] = start
