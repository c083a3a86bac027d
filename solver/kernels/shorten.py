"""This module shortens each route by reversing strings of stops and swapping adjacent strings."""

from solver.kernels.archive import offer
from solver.kernels.compiling import inlined, kernel
from solver.kernels.routes import keep, tally_plan, tally_route, touch, undo
from solver.kernels.structs import Archive, Problem, WorkingSolution

_LONGEST_STRING = 8  # of two that are swapped, the shorter
_ROUNDING = 1e-6


@kernel
def shorten_routes(problem: Problem, solution: WorkingSolution, archive: Archive) -> None:
    """Shorten the solution's routes as far as none takes longer for it, and offer the result."""
    for driver in range(len(solution.routes)):
        while _shorten(problem, solution, driver):
            pass
    tally_plan(problem, solution)
    offer(problem, archive, solution)


@inlined
def _shorten(problem: Problem, solution: WorkingSolution, driver: int) -> bool:
    """Make one pass over a route's strings, and say whether the route has changed.

    The string after ``start`` ends at ``middle``, and the next at ``end``. If that one is empty,
    the move is a plain reversal.
    """
    stops, legs = solution.stops[driver], problem.legs[problem.drivers[driver].profile]
    length, has_changed = solution.routes[driver].length, False
    for start in range(length):
        for middle in range(start + 1, length + 1):
            reach = length if middle - start <= _LONGEST_STRING else middle + _LONGEST_STRING
            for end in range(middle, min(reach, length) + 1):
                for turned in range(4 if end > middle else 2):
                    before, after = stops[start], stops[end + 1]
                    first, last = stops[start + 1], stops[middle]
                    head, tail = stops[middle + 1], stops[end]
                    old = legs[before, first] + legs[tail, after]
                    if end > middle:
                        old += legs[last, head]
                    if turned & 1:
                        first, last = last, first
                    if turned & 2:
                        head, tail = tail, head
                    into = (
                        legs[before, head] + legs[tail, first]
                        if end > middle
                        else legs[before, first]
                    )
                    # This takes a reversed string to cost the same, so the route is added up anew.
                    if into + legs[last, after] < old * (1 - _ROUNDING):
                        has_changed |= _try(problem, solution, driver, start, middle, end, turned)
    return has_changed


@inlined
def _try(
    problem: Problem,
    solution: WorkingSolution,
    driver: int,
    start: int,
    middle: int,
    end: int,
    turned: int,
) -> bool:
    """Swap the strings, and keep that if the route is shorter, on time, and takes no longer."""
    touch(problem, solution, driver)
    stops, saved = solution.stops[driver], solution.saved_stops[driver]
    for offset in range(end - middle):
        stops[start + 1 + offset] = saved[end - offset if turned & 2 else middle + 1 + offset]
    for offset in range(middle - start):
        position = middle - offset if turned & 1 else start + 1 + offset
        stops[start + 1 + end - middle + offset] = saved[position]
    tally_route(problem, solution, driver)
    new, old = solution.routes[driver], solution.saved_routes[driver]
    is_quick = new.overtime == 0.0 and new.minutes <= old.minutes * (1 + 1e-12)
    if is_quick and new.base_cost < old.base_cost * (1 - 1e-12):
        keep(solution)
        return True
    undo(problem, solution)
    return False
