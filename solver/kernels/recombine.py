"""This module crosses two plans by partition crossover (Whitley, Hains and Howe, 2009).

Some routes of a donor plan may serve exactly the orders that some routes of a host plan serve.
Those routes form a component, and the host may take the donor's routes in place of its own. So an
improvement in one part of the zone reaches every archived plan that shares that part.
"""

import math
from typing import Any

from numpy.typing import NDArray

from solver.kernels.archive import admit, is_new
from solver.kernels.compiling import inlined, kernel
from solver.kernels.inequity import measure_profits
from solver.kernels.rng import below, uniform
from solver.kernels.routes import route_bounds
from solver.kernels.structs import Archive, Crossover, Problem, WorkingSolution
from solver.kernels.tuning import Tuning

_HOST, _DONOR = range(2)


@kernel
def recombine(
    problem: Problem,
    solution: WorkingSolution,
    archive: Archive,
    crossover: Crossover,
    tuning: Tuning,
    pairs: int,
) -> None:
    """Cross archived plans with samples or with each other, and archive the new plans."""
    stream, capacity = solution.stream, len(archive.costs)
    samples, stored = len(archive.genes) - capacity, archive.sample_count[0]
    for _ in range(pairs if archive.size[0] else 0):
        size = archive.size[0]
        entry = below(stream, size)
        host, donor = archive.slots[entry], archive.slots[below(stream, size)]
        if stored and uniform(stream) < tuning.sample_rate:
            age = int(uniform(stream) ** 3 * min(stored, samples))  # the newest are least tried
            donor = capacity + (stored - 1 - age) % samples
            if uniform(stream) < tuning.sample_host_rate:
                host, donor = donor, host
        if host != donor and _find_components(archive, crossover, host, donor):
            left, right = max(entry - 2, 0), min(entry + 2, size - 1)
            fall = archive.inequities[left] - archive.inequities[right]
            slope = (archive.costs[right] - archive.costs[left]) / (fall + 1e-300)
            _cross(problem, solution, archive, crossover, host, donor, slope)


@inlined
def _root(links: NDArray, driver: int) -> int:
    while links[driver].root != driver:
        driver = links[driver].root
    return driver


@inlined
def _find_components(archive: Archive, crossover: Crossover, host: int, donor: int) -> bool:
    """Group the host's routes into components, and say whether there is more than one."""
    links, driver_of, count = crossover.links, crossover.driver_of, len(crossover.driver_of) - 1
    hosts, donors, components = archive.genes[host], archive.genes[donor], len(links)
    index = 0
    for driver in range(len(links)):
        links[driver].root = driver
        end = int(hosts[count + driver])
        while index < end:
            driver_of[hosts[index]] = driver
            index += 1
    index = 0
    for driver in range(len(links)):
        last = driver_of[donors[index]]
        links[driver].meets = root = _root(links, int(last))
        end = int(donors[count + driver])
        while index < end:
            if driver_of[donors[index]] != last:
                last = driver_of[donors[index]]
                other = _root(links, int(last))
                links[other].root = root
                components -= other != root
            index += 1
        if components == 1:
            return False
    return True


@inlined
def _cross(
    problem: Problem,
    solution: WorkingSolution,
    archive: Archive,
    crossover: Crossover,
    host: int,
    donor: int,
    slope: float,
) -> None:
    """Try each component in the child, and keep those that pay at the frontier's slope."""
    links, inequity = crossover.links, -1.0
    cost = _list_components(links, archive.routes[host], archive.routes[donor])
    for root in range(len(links) if cost < math.inf else 0):
        component = links[root]
        same_profits = abs(component.profit_change) < 1e-12
        if component.saving == -math.inf or (same_profits and component.saving < 1e-10 * cost):
            continue
        if inequity < 0.0:
            _copy_parents(archive, crossover, host, donor)
            inequity = _child_inequity(problem, solution, crossover)
        if _assign_routes(problem, links, component):
            new_cost, new_inequity = (
                cost - component.saving,
                _child_inequity(problem, solution, crossover),
            )
            if is_new(archive, new_cost, new_inequity):
                _store_child(archive, crossover, admit(archive, new_cost, new_inequity))
            if slope * (new_inequity - inequity) < component.saving:
                cost, inequity = new_cost, new_inequity
                continue
        driver = component.first_host
        while driver >= 0:
            links[driver].takes, driver = -1, links[driver].next_host


@inlined
def _list_components(links: NDArray, hosts: NDArray, donors: NDArray) -> float:
    """Link each component's routes to its root and add them up. Return the host's cost."""
    cost = 0.0
    for driver in range(len(links)):
        link = links[driver]
        link.first_host, link.first_donor, link.takes = -1, -1, -1
        link.saving, link.profit_change = 0.0, 0.0
        cost += hosts[driver].cost
    for driver in range(len(links)):
        link, component = links[driver], links[_root(links, driver)]
        link.next_host, component.first_host = component.first_host, driver
        component.saving += hosts[driver].cost
        component.profit_change -= hosts[driver].profit
        component = links[_root(links, link.meets)]
        link.next_donor, component.first_donor = component.first_donor, driver
        component.saving -= donors[driver].cost
        component.profit_change += donors[driver].profit
    return cost


@inlined
def _copy_parents(archive: Archive, crossover: Crossover, host: int, donor: int) -> None:
    """Copy both parents, because admitting a child to the archive may overwrite them."""
    for index in range(crossover.genes.shape[1]):
        crossover.genes[_HOST, index] = archive.genes[host, index]
        crossover.genes[_DONOR, index] = archive.genes[donor, index]
    for driver in range(len(crossover.links)):
        crossover.routes[_HOST, driver] = archive.routes[host, driver]
        crossover.routes[_DONOR, driver] = archive.routes[donor, driver]


@inlined
def _assign_routes(problem: Problem, links: NDArray, component: Any) -> bool:
    """Give each driver of a component a donor's route of their kind, or return False."""
    route = component.first_donor
    while route >= 0:
        driver, kind = component.first_host, problem.drivers[route].kind
        while driver >= 0 and (links[driver].takes >= 0 or problem.drivers[driver].kind != kind):
            driver = links[driver].next_host
        if driver < 0:
            return False
        links[driver].takes, route = route, links[route].next_donor
    driver = component.first_host
    while driver >= 0 and links[driver].takes >= 0:
        driver = links[driver].next_host
    return driver < 0


@inlined
def _source(crossover: Crossover, driver: int) -> tuple[int, int]:
    """Return the parent whose route a driver has in the child, and who drove it there."""
    takes = crossover.links[driver].takes
    return (_HOST, driver) if takes < 0 else (_DONOR, takes)


@inlined
def _child_inequity(problem: Problem, solution: WorkingSolution, crossover: Crossover) -> float:
    pay = 0.0
    for driver in range(len(crossover.links)):
        figures = crossover.routes[_source(crossover, driver)]
        solution.profits[driver], pay = figures.profit, pay + figures.pay
    measure_profits(problem, solution, crossover.status[0], pay)
    return crossover.status[0].inequity


@inlined
def _store_child(archive: Archive, crossover: Crossover, slot: int) -> None:
    count, filled = len(crossover.driver_of) - 1, 0
    for driver in range(len(crossover.links)):
        parent, route = _source(crossover, driver)
        genes = crossover.genes[parent]
        start, end = route_bounds(genes, count, route)
        for index in range(start, end):
            archive.genes[slot, filled] = genes[index]
            filled += 1
        archive.genes[slot, count + driver] = filled
        archive.routes[slot, driver] = crossover.routes[parent, route]
