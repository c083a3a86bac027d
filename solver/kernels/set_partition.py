"""Every way to share out the orders, given each driver's best routes through each set."""

from typing import NamedTuple

from numpy.typing import NDArray

from solver.kernels.archive import admit, is_new
from solver.kernels.compiling import inlined, kernel
from solver.kernels.held_karp import Tables
from solver.kernels.inequity import measure_inequity
from solver.kernels.structs import Archive, Problem, WorkingSolution


class Deal(NamedTuple):
    """A depth-first walk in which drivers take a set in turn. Most arrays go by turn."""

    drivers: NDArray  # interchangeable drivers are next to each other
    room_after: NDArray  # what the drivers of later turns can carry together
    left: NDArray  # the orders not yet taken
    choices: NDArray  # those among them that this turn may take
    untried: NDArray  # the next set to try; sets are tried in falling order, down to 0
    spent: NDArray  # the cost of earlier turns
    masks: NDArray  # by driver, the set taken
    routes: NDArray  # by driver, their route through it
    turn: NDArray  # (1,) −1 once the walk is over


@kernel
def deal_sets(
    problem: Problem,
    solution: WorkingSolution,
    archive: Archive,
    tables: Tables,
    deal: Deal,
    steps: int,
) -> None:
    """Walk on for ``steps`` routes, offering the archive every feasible plan."""
    turn, last = deal.turn[0], len(deal.drivers) - 1
    while steps and turn >= 0:
        steps -= 1
        driver = deal.drivers[turn]
        mask, kind = deal.masks[driver], problem.drivers[driver].kind
        # A set's other routes come before the next set.
        chosen = tables.routes[deal.routes[driver]].next
        if chosen == 0:
            mask = deal.untried[turn]
            rest = deal.left[turn] ^ mask
            # Like drivers take their sets in falling order, so the final ones may leave no greater.
            if mask == 0 or (rest > mask and kind == problem.drivers[deal.drivers[last]].kind):
                turn -= 1
                continue
            deal.untried[turn] = (mask - 1) & deal.choices[turn] if turn < last else 0
            chosen, others = tables.first_route[driver, mask], tables.sets[rest]
            if chosen == 0 or others.count < last - turn or others.load > deal.room_after[turn]:
                continue
        deal.masks[driver], deal.routes[driver] = mask, chosen
        route, totals, rest = solution.routes[driver], tables.sets[mask], deal.left[turn] ^ mask
        route.load, route.pay, route.minutes = (
            totals.load,
            totals.pay,
            tables.routes[chosen].minutes,
        )
        cost = deal.spent[turn] + tables.routes[chosen].cost
        if turn < last:
            turn += 1
            alike = problem.drivers[deal.drivers[turn]].kind == kind
            choices = rest & _up_to_top_bit(mask) if alike else rest
            deal.left[turn], deal.spent[turn] = rest, cost
            deal.choices[turn], deal.untried[turn] = choices, choices
        elif rest == 0:
            measure_inequity(problem, solution)
            inequity = solution.status[0].inequity
            if is_new(archive, cost, inequity):
                _write_genes(tables, deal, archive.genes[admit(archive, cost, inequity)])
    deal.turn[0] = turn


@inlined
def _up_to_top_bit(mask: int) -> int:
    for power in range(5):
        mask |= mask >> (1 << power)
    return mask


@inlined
def _write_genes(tables: Tables, deal: Deal, genes: NDArray) -> None:
    end, masks = 0, deal.masks
    for driver in range(len(masks)):
        end += tables.sets[masks[driver]].count
        genes[tables.km.shape[1] - 1 + driver] = end
        index, position = tables.routes[deal.routes[driver]].path, end
        while index:
            position -= 1
            genes[position], index = tables.paths[index].last, tables.paths[index].previous
