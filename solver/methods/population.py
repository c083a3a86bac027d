"""This module holds a population of HybridNSGAII, and decides which members survive."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.kernels.diversity import score_diversity
from solver.kernels.structs import NODE

BY_COST, BY_EQUITY, BY_RANK = range(3)


class Member(NamedTuple):
    """A member is a plan. Its ``excess`` is its overload and overtime, and 0 if it is feasible."""

    genes: NDArray
    cost: float
    inequity: float
    excess: float


class Population:
    """A population holds up to ``size`` members, by front and then with the least crowded first."""

    def __init__(self, size: int, order_count: int) -> None:
        self.members: list[Member] = []
        self.fronts = np.zeros(0, int)
        self._size = size
        self._successors = np.zeros(order_count + 1, NODE)
        self._points = np.zeros((0, 2))

    def admit(self, newcomers: list[Member], penalty: float) -> None:
        """Keep the best of old and new, judging cost with ``penalty`` × excess added."""
        import moocore  # here, as it would slow every start

        members = self.members + newcomers
        if not members:
            return
        points = np.array([(m.cost + penalty * m.excess, m.inequity) for m in members])
        # Clones would soon fill the population. They differ in the last digits of their sums.
        rounded = points.astype(np.float32)
        rows = np.unique(rounded.view(np.complex64), return_index=True)[1]
        distinct = rounded[rows].astype(float)
        fronts = moocore.pareto_rank(distinct)
        fronts -= fronts.min()
        best = np.lexsort((-_crowding(distinct, fronts), fronts))[: self._size]
        self.members = [members[row] for row in rows[best]]
        self.fronts, self._points = fronts[best], distinct[best]

    def keep_best(self, share: float) -> None:
        """Drop all but this share of the members, keeping the first."""
        count = int(np.ceil(share * len(self.members)))
        self.members, self.fronts = self.members[:count], self.fronts[:count]
        self._points = self._points[:count]

    def fitness(self, criterion: int, diversity_weight: float) -> NDArray:
        """Return each member's rank by the criterion, plus its weighted rank by diversity."""
        count = len(self.members)
        if not count:
            return np.zeros(0)
        merit = np.arange(count) if criterion == BY_RANK else self._points[:, criterion]
        diversity = np.zeros(count)
        score_diversity(np.array([m.genes for m in self.members]), self._successors, diversity)
        return (_places(merit) + diversity_weight * _places(-diversity)) / count


def _crowding(points: NDArray, fronts: NDArray) -> NDArray:
    """Return the crowding distances (Deb et al., 2002) of points that are sorted by cost."""
    crowding = np.full(len(points), np.inf)
    for front in np.flatnonzero(np.bincount(fronts) > 2):
        rows = np.flatnonzero(fronts == front)
        line = points[rows]
        crowding[rows[1:-1]] = ((line[2:] - line[:-2]) / (line[-1] - line[0])).sum(axis=1)
    return crowding


def _places(values: NDArray) -> NDArray:
    return np.argsort(np.argsort(values, kind="stable"))
