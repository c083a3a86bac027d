"""This module lets Python code work with a working solution and its archive."""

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
    new_crossover,
    new_solution,
)
from solver.kernels.tuning import AnnealingRun, Tuning
from solver.methods.effort import Batch

_MOST_PLANS = 400
_SAMPLES = 200


class SearchState:
    """A search state is a working solution with an archive. Only one thread may use it at once."""

    def __init__(self, problem: Problem, seed: int, tuning: Tuning) -> None:
        self.problem, self.tuning = problem, tuning
        self.solution = new_solution(problem, seed)
        self.archive = new_archive(problem, _MOST_PLANS, _SAMPLES)
        self._crossover = new_crossover(problem)

    @property
    def costs(self) -> NDArray:
        """Return the archived plans' costs, in rising order."""
        return self.archive.costs[: self.archive.size[0]]

    @property
    def inequities(self) -> NDArray:
        """Return the archived plans' inequities, in falling order."""
        return self.archive.inequities[: self.archive.size[0]]

    def archived(self, entry: int) -> NDArray:
        """Return the genes of an archived plan. Entry 0 is the cheapest."""
        return self.archive.genes[self.archive.slots[entry]]

    def load(self, genes: NDArray) -> None:
        """Make this plan the solution."""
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

    def clear_archive(self) -> None:
        """Empty the archive."""
        self.archive.size[0] = self.archive.sample_count[0] = 0

    def genes(self) -> NDArray:
        """Return the solution's plan as a new row of genes."""
        genes = np.zeros(gene_count(self.problem), NODE)
        store_genes(self.solution, genes)
        return genes

    def set_penalties(self, penalty: float) -> None:
        """Set the penalties on both overload and overtime."""
        self.solution.control["load_penalty"] = self.solution.control["time_penalty"] = penalty

    def anneal(self, run: AnnealingRun, batches: Iterable[Batch]) -> None:
        """Anneal the solution, and recombine plans after each batch."""
        problem, solution, archive, tuning = self.problem, self.solution, self.archive, self.tuning
        for batch in batches:
            anneal(problem, solution, archive, run, tuning, *batch)
            if pairs := round(tuning.pairs * batch.iterations / len(solution.removed)):
                recombine(problem, solution, archive, self._crossover, tuning, pairs)
