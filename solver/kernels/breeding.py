"""This module breeds HybridNSGAII's offspring, by tournament, crossover and mutation."""

from typing import NamedTuple

from numpy.typing import NDArray

from solver.kernels.compiling import inlined, kernel
from solver.kernels.rng import below, uniform


class Rates(NamedTuple):
    """Rates are the chances that a child comes from a crossover, and that it is mutated."""

    crossover: float
    order_crossover: float  # the share of crossovers that are OX; the others are PMX
    mutation: float


@kernel
def breed(
    parents: NDArray,
    fitness: NDArray,
    children: NDArray,
    rates: Rates,
    places: NDArray,
    stream: NDArray,
) -> None:
    """Fill each row of ``children`` with a child, which has its first parent's breakpoints.

    A lower fitness is better. ``places`` is a working array of N + 1 cells.
    """
    count = len(places) - 1
    for row in range(len(children)):
        child = children[row]
        first, second = parents[_tournament(fitness, stream)], parents[_tournament(fitness, stream)]
        for position in range(len(child)):
            child[position] = first[position]
        for position in range(count):
            places[first[position]] = position
        if uniform(stream) < rates.crossover:
            start, end = _segment(count, stream)
            if uniform(stream) < rates.order_crossover:
                _cross_in_order(child, second, places, start, end)
            else:
                _cross_by_mapping(child, second, places, start, end)
        if uniform(stream) < rates.mutation:
            _mutate(child, count, stream)


@inlined
def _tournament(fitness: NDArray, stream: NDArray) -> int:
    one, other = below(stream, len(fitness)), below(stream, len(fitness))
    return one if fitness[one] <= fitness[other] else other


@inlined
def _segment(count: int, stream: NDArray) -> tuple[int, int]:
    """Draw a stretch of the tour, which is more often short than long."""
    start = below(stream, count)
    return start, start + 1 + int((count - start) * uniform(stream) ** 2)


@inlined
def _cross_in_order(child: NDArray, donor: NDArray, places: NDArray, start: int, end: int) -> None:
    """Put the stops of the segment in the order that they have in the donor."""
    free = start
    for position in range(len(places) - 1):
        if start <= places[donor[position]] < end:
            child[free] = donor[position]
            free += 1


@inlined
def _cross_by_mapping(
    child: NDArray, donor: NDArray, places: NDArray, start: int, end: int
) -> None:
    """Swap stops until the segment is the donor's. This is partially mapped crossover."""
    for position in range(start, end):
        wanted, displaced = donor[position], child[position]
        child[position], child[places[wanted]] = wanted, displaced
        places[displaced], places[wanted] = places[wanted], position


@inlined
def _mutate(child: NDArray, count: int, stream: NDArray) -> None:
    """Swap the ends of a segment, or reverse it."""
    start, end = _segment(count, stream)
    swaps = 1 if uniform(stream) < 0.5 else (end - start) // 2
    for step in range(swaps):
        child[start + step], child[end - 1 - step] = child[end - 1 - step], child[start + step]
