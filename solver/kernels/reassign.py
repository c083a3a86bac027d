"""Local search toward equity: hand work from better-off drivers to worse-off ones."""

import math

from solver.kernels.archive import is_new, offer
from solver.kernels.chance import below, uniform
from solver.kernels.compiling import inlined, kernel
from solver.kernels.inequity import measure_inequity, profit_of
from solver.kernels.layout import Archive, Draft, Problem
from solver.kernels.routes import is_feasible, keep, penalised_cost, settle, touch, undo

_NEAR = 12


@kernel
def reassign(problem: Problem, draft: Draft, archive: Archive, weight: float, tries: int) -> None:
    """Move or swap orders between routes, at random, keeping what lowers inequity.

    A unit of inequity may cost up to ``weight``. The archive is offered every feasible plan.
    """
    status, stream, count = draft.status[0], draft.stream, len(draft.removed)
    depth = min(_NEAR, problem.neighbours.shape[1])
    for _ in range(tries):
        node = 1 + below(stream, count)
        near = int(problem.neighbours[node, below(stream, depth)])
        other = near if uniform(stream) < 0.7 else 1 + below(stream, count)
        if _profit(problem, draft, node) < _profit(problem, draft, other):
            node, other = other, node
        giver, taker = int(draft.driver_of[node]), int(draft.driver_of[other])
        if giver == taker:
            continue
        inequity, value = status.inequity, penalised_cost(draft) + weight * status.inequity
        touch(draft, giver)
        touch(draft, taker)
        _take_out(draft, node, giver)
        if draft.routes[giver].length == 0 or uniform(stream) < 0.6:
            _take_out(draft, other, taker)
            _put_in(problem, draft, other, giver)
        _put_in(problem, draft, node, taker)
        settle(problem, draft)
        measure_inequity(problem, draft)
        if is_feasible(draft) and is_new(archive, status.cost, status.inequity):
            offer(archive, draft)
        if status.inequity < inequity and penalised_cost(draft) + weight * status.inequity < value:
            keep(draft)
        else:
            undo(draft)


@inlined
def _profit(problem: Problem, draft: Draft, node: int) -> float:
    """How well off the driver of ``node`` is."""
    driver = draft.driver_of[node]
    route = draft.routes[driver]
    head_start = draft.status[0].mean_profit * problem.drivers[driver].head_start
    return head_start + profit_of(problem, driver, route.pay, route.load)


@inlined
def _take_out(draft: Draft, node: int, driver: int) -> None:
    stops, passed = draft.stops, False
    for position in range(1, draft.routes[driver].length + 1):
        passed = passed or stops[driver, position] == node
        if passed:
            stops[driver, position] = stops[driver, position + 1]
    draft.routes[driver].length -= 1


@inlined
def _put_in(problem: Problem, draft: Draft, node: int, driver: int) -> None:
    """Insert ``node`` where it adds least cost."""
    stops, legs, length = draft.stops, problem.legs, draft.routes[driver].length
    least, best = math.inf, 0
    for gap in range(length + 1):
        left, right = stops[driver, gap], stops[driver, gap + 1]
        detour = legs[left, node] + legs[node, right] - legs[left, right]
        if detour < least:
            least, best = detour, gap
    for position in range(length + 1, best, -1):
        stops[driver, position + 1] = stops[driver, position]
    stops[driver, best + 1] = node
    draft.routes[driver].length = length + 1
