"""This module finds the cheapest route through every set of orders (Held and Karp, 1962).

A set is a bit mask, in which bit i stands for node i + 1. The shortest path need not be the
quickest, so each set and last stop keeps every path that no other beats on both km and timing.
Paths are found for one profile after another.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.kernels.compiling import inlined, kernel
from solver.kernels.hourly import cost_at_floor, surplus
from solver.kernels.loads import NO_LOAD, Load, order_load, overload, plus
from solver.kernels.spans import Span, duration, join, overtime, read_span, stop_span, write_span
from solver.kernels.structs import SHORTFALL, SPAN, Problem, Rules
from solver.kernels.timing import is_timed

PATH = np.dtype(
    [("km", float), *SPAN.descr, ("previous", np.int32), ("last", np.int32)], align=True
)
SET = np.dtype([("load", float), ("pay", float), ("count", int)], align=True)
# One driver's way through a set. ``next`` is another for the same driver and set, or 0.
ROUTE = np.dtype(
    [
        ("cost", float),
        ("missing", float),
        ("km", float),
        ("minutes", float),
        ("path", np.int32),
        ("next", np.int32),
    ],
    align=True,
)


class Tables(NamedTuple):
    """The tables hold the paths through each set of orders, and each driver's best routes."""

    km: NDArray  # (P, N + 1, N + 1) in full precision
    sets: NDArray  # (2^N,) SET
    paths: NDArray  # PATH; the first is the empty path at the depot
    first_path: NDArray  # (2^N × N + 1,) by set × N + last bit, for the profile at hand
    rates: NDArray  # (M,) each driver's cost per km
    routes: NDArray  # ROUTE; the first is not used
    route_count: NDArray  # (1,)
    first_route: NDArray  # (M, 2^N) by driver and set; 0 if every path breaks a limit


def new_tables(problem: Problem, km: NDArray, rates: NDArray, most_paths: int) -> Tables:
    """Return empty tables with room for ``most_paths`` paths and as many routes."""
    count, fleet = km.shape[1] - 1, len(problem.drivers)
    paths = np.zeros(most_paths, PATH)
    paths["latest_start"][0] = math.inf
    return Tables(
        km=km,
        sets=np.zeros(1 << count, SET),
        paths=paths,
        first_path=np.ones((count << count) + 1, np.int32),
        rates=rates,
        routes=np.zeros(most_paths, ROUTE),
        route_count=np.ones(1, int),
        first_route=np.zeros((fleet, 1 << count), np.int32),
    )


@kernel
def fill_tables(problem: Problem, tables: Tables, profile: int, first: int, end: int) -> bool:
    """Fill in the sets from ``first`` to ``end − 1``, or return False if a table is full.

    All earlier sets must have been filled in.
    """
    count, drivers, rules = tables.km.shape[1] - 1, problem.drivers, problem.rules
    most_load, most_minutes = 0.0, 0.0
    for driver in range(len(drivers)):
        if drivers[driver].profile == profile:
            most_load = max(most_load, drivers[driver].max_load)
            most_minutes = max(most_minutes, drivers[driver].max_minutes)
    if first == 1:
        tables.first_path[count] = tables.first_path[-1]  # past the paths of earlier profiles
    for mask in range(first, end):
        totals = tables.sets[mask]
        totals.load, totals.pay, totals.count = 0.0, 0.0, 0
        for bit in range(count):
            if mask >> bit & 1:
                totals.load += problem.orders[bit + 1].size
                totals.pay += problem.orders[bit + 1].pay
                totals.count += 1
        free = int(tables.first_path[mask * count])
        for bit in range(count):
            if mask >> bit & 1 and totals.load <= most_load:
                rest = mask ^ 1 << bit
                free = _extend(problem, tables, profile, rest, bit + 1, most_minutes, free)
                if free == len(tables.paths):
                    return False
            tables.first_path[mask * count + bit + 1] = free
        doors = _count_doors(rules, mask, count)
        for driver in range(len(drivers) if free > tables.first_path[mask * count] else 0):
            if drivers[driver].profile != profile:
                continue
            load = NO_LOAD
            for bit in range(count):
                if mask >> bit & 1:
                    load = plus(load, order_load(rules, problem, driver, bit + 1))
            load = Load(load.size, load.weight, load.unskilled, doors)
            if overload(rules, drivers[driver], load) == 0.0:
                if tables.route_count[0] + free - tables.first_path[mask * count] > len(
                    tables.routes
                ):
                    return False
                _choose_routes(problem, tables, driver, mask, free)
    return True


@inlined
def _count_doors(rules: Rules | None, mask: int, count: int) -> float:
    if rules is None:
        return 0.0
    seen, doors = 0, 0.0
    for bit in range(count):
        door = rules.needs[bit + 1].door
        if mask >> bit & 1 and not seen >> door & 1:
            seen, doors = seen | 1 << door, doors + 1.0
    return doors


@inlined
def _extend(
    problem: Problem,
    tables: Tables,
    profile: int,
    mask: int,
    node: int,
    most_minutes: float,
    free: int,
) -> int:
    """Write the unbeaten paths through ``mask`` and on to ``node``. Return the next free row."""
    count, paths, first = tables.km.shape[1] - 1, tables.paths, free
    start = tables.first_path[mask * count] if mask else 0
    for previous in range(start, tables.first_path[mask * count + count] if mask else 1):
        path = paths[previous]
        km = path.km + tables.km[profile, path.last, node]
        span = _extended_span(problem, profile, path, node)
        if span.lateness > 0.0 or span.busy > most_minutes:
            continue
        for index in range(first, free):
            if _is_as_good(paths[index].km, read_span(paths[index]), km, span):
                break
        else:
            kept = first
            for index in range(first, free):
                if not _is_as_good(km, span, paths[index].km, read_span(paths[index])):
                    paths[kept] = paths[index]
                    kept += 1
            paths[kept].km, paths[kept].previous, paths[kept].last = km, previous, node
            write_span(paths[kept], span)
            free = kept + 1
            if free == len(paths):
                break
    return free


@inlined
def _extended_span(problem: Problem, profile: int, path: Any, node: int) -> Span:
    if not is_timed(problem):
        return read_span(path)
    leg = problem.minutes[profile, path.last, node]
    return join(read_span(path), leg, stop_span(problem.rules, node))


@inlined
def _is_as_good(km: float, span: Span, other_km: float, other: Span) -> bool:
    as_quick = span.busy <= other.busy and span.earliest_end <= other.earliest_end
    return km <= other_km and as_quick and span.latest_start >= other.latest_start


@inlined
def _choose_routes(problem: Problem, tables: Tables, driver: int, mask: int, end: int) -> None:
    """List the set's paths that the driver can finish in time, and that no other one beats."""
    count, limits, routes = tables.km.shape[1] - 1, problem.drivers[driver], tables.routes
    first = free = tables.route_count[0]
    for index in range(tables.first_path[mask * count], end):
        span = _extended_span(problem, limits.profile, tables.paths[index], count + 1)
        if overtime(limits, span) > 0.0:
            continue
        new, pay = routes[free], tables.sets[mask].pay
        new.path = index
        new.km = tables.paths[index].km + tables.km[limits.profile, tables.paths[index].last, 0]
        _price(problem.rules, problem, limits, new, span, pay, new.km * tables.rates[driver])
        for other in range(first, free):
            if _beats(routes[other], new):
                break
        else:
            kept = first
            for other in range(first, free):
                if not _beats(new, routes[other]):
                    routes[kept] = routes[other]
                    kept += 1
            routes[kept] = routes[free]
            free = kept + 1
    for index in range(first, free):
        routes[index].next = tables.first_route[driver, mask]
        tables.first_route[driver, mask] = index
    tables.route_count[0] = free


@inlined
def _price(
    rules: Rules | None,
    problem: Problem,
    limits: Any,
    route: Any,
    span: Span,
    pay: float,
    mileage: float,
) -> None:
    """Set a route's cost, its minutes, and the pay that it lacks if that is the measure."""
    route.cost, route.missing = mileage + limits.bonus * pay, 0.0
    if rules is not None:
        terms = rules.pay_terms[0]
        route.minutes = duration(limits, span, terms.margin)
        if terms.has_floor:
            route.cost = max(
                route.cost, cost_at_floor(terms, pay, route.minutes, route.km, mileage)
            )
        if problem.measure == SHORTFALL:
            route.missing = max(-surplus(terms, limits, pay, route.minutes), 0.0)


@inlined
def _beats(route: Any, other: Any) -> bool:
    """Say whether a route is as good as another. Of two that are equal, the shorter is better."""
    if route.cost == other.cost and route.missing == other.missing:
        return route.km <= other.km
    return route.cost <= other.cost and route.missing <= other.missing
