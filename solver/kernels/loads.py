"""This module defines the load of a stretch of route. Two loads are added in constant time."""

from typing import Any, NamedTuple

from solver.kernels.compiling import inlined
from solver.kernels.structs import Problem, Rules, WorkingSolution


class Load(NamedTuple):
    """A load is what some orders take up of one driver's limits, apart from time."""

    size: float
    weight: float
    unskilled: float  # how many of its orders need a skill that the driver lacks, or another driver
    doors: float


NO_LOAD = Load(0.0, 0.0, 0.0, 0.0)


@inlined
def order_load(rules: Rules | None, problem: Problem, driver: int, node: int) -> Load:
    """Return one order's load for a driver.

    If n orders share a door, each counts as 1/n of a stop. That is exact only while one driver has
    all of them.
    """
    size = problem.orders[node].size
    if rules is None:
        return Load(size, 0.0, 0.0, 0.0)
    needs = rules.needs[node]
    return Load(size, needs.weight, 1.0 * rules.unskilled[needs.skills, driver], needs.door_share)


@inlined
def added_load(
    rules: Rules | None,
    problem: Problem,
    solution: WorkingSolution,
    driver: int,
    length: int,
    node: int,
) -> Load:
    """Return what an order adds to a route's first ``length`` stops, which may have its door."""
    load = order_load(rules, problem, driver, node)
    if rules is None:
        return load
    doors = 1.0
    for position in range(length if load.doors < 1.0 else 0):
        if rules.needs[solution.stops[driver, position + 1]].door == rules.needs[node].door:
            doors = 0.0
    return Load(load.size, load.weight, load.unskilled, doors)


@inlined
def route_load(route: Any) -> Load:
    """Return the load of a whole route."""
    return Load(route.load, route.weight, route.unskilled, route.doors)


@inlined
def plus(one: Load, other: Load) -> Load:
    """Return the sum of two loads."""
    return Load(
        one.size + other.size,
        one.weight + other.weight,
        one.unskilled + other.unskilled,
        one.doors + other.doors,
    )


@inlined
def minus(one: Load, other: Load) -> Load:
    """Return the first load less the second."""
    return Load(
        one.size - other.size,
        one.weight - other.weight,
        one.unskilled - other.unskilled,
        one.doors - other.doors,
    )


@inlined
def overload(rules: Rules | None, limits: Any, load: Load) -> float:
    """Return by how much a load exceeds a driver's limits, in units of about one order's size."""
    excess = max(load.size - limits.max_load, 0.0)
    if rules is None:
        return excess
    excess = excess + max(load.weight - limits.max_weight, 0.0) + load.unskilled
    return excess + max(load.doors - limits.max_stops, 0.0)


@inlined
def set_load(rules: Rules | None, limits: Any, route: Any, load: Load) -> None:
    """Store a route's load and its overload."""
    route.load, route.overload = load.size, overload(rules, limits, load)
    if rules is not None:
        route.weight, route.unskilled, route.doors = load.weight, load.unskilled, load.doors
