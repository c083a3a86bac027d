"""This module tries every way to share out the orders, given the best routes through each set."""

from typing import NamedTuple

from numpy.typing import NDArray

from solver.kernels.archive import admit, is_new
from solver.kernels.compiling import inlined, kernel
from solver.kernels.held_karp import Tables
from solver.kernels.inequity import measure_inequity
from solver.kernels.structs import Archive, Problem, WorkingSolution


class Partition(NamedTuple):
    """A partition is the state of a depth-first search in which drivers take a set in turn.

    Most of its arrays have one cell for each turn.
    """

    drivers: NDArray  # interchangeable drivers are next to each other
    room_after: NDArray  # what the drivers of later turns can carry together
    left: NDArray  # the orders not yet taken
    choices: NDArray  # those among them that this turn may take
    untried: NDArray  # the next set to try; sets are tried in falling order, down to 0
    spent: NDArray  # the cost of earlier turns
    masks: NDArray  # by driver, the set taken
    routes: NDArray  # by driver, their route through it
    turn: NDArray  # (1,) −1 once the search is over


@kernel
def enumerate_partitions(
    problem: Problem,
    solution: WorkingSolution,
    archive: Archive,
    tables: Tables,
    partition: Partition,
    steps: int,
) -> None:
    """Continue the search for ``steps`` routes, and offer every feasible plan to the archive."""
    turn, last = partition.turn[0], len(partition.drivers) - 1
    while steps and turn >= 0:
        steps -= 1
        driver = partition.drivers[turn]
        mask, kind = partition.masks[driver], problem.drivers[driver].kind
        # A set's other routes come before the next set.
        chosen = tables.routes[partition.routes[driver]].next
        if chosen == 0:
            mask = partition.untried[turn]
            rest = partition.left[turn] ^ mask
            # Like drivers take their sets in falling order, so the final ones may leave no greater.
            if mask == 0 or (rest > mask and kind == problem.drivers[partition.drivers[last]].kind):
                turn -= 1
                continue
            partition.untried[turn] = (mask - 1) & partition.choices[turn] if turn < last else 0
            chosen, others = tables.first_route[driver, mask], tables.sets[rest]
            if (
                chosen == 0
                or others.count < last - turn
                or others.load > partition.room_after[turn]
            ):
                continue
        partition.masks[driver], partition.routes[driver] = mask, chosen
        route, totals, rest = (
            solution.routes[driver],
            tables.sets[mask],
            partition.left[turn] ^ mask,
        )
        route.load, route.pay, route.minutes = (
            totals.load,
            totals.pay,
            tables.routes[chosen].minutes,
        )
        cost = partition.spent[turn] + tables.routes[chosen].cost
        if turn < last:
            turn += 1
            alike = problem.drivers[partition.drivers[turn]].kind == kind
            choices = rest & _up_to_top_bit(mask) if alike else rest
            partition.left[turn], partition.spent[turn] = rest, cost
            partition.choices[turn], partition.untried[turn] = choices, choices
        elif rest == 0:
            measure_inequity(problem, solution)
            inequity = solution.status[0].inequity
            if is_new(archive, cost, inequity):
                _write_genes(tables, partition, archive.genes[admit(archive, cost, inequity)])
    partition.turn[0] = turn


@inlined
def _up_to_top_bit(mask: int) -> int:
    for power in range(5):
        mask |= mask >> (1 << power)
    return mask


@inlined
def _write_genes(tables: Tables, partition: Partition, genes: NDArray) -> None:
    end, masks = 0, partition.masks
    for driver in range(len(masks)):
        end += tables.sets[masks[driver]].count
        genes[tables.km.shape[1] - 1 + driver] = end
        index, position = tables.routes[partition.routes[driver]].path, end
        while index:
            position -= 1
            genes[position], index = tables.paths[index].last, tables.paths[index].previous
