"""This module is HybridNSGAII (Sobhanan, Charkhgard and Dayarian, 2026).

It is NSGA-II with local search. The parts are the paper's. Their details and every setting are
ours.
"""

from itertools import cycle
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.kernels.breeding import Rates, breed
from solver.kernels.reassign import reassign
from solver.kernels.splitting import new_splitter, slide_breakpoints
from solver.kernels.structs import NODE
from solver.kernels.tuning import Aim, AnnealingRun
from solver.methods.constructions import CONSTRUCTIONS
from solver.methods.population import BY_COST, BY_EQUITY, BY_RANK, Member, Population
from solver.methods.search import Search


class Settings(NamedTuple):
    """Settings are HybridNSGAII's parameters for a wave of 100 orders.

    Lengths are in iterations per order, and heats are in units of cost per order. Smaller waves get
    shorter and hotter local searches.
    """

    size: int = 24
    offspring: int = 10
    crossover: float = 0.9
    order_crossover: float = 0.5
    mutation: float = 0.1
    diversity_weight: float = 0.8
    repair_rate: float = 0.3
    repair_length: float = 0.5
    feasible_share: float = 0.3
    elites: int = 2
    search_length: float = 90.0
    first_heat: float = 2.0
    last_heat: float = 0.25
    cooling: float = 0.05
    equity_hold: float = 1.5
    equity_step: float = 0.4
    reassign_length: float = 10.0
    reassign_weight: float = 3.0
    repopulate_every: int = 10
    survivors: float = 0.3


SETTINGS = Settings()
# What steps cost, in iterations of ruin and recreate.
_CONSTRUCTION_COST_PER_ORDER = 2
_REASSIGN_COST = 0.05
_LONGEST_REASSIGNMENT = 20_000


def search_by_nsga2(search: Search, settings: Settings = SETTINGS) -> None:
    """Spend the search's effort on generations, and leave the frontier in its archive."""
    evolution = _Evolution(search, settings)
    evolution.populate()
    for generation, criterion in enumerate(cycle((BY_COST, BY_EQUITY, BY_RANK)), start=1):
        if search.effort.spent >= 1:
            break
        evolution.admit(evolution.offspring(criterion))
        evolution.admit(evolution.improved_elites(criterion))
        if generation % settings.repopulate_every == 0:
            evolution.feasible.keep_best(settings.survivors)
            evolution.overloaded.keep_best(0)
            evolution.populate()


class _Evolution:
    """An evolution has one population of feasible plans, and one of plans that break a limit."""

    def __init__(self, search: Search, settings: Settings) -> None:
        self.search, self.settings = search, settings
        self.order_count = len(search.solution.removed)
        self.feasible = Population(settings.size, self.order_count)
        self.overloaded = Population(settings.size, self.order_count)
        self.penalty = search.cost_per_order
        self._splitter = new_splitter(search.problem)
        self.admit([self._archived(entry) for entry in range(len(search.costs))])

    def admit(self, members: list[Member]) -> None:
        self.feasible.admit([m for m in members if not m.excess], 0.0)
        self.overloaded.admit([m for m in members if m.excess], self.penalty)

    def populate(self) -> None:
        """Fill the free places with each construction in turn."""
        search, members = self.search, []
        for place in range(self.settings.size - len(self.feasible.members)):
            if search.effort.spent < 1:
                genes = CONSTRUCTIONS[place % len(CONSTRUCTIONS)](search.problem, search.rng)
                self._charge(_CONSTRUCTION_COST_PER_ORDER * self.order_count)
                members += self._repaired(genes[None])
        self.admit(members)

    def offspring(self, criterion: int) -> list[Member]:
        """Breed from both populations, and steer the penalty toward a set feasible share."""
        settings, populations = self.settings, (self.feasible, self.overloaded)
        parents = np.array([m.genes for population in populations for m in population.members])
        fitness = [p.fitness(criterion, settings.diversity_weight) for p in populations]
        children = np.zeros((settings.offspring, parents.shape[1]), NODE)
        rates = Rates(settings.crossover, settings.order_crossover, settings.mutation)
        places = np.zeros(self.order_count + 1, int)
        breed(
            parents, np.concatenate(fitness), children, rates, places, self.search.solution.stream
        )
        members = self._repaired(children)
        enough = sum(not m.excess for m in members) >= settings.feasible_share * len(members)
        unit = self.search.cost_per_order
        self.penalty = min(max(self.penalty * (0.85 if enough else 1.2), 0.1 * unit), 1e3 * unit)
        return members

    def improved_elites(self, criterion: int) -> list[Member]:
        """Search from the best plans in both directions: toward cost, and toward equity."""
        search, members = self.search, []
        front = self.feasible.members[: np.count_nonzero(self.feasible.fronts == 0)]
        cheapest = min(front, key=lambda m: m.cost)
        elites = [front[search.rng.integers(len(front))] for _ in range(self.settings.elites)]
        if criterion != BY_RANK:
            elites[0] = cheapest if criterion == BY_COST else min(front, key=lambda m: m.inequity)
        for elite in elites:
            if search.effort.spent < 1:
                price = self._price_of_equity(elite)
                members += self._toward_cost(elite, 0.0 if elite is cheapest else price)
                members += self._toward_equity(price)
        return members

    def _price_of_equity(self, elite: Member) -> float:
        """Guess the frontier's slope near a plan. The slope grows toward the fair end."""
        search = self.search
        most = search.inequities[0] or 1.0
        steepening = (most / max(elite.inequity, 0.01 * most)) ** search.rng.uniform(0, 2)
        return 0.1 * (search.costs[0] or 1.0) / most * steepening * search.rng.lognormal(0, 1.2)

    def _toward_cost(self, elite: Member, price: float) -> list[Member]:
        """Lower a plan's cost by ruin and recreate, while asking for a little less inequity."""
        search, settings, scale = self.search, self.settings, self.order_count / 100
        hold = settings.equity_hold * price
        floor = elite.inequity * (1 - search.rng.uniform(0, settings.equity_step))
        fall = (settings.last_heat / settings.first_heat) ** search.effort.spent
        length = settings.search_length * min(scale, 1) ** 0.4
        search.load(elite.genes)
        self._anneal(hold, floor, settings.first_heat * fall / scale**0.75, length)
        values = search.costs + hold * np.maximum(search.inequities, floor)
        return [self._current(), self._archived(int(values.argmin()))]

    def _toward_equity(self, price: float) -> list[Member]:
        """Lower the solution's inequity by reassigning orders."""
        search, settings = self.search, self.settings
        weight = settings.reassign_weight * price
        tries = min(round(settings.reassign_length * self.order_count), _LONGEST_REASSIGNMENT)
        reassign(search.problem, search.solution, search.archive, float(weight), tries)
        self._charge(_REASSIGN_COST * tries)
        values = search.costs + weight * search.inequities
        return [self._current(), self._archived(int(values.argmin()))]

    def _repaired(self, rows: NDArray) -> list[Member]:
        """Fit breakpoints to new tours, and try to repair some of those that break a limit."""
        search, settings, members = self.search, self.settings, []
        slide_breakpoints(search.problem, rows, self._splitter, self.penalty)
        for genes in rows:
            search.offer(genes)
            members.append(self._current())
            if members[-1].excess and search.rng.random() < settings.repair_rate:
                penalties = search.solution.control.copy()
                search.set_penalties(100 * self.penalty)
                self._anneal(0.0, 0.0, settings.last_heat, settings.repair_length)
                search.solution.control[:] = penalties
                members[-1] = self._current()
        self._charge(len(rows) * (10 + self.order_count / 20))
        return members

    def _anneal(self, weight: float, floor: float, heat: float, length: float) -> None:
        """Ruin and recreate, charging ``weight`` for inequity over a floor."""
        search, effort = self.search, self.search.effort
        hot = heat * (search.costs[0] / self.order_count or 1.0)
        run = AnnealingRun(
            Aim(float(weight), float(floor)), float(hot), float(hot * self.settings.cooling)
        )
        search.anneal(run, effort.take(length * self.order_count / effort.iterations))
        effort.record(search.archive)

    def _charge(self, iterations: float) -> None:
        self.search.effort.charge(max(1, round(iterations)))
        self.search.effort.record(self.search.archive)

    def _archived(self, entry: int) -> Member:
        """Load an archived plan as the solution, and return it as a member."""
        self.search.load(self.search.archived(entry))
        return self._current()

    def _current(self) -> Member:
        status = self.search.solution.status[0]
        broken = status["overloaded_routes"] + status["overtime_routes"]
        excess = max(status["overload"] + status["overtime"], 1e-12) if broken else 0.0
        return Member(self.search.genes(), status["cost"], status["inequity"], excess)
