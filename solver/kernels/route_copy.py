"""This module gives a driver a route from another plan, in place of a ruin.

A route that was good in one plan is often good in another, and takes many small moves to find
again. Recombination can pass on routes only in groups that serve exactly the same orders. A copy
needs no such match, because recreate places the orders that are left over.
"""

import math

from solver.kernels.compiling import inlined
from solver.kernels.rng import below, uniform
from solver.kernels.routes import driver_with, route_bounds, take_out, tally_touched
from solver.kernels.ruin import open_route
from solver.kernels.structs import Archive, Problem, WorkingSolution
from solver.kernels.tuning import Tuning


@inlined
def copy_route(
    problem: Problem, solution: WorkingSolution, archive: Archive, tuning: Tuning
) -> bool:
    """Give a random stored route to a driver of the same kind who serves some of its orders.

    The driver's other orders go to ``solution.removed``. Return False, having changed nothing, if
    the route that is drawn does not suit the driver who is drawn.
    """
    stream, control, stops = solution.stream, solution.control[0], solution.stops
    row, donor = _draw_row(solution, archive, tuning), below(stream, len(solution.routes))
    genes, count = archive.genes[row], len(solution.removed)
    start, end = route_bounds(genes, count, donor)
    driver = driver_with(solution, genes[start + below(stream, end - start)])
    route = solution.routes[driver]
    displaced = route.length
    for index in range(start, end):
        displaced -= solution.driver_of[genes[index]] == driver
    if (
        not 0 < displaced <= tuning.most_displaced
        or problem.drivers[driver].kind != problem.drivers[donor].kind
        or archive.routes[row, donor].cost == math.inf
    ):
        return False

    for index in range(start, end):
        owner = driver_with(solution, genes[index])
        if not solution.is_touched[owner]:
            open_route(problem, solution, owner)
        take_out(solution, genes[index], owner)
    for position in range(displaced):
        solution.removed[position] = stops[driver, position + 1]
    control.removed_count = displaced
    for index in range(start, end):
        stops[driver, 1 + index - start] = genes[index]
    route.length, route.last_profit = end - start, 0.0
    stops[driver, route.length + 1] = count + 1
    tally_touched(problem, solution)
    return True


@inlined
def _draw_row(solution: WorkingSolution, archive: Archive, tuning: Tuning) -> int:
    """Return the row of a random archived plan, or of a random sample."""
    stream, capacity = solution.stream, len(archive.costs)
    if archive.size[0] and uniform(stream) < tuning.archived_copy_rate:
        return archive.slots[below(stream, archive.size[0])]
    return capacity + below(stream, min(archive.sample_count[0], len(archive.genes) - capacity))
