"""This module is the default search, which aims many annealing runs along the frontier."""

from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from solver.kernels.structs import CV, SD, SHORTFALL, WINDOW
from solver.kernels.timing import is_timed
from solver.kernels.tuning import Aim, AnnealingRun
from solver.methods.aiming import Aiming, best_entry, choose_aim
from solver.methods.lanes import Lanes
from solver.methods.search import Search
from solver.methods.search_state import SearchState
from solver.model.instance import Instance


class Schedule(NamedTuple):
    """A schedule sets the length and heat of the annealing runs on a wave of 100 orders.

    A share is a part of the whole effort. A heat of 1 is a temperature of about one leg's cost.
    """

    lanes: int = 4
    # Each of the two opening runs
    opening_share: float = 0.1
    longest_opening: float = 0.3
    opening_heat: float = 1.5
    opening_curve: float = 3.5  # the fair one minimises about cost × (1 + this × cv²)
    # The runs along the frontier
    first_share: float = 0.013
    last_share: float = 0.0018
    first_heat: float = 1.8
    last_heat: float = 0.15
    heat_spread: float = 0.3
    first_cold: float = 0.09
    last_cold: float = 0.03
    cheap_heat: float = 2.5  # a run on cost alone is so many times hotter
    cheap_length: float = 3.0  # and longer
    stray_rate: float = 0.25  # of weighted runs, started from any archived plan
    ease: float = 0.15  # the share of its weight that a hot run starts with
    smoothing: float = 0.8  # the share of range, mad or gini for which the sd stands in
    penalty_reset: float = 1.3
    penalty_floor: float = 0.5
    # The runs that level loads
    level_rate: float = 0.035
    level_weight: float = 30.0  # in legs, for one driver's part of the inequity
    level_heat: float = 60.0
    level_exchanges: float = 50.0  # tried for each iteration


SCHEDULE, AIMING = Schedule(), Aiming()
_ITERATIONS_PER_ORDER = 4_300
_WINDOWS_OPENING, _WINDOWS_CHEAP_RUNS = 1.5, 2.25
# Shorter runs would spend their time in Python, which holds the GIL.
_SHORTEST_RUN = 600
_GOLDEN_STEP = (5**0.5 - 1) / 2


def default_iterations(instance: Instance) -> int:
    """Return the default effort, which keeps the time about proportional to the orders.

    A large wave gets fewer iterations for each order, because it outgrows the processor's cache.
    """
    orders = len(instance.orders)
    return round(_ITERATIONS_PER_ORDER * orders * min(WINDOW / orders, 1) ** 0.35)


def search_by_annealing(
    search: Search, schedule: Schedule = SCHEDULE, aiming: Aiming = AIMING
) -> None:
    """Spend the search's effort on annealing runs, and leave the frontier in its archive."""
    with Lanes(search, schedule.lanes) as lanes:
        scheduler = _Scheduler(search, lanes, *_suited(search, schedule, aiming))
        scheduler.open()
        scheduler.sweep()


def _suited(search: Search, schedule: Schedule, aiming: Aiming) -> tuple[Schedule, Aiming]:
    """Adapt the settings to a wave's size, time limits and measure.

    One run changes only part of a large wave, so its runs are cooler, shorter and weighted more.
    """
    size = len(search.solution.removed) / 100
    opening, cheap_rate = schedule.opening_share * size**0.7, aiming.cheap_rate
    if search.problem.rules is not None and is_timed(search.problem):
        # The cheapest plan is harder to find, and every budget is counted from it.
        opening, cheap_rate = opening * _WINDOWS_OPENING, cheap_rate * _WINDOWS_CHEAP_RUNS
    if search.problem.measure == SHORTFALL:
        schedule = schedule._replace(level_rate=0.0)  # level loads do not give level hours
    schedule = schedule._replace(
        opening_share=min(opening, schedule.longest_opening),
        first_share=schedule.first_share / max(size, 1) ** 0.5,
        first_heat=max(schedule.first_heat / size**0.4, schedule.last_heat),
        last_heat=schedule.last_heat / max(size, 1) ** 0.3,
        first_cold=schedule.first_cold / max(size, 1) ** 0.4,
    )
    push = max(size / 2, 1) ** 0.35
    return schedule, aiming._replace(
        cheap_rate=cheap_rate,
        weight_bias=aiming.weight_bias * push,
        fair_weight=aiming.fair_weight * push,
    )


class _Scheduler:
    """A scheduler plans each annealing run from the frontier so far, and starts it in a lane."""

    def __init__(self, search: Search, lanes: Lanes, schedule: Schedule, aiming: Aiming) -> None:
        self.search, self.lanes, self.schedule, self.aiming = search, lanes, schedule, aiming
        self.unit = self._leg_cost()
        # For load and for time: what keeps a run toward the cheapest plan about feasible.
        self.penalties = np.full(2, 3 * self.unit)
        self.on_cost_alone: set[SearchState] = set()

    def open(self) -> None:
        """Make two long runs from the greedy plan, and scale heats to the cheapest plan found."""
        search, schedule, status = self.search, self.schedule, self.search.solution.status[0]
        per_spread = 1 / (status["mean_profit"] * len(search.solution.routes) ** 0.5 or 1.0)
        fair = Aim(0.0, 0.0, float(schedule.opening_curve * status["cost"]), 0.0, float(per_spread))
        for aim in Aim(), fair:
            lane = self.lanes.next_free()
            lane.load(search.genes())
            run = self._run(aim, schedule.opening_heat, schedule.last_cold)
            self._start(lane, run, schedule.opening_share)
        self.lanes.wait()
        for lane in [*self.on_cost_alone]:
            self._learn_penalties(lane)
        search.load(search.archived(0))
        self.unit = self._leg_cost()

    def sweep(self) -> None:
        """Spend the rest of the effort on runs from archived plans, each aimed anew."""
        search, schedule, rng = self.search, self.schedule, self.search.rng
        opened_at = search.effort.spent
        for number in count(1):
            lane = self.lanes.next_free()
            if (spent := search.effort.spent) >= 1:
                return
            self._learn_penalties(lane)
            progress = (spent - opened_at) / (1 - opened_at)
            share = _between(schedule.first_share, schedule.last_share, progress)
            share = max(share, _SHORTEST_RUN / search.effort.iterations)
            position = number * _GOLDEN_STEP % 1 / (1 - schedule.level_rate)
            if position >= 1 and search.inequities[-1] > 0:
                self._start(lane, self._levelling(lane), share)
                continue
            aim = choose_aim(search.costs, search.inequities, position % 1, rng, self.aiming)
            entry = best_entry(aim, search.costs, search.inequities)
            heat = _between(schedule.first_heat, schedule.last_heat, progress)
            heat *= rng.lognormal(0, schedule.heat_spread)
            if aim == Aim():
                heat, share = heat * schedule.cheap_heat, share * schedule.cheap_length
            elif rng.random() < schedule.stray_rate:
                entry = int(rng.integers(len(search.costs)))
            lane.load(search.archived(entry))
            cold = _between(schedule.first_cold, schedule.last_cold, progress)
            run = self._run(_smoothed(aim, lane, schedule.smoothing), heat, cold)
            self._start(lane, run, share)

    def _run(self, aim: Aim, heat: float, cold: float) -> AnnealingRun:
        first, last = float(heat * self.unit), float(min(cold, 0.3 * heat) * self.unit)
        return AnnealingRun(aim, first, last, self.schedule.ease ** min(heat, 1))

    def _levelling(self, lane: SearchState) -> AnnealingRun:
        """Plan a run from the fairest plan, with so much weight that cost hardly counts."""
        search, schedule = self.search, self.schedule
        lane.load(search.archived(len(search.costs) - 1))
        part = search.inequities[-1] / len(lane.solution.routes)
        aim = Aim(float(schedule.level_weight * self.unit / part))
        hot = schedule.level_heat * self.unit
        aim = _smoothed(aim, lane, search.rng.random())
        return AnnealingRun(aim, hot, hot / 20, exchanges=schedule.level_exchanges)

    def _start(self, lane: SearchState, run: AnnealingRun, share: float) -> None:
        schedule, control = self.schedule, lane.solution.control
        heat = min(run.first_temperature / self.unit, schedule.opening_heat)
        penalties = self.penalties * schedule.penalty_reset * heat**0.2
        control["load_penalty"], control["time_penalty"] = penalties
        least = self.penalties * schedule.penalty_floor
        control["least_load_penalty"], control["least_time_penalty"] = least
        if not run.aim.weight + run.aim.curve:
            self.on_cost_alone.add(lane)
        batches = self.search.effort.take(share, self.lanes.cores)
        self.lanes.start(partial(lane.anneal, run, batches))

    def _learn_penalties(self, lane: SearchState) -> None:
        if lane in self.on_cost_alone:
            self.on_cost_alone.remove(lane)
            control = lane.solution.control
            reached = np.append(control["load_penalty"], control["time_penalty"])
            self.penalties = (self.penalties**0.6 * reached**0.4).clip(self.unit, 100 * self.unit)

    def _leg_cost(self) -> float:
        """Return the cost of a typical leg. The long legs from the depot count for less."""
        solution = self.search.solution
        total = float(solution.inbound_cost[:-1].sum())
        from_depot = float(solution.inbound_cost[solution.stops[:, 1]].sum())
        typical = (total * (total - 0.99 * from_depot)) ** 0.5 / len(solution.removed)
        return typical or self.search.cost_per_order


def _smoothed(aim: Aim, lane: SearchState, share: float) -> Aim:
    """Let the standard deviation stand in for a share of the measure.

    Many moves toward equity leave range, mad or gini unchanged, but all change the standard
    deviation.
    """
    status = lane.solution.status[0]
    if lane.problem.measure in (CV, SD) or status["squares"] == 0:
        return aim
    smooth = share * status["inequity"] / status["squares"] ** 0.5
    return aim._replace(own=1 - share, smooth=float(smooth))


def _between(first: float, last: float, progress: float) -> float:
    return first * (last / first) ** progress
