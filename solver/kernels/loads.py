"""What a stretch of route asks of one driver. Two stretches join in constant time."""

from typing import Any, NamedTuple

from solver.kernels.compiling import inlined
from solver.kernels.structs import Problem, Rules


class Load(NamedTuple):
    size: float
    weight: float
    unskilled: float  # how many of its orders need a skill that the driver lacks


NO_LOAD = Load(0.0, 0.0, 0.0)


@inlined
def order_load(rules: Rules | None, problem: Problem, driver: int, node: int) -> Load:
    size = problem.orders[node].size
    if rules is None:
        return Load(size, 0.0, 0.0)
    needs = rules.needs[node]
    return Load(size, needs.weight, 1.0 * rules.unskilled[needs.skills, driver])


@inlined
def route_load(route: Any) -> Load:
    return Load(route.load, route.weight, route.unskilled)


@inlined
def plus(one: Load, other: Load) -> Load:
    return Load(one.size + other.size, one.weight + other.weight, one.unskilled + other.unskilled)


@inlined
def minus(one: Load, other: Load) -> Load:
    return Load(one.size - other.size, one.weight - other.weight, one.unskilled - other.unskilled)


@inlined
def overload(rules: Rules | None, limits: Any, load: Load) -> float:
    """How far a load is beyond a driver, in about the size of one order; 0 if it is not."""
    excess = max(load.size - limits.max_load, 0.0)
    if rules is None:
        return excess
    return excess + max(load.weight - limits.max_weight, 0.0) + load.unskilled


@inlined
def set_load(rules: Rules | None, limits: Any, route: Any, load: Load) -> None:
    route.load, route.overload = load.size, overload(rules, limits, load)
    if rules is not None:
        route.weight, route.unskilled = load.weight, load.unskilled
