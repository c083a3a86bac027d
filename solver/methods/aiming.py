"""Which part of the frontier the next annealing run works on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_GOLDEN_STEP = (5**0.5 - 1) / 2
# Equity budgets seldom pass this share of the cheapest cost, so most runs aim within it.
_COST_SPAN = 0.1


class Target(NamedTuple):
    """Minimise cost + weight × max(inequity, floor)."""

    weight: float = 0.0
    floor: float = 0.0

    def best_entry(self, costs: NDArray, inequities: NDArray) -> int:
        return int(np.argmin(costs + self.weight * np.maximum(inequities, self.floor)))


class Aiming(NamedTuple):
    cheap_rate: float = 0.16  # of runs, aimed at the cheapest plan
    fair_rate: float = 0.07  # of runs, aimed at the fairest
    fair_weight: float = 3.0
    window: float = 0.1  # how far along the frontier its slope is taken
    weight_bias: float = 1.15
    weight_spread: float = 0.35
    floor_rate: float = 0.6  # a floor reaches the hollows that no weight alone does
    floor_weight: float = 3.3


def usual_weight(costs: NDArray, inequities: NDArray) -> float:
    """The weight at which the cheapest plan's inequity is worth the whole span of cost."""
    return float((_COST_SPAN * costs[0] or 1.0) / (inequities[0] or 1.0))


def choose_target(
    costs: NDArray, inequities: NDArray, run: int, rng: np.random.Generator, aiming: Aiming
) -> Target:
    """Successive runs spread evenly along the frontier, each weighted by its slope there."""
    position = run * _GOLDEN_STEP % 1
    if position < aiming.cheap_rate or inequities[0] == 0:
        return Target()
    usual = usual_weight(costs, inequities)
    if position > 1 - aiming.fair_rate or len(costs) == 1:
        gained = 10 + inequities[0] / max(inequities[-1], 1e-3 * inequities[0])
        return Target(float(usual * aiming.fair_weight * gained ** rng.random()))

    # The frontier, scaled to about a unit square and run on to no inequity at all.
    across = np.minimum((costs - costs[0]) / (usual * inequities[0]), 1.5)
    across = np.append(across, across[-1] + 0.05)
    down = np.append(1 - inequities / inequities[0], 1.0)
    arc = across + down
    spot = arc[-1] * (position - aiming.cheap_rate) / (1 - aiming.cheap_rate - aiming.fair_rate)
    window = spot - aiming.window, spot, spot + aiming.window
    (left, _, right), (top, level, bottom) = (np.interp(window, arc, a) for a in (across, down))
    weight = usual * (right - left + 1e-3) / (bottom - top + 1e-2)
    weight *= aiming.weight_bias * rng.lognormal(0, aiming.weight_spread)
    if rng.random() < aiming.floor_rate:
        return Target(float(weight * aiming.floor_weight), float(inequities[0] * (1 - level)))
    return Target(float(weight))
