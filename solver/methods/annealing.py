"""The default search: annealing runs aimed along the frontier, ever shorter and cooler."""

from typing import NamedTuple

import numpy as np

from solver.kernels.structs import CV, RANGE, WINDOW
from solver.kernels.timing import is_timed
from solver.kernels.tuning import Aim
from solver.methods.aiming import Aiming, Target, choose_target, usual_weight
from solver.methods.search import Search
from solver.model.instance import Instance


class Schedule(NamedTuple):
    """For 100 orders. Shares are of the whole effort; a heat of 1 is about one leg's cost."""

    opening_share: float = 0.07
    opening_heat: float = 1.7
    first_share: float = 0.04
    last_share: float = 0.0025
    first_heat: float = 2.0
    last_heat: float = 0.13
    heat_spread: float = 0.3
    first_cold: float = 0.06
    last_cold: float = 0.02
    fair_heat: float = 0.5  # the power of a heavy weight by which a run is made hotter
    stay_rate: float = 0.8  # of hot runs, followed by a cool one from where they end
    stay_heat: float = 0.25
    penalty_reset: float = 1.3
    penalty_floor: float = 0.15
    tolerance: float = 0.1  # the share of routes that a hot run may leave over a limit
    ease: float = 0.15  # the share of its weight that a hot run starts with
    smooth_share: float = 0.5  # of a search on the range, steered by the cv


SCHEDULE, AIMING = Schedule(), Aiming()
_ITERATIONS_PER_ORDER = 5_000
_WINDOWS_OPENING, _WINDOWS_CHEAP_RUNS = 2.5, 1.75
# Shorter runs would spend their time in Python, which holds the GIL.
_SHORTEST_RUN = 600


def default_iterations(instance: Instance) -> int:
    """An iteration slows as a wave outgrows the cache: the power keeps the time about linear."""
    orders = len(instance.orders)
    return round(_ITERATIONS_PER_ORDER * orders * min(WINDOW / orders, 1) ** 0.35)


def search_by_annealing(
    search: Search, schedule: Schedule = SCHEDULE, aiming: Aiming = AIMING
) -> None:
    if search.problem.rules is not None and is_timed(search.problem):
        # The cheapest plan is harder to find, and every budget is counted from it.
        schedule = schedule._replace(opening_share=schedule.opening_share * _WINDOWS_OPENING)
        aiming = aiming._replace(cheap_rate=aiming.cheap_rate * _WINDOWS_CHEAP_RUNS)
    annealer = _Annealer(search, *_for_size(schedule, aiming, len(search.solution.removed)))
    smooth = search.problem.measure == RANGE
    if smooth:
        # The range sees only two drivers, so most moves toward equity leave it as it is.
        search.steer_by(CV)
    annealer.open()
    if smooth:
        annealer.sweep(schedule.smooth_share)
        search.steer_by(None)
    annealer.sweep(1.0)


def _for_size(schedule: Schedule, aiming: Aiming, orders: int) -> tuple[Schedule, Aiming]:
    """Each run moves a large wave only part of the way, so it is pushed harder and kept cooler."""
    push = max(orders / WINDOW, 1) ** 0.45
    schedule = schedule._replace(
        last_share=schedule.last_share * push,
        last_heat=schedule.last_heat / push,
        fair_heat=schedule.fair_heat / push,
        ease=schedule.ease ** (1 / push**2),
    )
    return schedule, aiming._replace(
        weight_bias=aiming.weight_bias * push, fair_weight=aiming.fair_weight * push
    )


class _Annealer:
    def __init__(self, search: Search, schedule: Schedule, aiming: Aiming) -> None:
        self.search, self.schedule, self.aiming = search, schedule, aiming
        self.size = len(search.solution.removed) / 100
        self.unit = self._leg_cost()
        # For load and for time: what keeps a walk toward the cheapest plan about feasible.
        self.penalties = np.full(2, 3 * self.unit)
        self.runs = 0
        self.opened_at = 0.0

    def open(self) -> None:
        """One long run on cost alone, which also sets the scale of heats and penalties."""
        schedule = self.schedule
        share = min(schedule.opening_share * self.size**0.6, 0.45)
        self._run(Target(), schedule.opening_heat, schedule.last_cold, share)
        self.unit, self.opened_at = self._leg_cost(), self.search.effort.spent

    def sweep(self, until: float) -> None:
        """Spend the effort up to ``until`` on runs from archived plans, each aimed anew."""
        search, schedule, rng = self.search, self.schedule, self.search.rng
        start = self.opened_at
        first_heat = schedule.first_heat / self.size**0.5
        while (spent := search.effort.spent) < until:
            progress = (spent - start) / (1 - start)
            cold = _between(schedule.first_cold, schedule.last_cold, progress)
            heat = _between(first_heat, schedule.last_heat, progress)
            heat *= rng.lognormal(0, schedule.heat_spread)
            target = self._next_target()
            search.load(search.archived(target.best_entry(search.costs, search.inequities)))
            share = _between(schedule.first_share, schedule.last_share, progress)
            share = max(share, _SHORTEST_RUN / search.effort.iterations)
            self._run(target, heat, cold, share)
            # A layout that loses at the target it was made for may still win at another.
            if heat > 2 * schedule.stay_heat and rng.random() < schedule.stay_rate:
                self._run(self._next_target(), schedule.stay_heat, cold, share / 4)

    def _next_target(self) -> Target:
        search = self.search
        self.runs += 1
        return choose_target(search.costs, search.inequities, self.runs, search.rng, self.aiming)

    def _run(self, target: Target, heat: float, cold: float, share: float) -> None:
        search, schedule, control = self.search, self.schedule, self.search.solution.control
        heavy = target.weight / (10 * usual_weight(search.costs, search.inequities))
        unit = self.unit * max(heavy, 1) ** schedule.fair_heat
        penalties = self.penalties * schedule.penalty_reset * heat**0.2
        control["load_penalty"], control["time_penalty"] = penalties
        least = self.penalties * schedule.penalty_floor
        control["least_load_penalty"], control["least_time_penalty"] = least
        aim = Aim(*target, float(heat * unit), float(min(cold, 0.3 * heat) * unit))
        warmth, until = min(heat, 1), min(search.effort.spent + share, 1.0)
        search.anneal(aim, until, schedule.tolerance * warmth, schedule.ease**warmth)
        if not target.weight:
            reached = np.append(control["load_penalty"], control["time_penalty"])
            self.penalties = (self.penalties**0.6 * reached**0.4).clip(self.unit, 100 * self.unit)

    def _leg_cost(self) -> float:
        """A typical leg of the plan. Legs from the depot count less: they are long, and stay."""
        solution = self.search.solution
        total = float(solution.inbound_cost[:-1].sum())
        from_depot = float(solution.inbound_cost[solution.stops[:, 1]].sum())
        typical = (total * (total - 0.99 * from_depot)) ** 0.5 / len(solution.removed)
        return typical or self.search.cost_per_order


def _between(first: float, last: float, progress: float) -> float:
    return first * (last / first) ** progress
