"""The default search: annealing runs aimed along the frontier, ever shorter and cooler."""

from typing import NamedTuple

import numpy as np

from solver.instance import Instance
from solver.kernels.tuning import Aim
from solver.methods.search import Search

_GOLDEN_STEP = (5**0.5 - 1) / 2


class Schedule(NamedTuple):
    opening_share: float = 0.1
    opening_growth: float = 0.5
    opening_heat: float = 1.0
    first_share: float = 0.06
    last_share: float = 0.004
    share_growth: float = 0.0
    first_heat: float = 1.0
    last_heat: float = 0.03
    heat_growth: float = -0.5
    heat_spread: float = 0.3
    heat_bend: float = 1.0
    cold: float = 0.02
    cooling: float = 0.3
    cheap_rate: float = 0.25
    fair_rate: float = 0.08
    window: float = 0.15
    weight_spread: float = 0.4
    weight_bias: float = 1.0
    floor_rate: float = 0.3
    floor_weight: float = 2.0
    fair_weight: float = 3.0
    cost_span: float = 0.1


def default_iterations(instance: Instance) -> int:
    return 3_000 * len(instance.orders)


def search_by_annealing(search: Search, schedule: Schedule = Schedule()) -> None:
    s, effort, chance = schedule, search.effort, search.chance
    size = len(search.draft.removed) / 100
    unit = search.cost_per_order
    opening = min(s.opening_share * size**s.opening_growth, 0.6)
    search.anneal(Aim(0.0, 0.0, s.opening_heat * unit, s.cold * unit), opening)
    unit = search.costs[0] / (100 * size) or unit
    position = 0.0
    while (spent := effort.spent) < 1:
        progress = (spent - opening) / (1 - opening)
        share = s.first_share * (s.last_share / s.first_share) ** progress * size**s.share_growth
        first_heat = s.first_heat * size**s.heat_growth
        heat = first_heat * (s.last_heat / first_heat) ** (progress**s.heat_bend)
        heat *= chance.lognormal(0, s.heat_spread)
        position = (position + _GOLDEN_STEP) % 1
        entry, weight, floor = _choose_aim(search, s, position)
        search.load(search.archived(entry))
        cold = min(s.cold, heat * s.cooling)
        search.anneal(Aim(weight, floor, heat * unit, cold * unit), min(spent + share, 1.0))


def _choose_aim(search: Search, s: Schedule, position: float) -> tuple[int, float, float]:
    costs, inequities, chance = search.costs, search.inequities, search.chance
    if position < s.cheap_rate or inequities[0] == 0:
        return 0, 0.0, 0.0
    cost_unit, inequity_unit = s.cost_span * costs[0] or 1.0, inequities[0]
    if position > 1 - s.fair_rate or len(costs) == 1:
        boost = (inequity_unit / max(inequities[-1], 1e-3 * inequity_unit)) ** chance.random()
        weight = s.fair_weight * boost * cost_unit / inequity_unit
        return int(np.argmin(costs + weight * inequities)), weight, 0.0
    across = np.minimum((costs - costs[0]) / cost_unit, 1.5)
    down = 1 - inequities / inequity_unit
    # The frontier is taken to run on to no inequity at all.
    arc = np.append(across + down, across[-1] + 1.05)
    spot = arc[-1] * (position - s.cheap_rate) / (1 - s.cheap_rate - s.fair_rate)
    window = spot + np.array([-s.window, s.window])
    rise = np.ptp(np.interp(window, arc, np.append(across, across[-1] + 0.05)))
    fall = np.ptp(np.interp(window, arc, np.append(down, 1.0)))
    weight = (rise + 1e-3) / (fall + 1e-2) * cost_unit / inequity_unit
    weight *= s.weight_bias * chance.lognormal(0, s.weight_spread)
    floor = 0.0
    if chance.random() < s.floor_rate:
        floor = inequity_unit * (1 - float(np.interp(spot, arc, np.append(down, 1.0))))
        weight *= s.floor_weight
    return int(np.argmin(costs + weight * np.maximum(inequities, floor))), float(weight), floor
