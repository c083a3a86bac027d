"""This module defines the search, on which annealing and HybridNSGAII both work."""

from concurrent.futures import Executor

import numpy as np
from numpy.typing import NDArray

from solver.kernels.archive import offer
from solver.kernels.guide import Guide
from solver.kernels.recreate import build_plan
from solver.kernels.structs import Problem
from solver.kernels.tuning import Tuning
from solver.methods.effort import Effort
from solver.methods.search_state import SearchState

_TUNING = Tuning()
_NO_GUIDE = Guide(0.0, 0.0, 0.0, 0.0)


class Search(SearchState):
    """A search is the state that a method fills with a frontier.

    At first its solution is a greedy plan, and its archive holds the best of that and ``starts``.
    """

    def __init__(
        self,
        problem: Problem,
        starts: NDArray,
        effort: Effort,
        seed: int,
        workers: int | Executor = 1,
        tuning: Tuning = _TUNING,
    ) -> None:
        super().__init__(problem, seed, tuning)
        self.effort, self.workers, self.rng = effort, workers, np.random.default_rng(seed)
        for genes in starts:
            self.offer(genes)
        self.set_penalties(float(problem.legs[0, 0].mean()) or 1.0)
        build_plan(problem, self.solution, self.tuning, _NO_GUIDE)
        offer(problem, self.archive, self.solution)
        cost = float(self.solution.status[0]["cost"])
        self.cost_per_order = cost / len(self.solution.removed) or 1.0
