"""What a stretch of route asks of one driver. Two stretches join in constant time."""

from typing import Any, NamedTuple

from solver.kernels.compiling import inlined
from solver.kernels.structs import Problem, Rules, WorkingSolution


class Load(NamedTuple):
    size: float
    weight: float
    unskilled: float  # how many of its orders need a skill that the driver lacks, or another driver
    doors: float


NO_LOAD = Load(0.0, 0.0, 0.0, 0.0)


@inlined
def order_load(rules: Rules | None, problem: Problem, driver: int, node: int) -> Load:
    """Each order counts as its share of a door, which is right where doors are not split."""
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
    """What an order adds to the first ``length`` stops of a route, which may have its door."""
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
    return Load(route.load, route.weight, route.unskilled, route.doors)


@inlined
def plus(one: Load, other: Load) -> Load:
    return Load(
        one.size + other.size,
        one.weight + other.weight,
        one.unskilled + other.unskilled,
        one.doors + other.doors,
    )


@inlined
def minus(one: Load, other: Load) -> Load:
    return Load(
        one.size - other.size,
        one.weight - other.weight,
        one.unskilled - other.unskilled,
        one.doors - other.doors,
    )


@inlined
def overload(rules: Rules | None, limits: Any, load: Load) -> float:
    """How far a load is beyond a driver, in about the size of one order; 0 if it is not."""
    excess = max(load.size - limits.max_load, 0.0)
    if rules is None:
        return excess
    excess = excess + max(load.weight - limits.max_weight, 0.0) + load.unskilled
    return excess + max(load.doors - limits.max_stops, 0.0)


@inlined
def set_load(rules: Rules | None, limits: Any, route: Any, load: Load) -> None:
    route.load, route.overload = load.size, overload(rules, limits, load)
    if rules is not None:
        route.weight, route.unskilled, route.doors = load.weight, load.unskilled, load.doors
