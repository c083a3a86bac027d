"""This module lowers inequity by moving orders from better-paid drivers to worse-paid ones."""

import math

from solver.kernels.archive import is_new, offer
from solver.kernels.compiling import inlined, kernel
from solver.kernels.inequity import measure_inequity, route_profit
from solver.kernels.insertion import best_gap, insert
from solver.kernels.rng import below, uniform
from solver.kernels.routes import (
    is_feasible,
    keep,
    penalised_cost,
    recompute,
    take_out,
    tally_route,
    touch,
    undo,
)
from solver.kernels.structs import Archive, Problem, WorkingSolution

_NEAR = 12


@kernel
def reassign(
    problem: Problem, solution: WorkingSolution, archive: Archive, weight: float, tries: int
) -> None:
    """Move or swap orders between routes, at random, keeping what lowers inequity.

    A unit of inequity may cost up to ``weight``. The archive is offered every feasible plan.
    """
    status, stream, count = solution.status[0], solution.stream, len(solution.removed)
    depth = min(_NEAR, problem.neighbours.shape[1])
    for _ in range(tries):
        node = 1 + below(stream, count)
        near = int(problem.neighbours[node, below(stream, depth)])
        other = near if uniform(stream) < 0.7 else 1 + below(stream, count)
        if _profit(problem, solution, node) < _profit(problem, solution, other):
            node, other = other, node
        giver, taker = int(solution.driver_of[node]), int(solution.driver_of[other])
        if giver == taker:
            continue
        inequity, value = status.inequity, penalised_cost(solution) + weight * status.inequity
        touch(problem, solution, giver)
        touch(problem, solution, taker)
        take_out(solution, node, giver)
        if solution.routes[giver].length == 0 or uniform(stream) < 0.6:
            take_out(solution, other, taker)
            _put_in(problem, solution, other, giver)
        _put_in(problem, solution, node, taker)
        recompute(problem, solution)
        measure_inequity(problem, solution)
        if is_feasible(solution) and is_new(archive, status.cost, status.inequity):
            offer(problem, archive, solution)
        if (
            status.inequity < inequity
            and penalised_cost(solution) + weight * status.inequity < value
        ):
            keep(solution)
        else:
            undo(problem, solution)


@inlined
def _profit(problem: Problem, solution: WorkingSolution, node: int) -> float:
    """Return the profit of the driver who serves ``node``, with their carry-over."""
    driver = solution.driver_of[node]
    route = solution.routes[driver]
    head_start = solution.status[0].mean_profit * problem.drivers[driver].head_start
    return head_start + route_profit(problem.rules, problem, driver, route)


@inlined
def _put_in(problem: Problem, solution: WorkingSolution, node: int, driver: int) -> None:
    tally_route(problem, solution, driver)
    insert(problem, solution, node, driver, best_gap(problem, solution, node, driver, math.inf)[1])
