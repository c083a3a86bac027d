"""This module maintains the archive, which holds the nondominated plans found so far."""

import math

from solver.kernels.compiling import inlined, kernel
from solver.kernels.inequity import route_profit
from solver.kernels.routes import is_feasible, store_genes
from solver.kernels.structs import Archive, Problem, WorkingSolution

# Figures this close are one figure, summed in another order.
_TIE = 1e-11


@kernel
def offer(problem: Problem, archive: Archive, solution: WorkingSolution) -> None:
    """Add the solution's plan if it is feasible and nothing in the archive is as good."""
    status = solution.status[0]
    if is_feasible(solution) and is_new(archive, status.cost, status.inequity):
        _store(problem, archive, solution, admit(archive, status.cost, status.inequity))


@kernel
def merge(archive: Archive, other: Archive) -> None:
    """Add the other archive's plans, where nothing in this one is as good."""
    for entry in range(other.size[0]):
        if is_new(archive, other.costs[entry], other.inequities[entry]):
            slot, row = (
                admit(archive, other.costs[entry], other.inequities[entry]),
                other.slots[entry],
            )
            for index in range(archive.genes.shape[1]):
                archive.genes[slot, index] = other.genes[row, index]
            for driver in range(archive.routes.shape[1]):
                archive.routes[slot, driver] = other.routes[row, driver]


@inlined
def store_sample(problem: Problem, archive: Archive, solution: WorkingSolution) -> None:
    """Store the solution's plan in place of the oldest sample."""
    capacity = len(archive.costs)
    row = capacity + archive.sample_count[0] % (len(archive.genes) - capacity)
    _store(problem, archive, solution, row)
    archive.sample_count[0] += 1


@inlined
def _store(problem: Problem, archive: Archive, solution: WorkingSolution, slot: int) -> None:
    store_genes(solution, archive.genes[slot])
    for driver in range(len(solution.routes)):
        route, figures = solution.routes[driver], archive.routes[slot, driver]
        figures.cost = math.inf if route.overload + route.overtime > 0.0 else route.cost
        figures.profit = route_profit(problem.rules, problem, driver, route)
        figures.pay = (1 + problem.drivers[driver].bonus) * route.pay


@inlined
def is_new(archive: Archive, cost: float, inequity: float) -> bool:
    """Say whether no archived plan is as good on both cost and inequity."""
    rivals = _count_within(archive, cost * (1 + _TIE))
    return rivals == 0 or inequity < archive.inequities[rivals - 1] * (1 - _TIE)


@inlined
def admit(archive: Archive, cost: float, inequity: float) -> int:
    """Add a new point, drop the points that it dominates, and return the row for its genes."""
    if archive.size[0] == len(archive.costs):
        _remove(archive, _least_useful(archive))
    place = _count_within(archive, cost * (1 - _TIE) - 1e-300)
    while place < archive.size[0] and archive.inequities[place] * (1 + _TIE) >= inequity:
        _remove(archive, place)
    slot = archive.slots[archive.size[0]]
    for entry in range(archive.size[0], place, -1):
        _move(archive, entry - 1, entry)
    archive.costs[place], archive.inequities[place], archive.slots[place] = cost, inequity, slot
    archive.size[0] += 1
    return slot


@inlined
def _count_within(archive: Archive, cost: float) -> int:
    low, high = 0, archive.size[0]
    while low < high:
        middle = (low + high) >> 1
        if archive.costs[middle] <= cost:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def _least_useful(archive: Archive) -> int:
    """Return the entry that adds least hypervolume, leaving out the cheapest and the fairest."""
    costs, inequities = archive.costs, archive.inequities
    weakest, least = 1, math.inf
    for entry in range(1, archive.size[0] - 1):
        area = (costs[entry + 1] - costs[entry]) * (inequities[entry - 1] - inequities[entry])
        if area < least:
            weakest, least = entry, area
    return weakest


@inlined
def _remove(archive: Archive, place: int) -> None:
    slot = archive.slots[place]
    archive.size[0] -= 1
    for entry in range(place, archive.size[0]):
        _move(archive, entry + 1, entry)
    archive.slots[archive.size[0]] = slot


@inlined
def _move(archive: Archive, source: int, target: int) -> None:
    archive.costs[target] = archive.costs[source]
    archive.inequities[target] = archive.inequities[source]
    archive.slots[target] = archive.slots[source]
