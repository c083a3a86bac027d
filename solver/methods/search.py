"""What the heuristic methods start from: a first plan, a budget of effort, and cores."""

from concurrent.futures import Executor

import numpy as np
from numpy.typing import NDArray

from solver.kernels.archive import offer
from solver.kernels.guide import Guide
from solver.kernels.recreate import build_plan
from solver.kernels.structs import Problem
from solver.kernels.tuning import Tuning
from solver.methods.effort import Effort
from solver.methods.walk import Walk

_TUNING = Tuning()
_NO_GUIDE = Guide(0.0, 0.0, 0.0, 0.0)


class Search(Walk):
    """Its solution is a greedy plan. Its archive has ``starts``, and in the end the frontier."""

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
