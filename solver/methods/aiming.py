"""This module chooses the part of the frontier that the next annealing run works on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.kernels.tuning import Aim

# Equity budgets seldom pass this share of the cheapest cost, so most runs aim within it.
_COST_SPAN = 0.1


class Aiming(NamedTuple):
    """Aiming holds the settings that spread annealing runs along the frontier."""

    cheap_rate: float = 0.1  # of runs, aimed at the cheapest plan
    fair_rate: float = 0.02  # of runs, aimed past the fairest so far
    fair_weight: float = 1.5
    window: float = 0.1  # how far along the frontier its slope is taken
    weight_bias: float = 1.3
    weight_spread: float = 0.5
    floor_rate: float = 0.5  # a floor holds a run where the frontier is concave
    floor_weight: float = 1.5


def best_entry(aim: Aim, costs: NDArray, inequities: NDArray) -> int:
    """Return the index of the archived plan that is best for an aim."""
    charges = aim.weight * np.maximum(inequities, aim.floor) + aim.curve * inequities**2
    return int(np.argmin(costs + charges))


def choose_aim(
    costs: NDArray, inequities: NDArray, position: float, rng: np.random.Generator, aiming: Aiming
) -> Aim:
    """Return an aim for a position on the frontier, from 0 at the cheapest plan to 1.

    The aim's weight on inequity is about the frontier's slope at that position.
    """
    if position < aiming.cheap_rate or inequities[0] == 0:
        return Aim()
    # At this weight the cheapest plan's inequity is worth the whole span of cost.
    usual = (_COST_SPAN * costs[0] or 1.0) / inequities[0]
    if position > 1 - aiming.fair_rate or len(costs) == 1:
        gained = 10 + inequities[0] / max(inequities[-1], 1e-3 * inequities[0])
        return Aim(float(usual * aiming.fair_weight * gained ** rng.random()))

    # The frontier, scaled to about a unit square and run on to no inequity at all.
    across = np.minimum((costs - costs[0]) / (usual * inequities[0]), 1.1)
    across = np.append(across, across[-1] + 0.05)
    down = np.append(1 - inequities / inequities[0], 1.0)
    arc = across + down
    spot = arc[-1] * (position - aiming.cheap_rate) / (1 - aiming.cheap_rate - aiming.fair_rate)
    window = spot - aiming.window, spot, spot + aiming.window
    (left, _, right), (top, middle, bottom) = (np.interp(window, arc, a) for a in (across, down))
    weight = usual * (right - left + 1e-3) / (bottom - top + 1e-2)
    weight *= aiming.weight_bias * rng.lognormal(0, aiming.weight_spread)
    level = inequities[0] * (1 - middle)
    if rng.random() < aiming.floor_rate:
        return Aim(float(weight * aiming.floor_weight), float(level))
    return Aim(curve=float(weight / (2 * max(level, inequities[-1], 1e-3 * inequities[0]))))
