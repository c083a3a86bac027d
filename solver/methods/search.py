"""What the heuristic methods share: one solution, one archive, one budget of effort."""

import math

import numpy as np
from numpy.typing import NDArray

from solver.kernels.anneal import anneal
from solver.kernels.archive import offer
from solver.kernels.guide import Guide
from solver.kernels.recreate import build_plan
from solver.kernels.routes import load_genes, store_genes
from solver.kernels.structs import NODE, Archive, Problem, gene_count, new_archive, new_solution
from solver.kernels.tuning import Aim, Tuning
from solver.methods.effort import Effort

_MOST_PLANS = 400
_NO_GUIDE = Guide(0.0, 0.0, 0.0, 0.0, 0.0)


class Search:
    """A search in progress. It starts from a greedy plan, with ``starts`` in its archive."""

    def __init__(self, problem: Problem, starts: NDArray, effort: Effort, seed: int) -> None:
        self.problem, self.effort = problem, effort
        self.tuning = Tuning()
        self.rng = np.random.default_rng(seed)
        self.solution = new_solution(problem, seed)
        self.archive = new_archive(problem, _MOST_PLANS)
        self._own_problem, self._own_archive = problem, self.archive
        for genes in starts:
            self.load(genes)
            offer(self.archive, self.solution)
        self.set_penalties(float(problem.legs[0].mean()) or 1.0)
        build_plan(problem, self.solution, self.tuning, _NO_GUIDE)
        offer(self.archive, self.solution)
        cost = float(self.solution.status[0]["cost"])
        self.cost_per_order = cost / len(self.solution.removed) or 1.0

    @property
    def costs(self) -> NDArray:
        return self.archive.costs[: self.archive.size[0]]

    @property
    def inequities(self) -> NDArray:
        return self.archive.inequities[: self.archive.size[0]]

    def archived(self, entry: int) -> NDArray:
        return self.archive.genes[self.archive.slots[entry]]

    def steer_by(self, measure: int | None) -> None:
        """Search under another measure, or with None its own. Load a plan before going on.

        The archive is then that measure's, and passes its plans on after every walk.
        """
        self.problem, self.archive = self._own_problem, self._own_archive
        if measure is not None:
            self.problem = self.problem._replace(measure=measure)
            self.archive = new_archive(self.problem, _MOST_PLANS)
            _offer_all(self._own_archive, self.problem, self.archive)

    def set_penalties(self, penalty: float) -> None:
        self.solution.control["load_penalty"] = self.solution.control["time_penalty"] = penalty

    def load(self, genes: NDArray) -> None:
        load_genes(self.problem, self.solution, genes)

    def genes(self) -> NDArray:
        genes = np.zeros(gene_count(self.problem), NODE)
        store_genes(self.solution, genes)
        return genes

    def anneal(self, aim: Aim, until: float, tolerance: float = 0.0, ease: float = 1.0) -> None:
        """Walk the solution, cooling evenly, until the share ``until`` of the effort is spent.

        It starts lenient: the share ``tolerance`` of routes may break a limit before its penalty
        rises, and the weight is ``ease`` times the aim's. Both are gone two thirds of the way in.
        """
        effort, start = self.effort, self.effort.spent
        fall = math.log(aim.last_temperature / aim.first_temperature)

        def temperature(spent: float) -> float:
            return aim.first_temperature * math.exp(
                fall * min((spent - start) / (until - start), 1)
            )

        while (spent := effort.spent) < until:
            stride = effort.stride(until)
            hot, cold = temperature(spent), temperature(spent + stride / effort.iterations)
            left = max(1 - 1.5 * (spent - start) / (until - start), 0)
            leg = Aim(aim.weight * ease**left, aim.floor, hot, cold)
            self.solution.control["tolerated_routes"] = tolerance * left * len(self.solution.routes)
            anneal(self.problem, self.solution, self.archive, leg, self.tuning, stride)
            effort.charge(stride, self._own_archive)
        if self.archive is not self._own_archive:
            _offer_all(self.archive, self._own_problem, self._own_archive)


def _offer_all(source: Archive, problem: Problem, target: Archive) -> None:
    scratch = new_solution(problem, 0)
    for slot in source.slots[: source.size[0]]:
        load_genes(problem, scratch, source.genes[slot])
        offer(target, scratch)
