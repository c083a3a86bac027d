"""The timing of a stretch of route. Two stretches join in constant time.

As in Vidal, Crainic, Gendreau and Prins (2013), a driver who would miss a window is put back to
its end, and the minutes gained so are the measure of lateness. Legs include the service at their
far end, so a window bounds the end of service.
"""

import math
from typing import Any, NamedTuple

from solver.kernels.compiling import inlined
from solver.kernels.structs import Rules


class Span(NamedTuple):
    """Begun at time t, a stretch ends at max(min(t, latest_start) + busy, earliest_end)."""

    busy: float  # minutes of driving and service, less lateness
    earliest_end: float
    latest_start: float  # that adds no lateness
    lateness: float


@inlined
def stop_span(rules: Rules | None, node: int) -> Span:
    if rules is None:
        return Span(0.0, 0.0, math.inf, 0.0)
    return Span(0.0, rules.needs[node].opens, rules.needs[node].closes, 0.0)


@inlined
def join(head: Span, leg: float, tail: Span) -> Span:
    arrival = head.earliest_end + leg
    late = max(arrival - tail.latest_start, 0.0)
    return Span(
        head.busy + leg + tail.busy - late,
        max(min(arrival, tail.latest_start) + tail.busy, tail.earliest_end),
        min(head.latest_start, max(tail.latest_start - leg, head.earliest_end) - head.busy),
        head.lateness + tail.lateness + late,
    )


@inlined
def overtime(limits: Any, route: Span) -> float:
    """The minutes by which a whole route breaks its windows and a driver's hours."""
    minutes = max(route.busy, route.earliest_end - route.latest_start)
    too_long = max(minutes - limits.max_minutes, route.earliest_end - limits.available_until, 0.0)
    return route.lateness + too_long + max(limits.available_from - route.latest_start, 0.0)


@inlined
def duration(limits: Any, route: Span, margin: float) -> float:
    """Return the minutes of a whole route, whose driver leaves with ``margin`` to spare."""
    last_start = min(route.latest_start, limits.available_until - route.busy)
    leaves = max(limits.available_from, last_start - margin)
    return max(route.busy, min(route.earliest_end - leaves, limits.max_minutes))


@inlined
def read_span(record: Any) -> Span:
    return Span(record.busy, record.earliest_end, record.latest_start, record.lateness)


@inlined
def write_span(record: Any, span: Span) -> None:
    record.busy, record.earliest_end, record.latest_start, record.lateness = span
