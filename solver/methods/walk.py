"""One working solution, and the archive of the plans that it meets."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from solver.kernels.anneal import anneal
from solver.kernels.archive import offer
from solver.kernels.recombine import recombine
from solver.kernels.routes import load_genes, store_genes
from solver.kernels.shorten import shorten_routes
from solver.kernels.structs import (
    NODE,
    Problem,
    gene_count,
    new_archive,
    new_crossing,
    new_solution,
)
from solver.kernels.tuning import Run, Tuning
from solver.methods.effort import Stride

_MOST_PLANS = 400
_NOTES = 200


class Walk:
    """Only one thread at a time may use it."""

    def __init__(self, problem: Problem, seed: int, tuning: Tuning) -> None:
        self.problem, self.tuning = problem, tuning
        self.solution = new_solution(problem, seed)
        self.archive = new_archive(problem, _MOST_PLANS, _NOTES)
        self._crossing = new_crossing(problem)

    @property
    def costs(self) -> NDArray:
        return self.archive.costs[: self.archive.size[0]]

    @property
    def inequities(self) -> NDArray:
        return self.archive.inequities[: self.archive.size[0]]

    def archived(self, entry: int) -> NDArray:
        return self.archive.genes[self.archive.slots[entry]]

    def load(self, genes: NDArray) -> None:
        load_genes(self.problem, self.solution, genes)

    def offer(self, genes: NDArray) -> None:
        """Make this plan the solution, and archive it if it is good enough."""
        self.load(genes)
        offer(self.problem, self.archive, self.solution)

    def shorten_archived(self) -> None:
        """Put the stops of every archived plan in a shorter order, where one is found."""
        for genes in self.archive.genes[self.archive.slots[: len(self.costs)]]:
            self.load(genes)
            shorten_routes(self.problem, self.solution, self.archive)

    def forget(self) -> None:
        """Empty the archive."""
        self.archive.size[0] = self.archive.noted[0] = 0

    def genes(self) -> NDArray:
        genes = np.zeros(gene_count(self.problem), NODE)
        store_genes(self.solution, genes)
        return genes

    def set_penalties(self, penalty: float) -> None:
        self.solution.control["load_penalty"] = self.solution.control["time_penalty"] = penalty

    def anneal(self, run: Run, strides: Iterable[Stride]) -> None:
        """Walk on from the solution, and recombine after each stride."""
        problem, solution, archive, tuning = self.problem, self.solution, self.archive, self.tuning
        for stride in strides:
            anneal(problem, solution, archive, run, tuning, *stride)
            if pairs := round(tuning.pairs * stride.iterations / len(solution.removed)):
                recombine(problem, solution, archive, self._crossing, tuning, pairs)
