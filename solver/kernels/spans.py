"""This module defines the timing of a stretch of route. Two stretches join in constant time.

As in Vidal, Crainic, Gendreau and Prins (2013), a driver who would miss a window is treated as
arriving at its end, and the difference counts as lateness. A leg includes the service at its far
end, so a window bounds the end of service.
"""

import math
from typing import Any, NamedTuple

from solver.kernels.compiling import inlined
from solver.kernels.structs import Rules


class Span(NamedTuple):
    """A span is the timing of a stretch of route.

    A stretch that begins at time t ends at max(min(t, latest_start) + busy, earliest_end).
    """

    busy: float  # minutes of driving and service, less lateness
    earliest_end: float
    latest_start: float  # that adds no lateness
    lateness: float


@inlined
def stop_span(rules: Rules | None, node: int) -> Span:
    """Return the span of a single stop."""
    if rules is None:
        return Span(0.0, 0.0, math.inf, 0.0)
    return Span(0.0, rules.needs[node].opens, rules.needs[node].closes, 0.0)


@inlined
def join(head: Span, leg: float, tail: Span) -> Span:
    """Return the span of ``head``, then a leg of so many minutes, then ``tail``."""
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
    """Return the minutes by which a whole route breaks its windows and its driver's hours."""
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
    """Return the span that an array's record holds."""
    return Span(record.busy, record.earliest_end, record.latest_start, record.lateness)


@inlined
def write_span(record: Any, span: Span) -> None:
    """Store a span in an array's record."""
    record.busy, record.earliest_end, record.latest_start, record.lateness = span
