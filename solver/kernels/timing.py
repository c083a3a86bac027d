"""This module times a solution's routes, and times a change to a route in constant time.

Each stop keeps the span of its route up to it (its head) and from it on (its tail). Without
``rules`` a span is only a sum of minutes, so a route's total is enough to price an insertion.
"""

import math

from solver.kernels.compiling import inlined
from solver.kernels.spans import Span, duration, join, overtime, read_span, stop_span, write_span
from solver.kernels.structs import HEAD, TAIL, Problem, Rules, WorkingSolution


@inlined
def is_timed(problem: Problem) -> bool:
    """Say whether the routes' minutes matter to this problem."""
    return len(problem.minutes) > 0


@inlined
def time_route(
    rules: Rules | None, problem: Problem, solution: WorkingSolution, driver: int
) -> None:
    """Recompute a route's spans, minutes and overtime from its stops."""
    route, stops = solution.routes[driver], solution.stops
    if rules is None:
        minutes, legs = 0.0, problem.minutes[problem.drivers[driver].profile]
        for position in range(route.length + 1):
            solution.spans[HEAD, stops[driver, position]].busy = minutes
            minutes += legs[stops[driver, position], stops[driver, position + 1]]
        route.minutes = minutes
        route.overtime = max(minutes - problem.drivers[driver].max_minutes, 0.0)
    else:
        _renew_spans(rules, problem, solution, driver, 1, route.length)


@inlined
def time_insertion(
    rules: Rules | None, problem: Problem, solution: WorkingSolution, driver: int, position: int
) -> None:
    """Bring the route's timing up to date with a new stop at ``position``."""
    route, stops = solution.routes[driver], solution.stops
    if rules is None:
        left, right = stops[driver, position - 1], stops[driver, position + 1]
        route.minutes += _detour(problem, driver, left, stops[driver, position], right)
        route.overtime = max(route.minutes - problem.drivers[driver].max_minutes, 0.0)
    else:
        _renew_spans(rules, problem, solution, driver, position, position)


@inlined
def added_overtime(
    rules: Rules | None,
    problem: Problem,
    solution: WorkingSolution,
    driver: int,
    gap: int,
    node: int,
) -> float:
    """Return the overtime that ``node`` would add after position ``gap``, or 0 if none."""
    route, limits = solution.routes[driver], problem.drivers[driver]
    if rules is None:
        left, right = solution.stops[driver, gap], solution.stops[driver, gap + 1]
        over = route.minutes + _detour(problem, driver, left, node, right) - limits.max_minutes
    else:
        over = overtime(limits, span_with(rules, problem, solution, driver, gap, node))
    return max(over - route.overtime, 0.0)


@inlined
def span_with(
    rules: Rules, problem: Problem, solution: WorkingSolution, driver: int, gap: int, node: int
) -> Span:
    """Return the span that a route would have with ``node`` after position ``gap``."""
    profile = problem.drivers[driver].profile
    left, right = solution.stops[driver, gap], solution.stops[driver, gap + 1]
    head, tail = read_span(solution.spans[HEAD, left]), read_span(solution.spans[TAIL, right])
    head = join(head, rules.minutes_into[profile, node, left], stop_span(rules, node))
    return join(head, problem.minutes[profile, node, right], tail)


@inlined
def splice(
    rules: Rules | None,
    problem: Problem,
    solution: WorkingSolution,
    first: int,
    cut: int,
    second: int,
    other_cut: int,
) -> Span:
    """Return the span of one route up to ``cut``, followed by another after ``other_cut``.

    Both routes must be freshly tallied. Each part is timed by its present driver's profile, so the
    result is an estimate if the profiles differ.
    """
    spans, stops = solution.spans, solution.stops
    left, right = stops[first, cut], stops[second, other_cut + 1]
    leg = problem.minutes[problem.drivers[first].profile, left, right]
    if rules is None:
        passed = stops[second, other_cut]
        skipped = (
            spans[HEAD, passed].busy
            + problem.minutes[problem.drivers[second].profile, passed, right]
        )
        busy = spans[HEAD, left].busy + leg + solution.routes[second].minutes - skipped
        return Span(busy, 0.0, math.inf, 0.0)
    return join(read_span(spans[HEAD, left]), leg, read_span(spans[TAIL, right]))


@inlined
def _detour(problem: Problem, driver: int, left: int, node: int, right: int) -> float:
    minutes = problem.minutes[problem.drivers[driver].profile]
    return minutes[left, node] + minutes[node, right] - minutes[left, right]


@inlined
def _renew_spans(
    rules: Rules, problem: Problem, solution: WorkingSolution, driver: int, first: int, last: int
) -> None:
    """Renew the heads from position ``first`` on, and the tails from ``last`` back."""
    route, stops, spans = solution.routes[driver], solution.stops[driver], solution.spans
    minutes, left = problem.minutes[problem.drivers[driver].profile], stops[first - 1]
    span = read_span(spans[HEAD, left])
    for position in range(first, route.length + 2):
        node = stops[position]
        span = join(span, minutes[left, node], stop_span(rules, node))
        write_span(spans[HEAD, node], span)
        left = node
    route.overtime = overtime(problem.drivers[driver], span)
    route.minutes = duration(problem.drivers[driver], span, rules.pay_terms[0].margin)
    right = stops[last + 1]
    span = read_span(spans[TAIL, right])
    for position in range(last, 0, -1):
        node = stops[position]
        span = join(stop_span(rules, node), minutes[node, right], span)
        write_span(spans[TAIL, node], span)
        right = node
