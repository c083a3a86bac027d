"""How the members of a population stand: front, crowding (Deb et al., 2002) and diversity."""

import math

from numpy.typing import NDArray

from solver.kernels.compiling import kernel


@kernel
def rank_fronts(costs: NDArray, inequities: NDArray, fronts: NDArray, crowding: NDArray) -> None:
    """Set each point's front, 0 being nondominated, and its crowding distance within that front.

    Points must be distinct, and sorted by cost and then inequity.
    """
    count = len(costs)
    for point in range(count):
        fronts[point] = 0
        for earlier in range(point):
            if inequities[earlier] <= inequities[point]:
                fronts[point] = max(fronts[point], fronts[earlier] + 1)
    for point in range(count):
        first, before, after, last = point, point, point, point
        for other in range(count):
            if fronts[other] == fronts[point]:
                first, last = min(first, other), max(last, other)
                before = other if other < point else before
                after = other if other > point and after == point else after
        if point == first or point == last:  # noqa: SIM109
            crowding[point] = math.inf
        else:
            across = (costs[after] - costs[before]) / (costs[last] - costs[first])
            down = (inequities[before] - inequities[after]) / (inequities[first] - inequities[last])
            crowding[point] = across + down


@kernel
def score_diversity(rows: NDArray, successors: NDArray, diversity: NDArray) -> None:
    """Set the share of each giant tour's links that the tour most like it lacks.

    ``successors`` is (N + 1,) scratch.
    """
    count = len(successors) - 1
    for row in range(len(rows)):
        diversity[row] = 1.0
        successors[rows[row, count - 1]] = 0
        for position in range(count - 1):
            successors[rows[row, position]] = rows[row, position + 1]
        for other in range(row):
            broken = 0
            for position in range(count - 1):
                broken += successors[rows[other, position]] != rows[other, position + 1]
            diversity[row] = min(diversity[row], broken / count)
            diversity[other] = min(diversity[other], broken / count)
