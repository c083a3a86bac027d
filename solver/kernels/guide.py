"""A per-driver stand-in for weight × inequity, as the measure itself needs whole plans."""

from typing import NamedTuple

from solver.kernels.compiling import inlined
from solver.kernels.rng import uniform
from solver.kernels.structs import CV, GINI, MAD, RANGE, Problem, WorkingSolution
from solver.kernels.tuning import Aim, Tuning


class Guide(NamedTuple):
    """What a driver's profit is charged.

    That is ``curve`` × its squared gap to the middle of [low, high], and ``slope`` × its distance
    outside.
    """

    mean: float
    curve: float
    slope: float
    low: float
    high: float


@inlined
def make_guide(problem: Problem, solution: WorkingSolution, aim: Aim, tuning: Tuning) -> Guide:
    """The guide that matches the measure's gradient at the solution, at a random strength."""
    status, fleet = solution.status[0], len(solution.routes)
    mean = status.mean_profit
    if aim.weight == 0.0 or status.inequity <= 0.0:
        return Guide(mean, 0.0, 0.0, mean, mean)
    weight = aim.weight * tuning.guide_strength * (0.3 + 0.7 * uniform(solution.stream))
    if status.inequity < aim.floor:
        weight *= 0.3
    if problem.measure == RANGE:
        margin = 0.25 * uniform(solution.stream) * status.inequity
        low, high = status.least_profit + margin, status.most_profit - margin
        return Guide(mean, 0.0, weight, low, high)
    if problem.measure == MAD:
        return Guide(mean, 0.0, weight / fleet, mean, mean)
    curve = weight / (2 * fleet * status.inequity)
    if problem.measure == CV:
        # A higher mean lowers cv too, so the best profit lies above it.
        best = mean * (1 + status.inequity**2)
        return Guide(mean, curve / (mean * mean), 0.0, best, best)
    if problem.measure == GINI:
        slope = 0.25 * weight / (fleet * mean)
        return Guide(mean, 0.15 * curve / (mean * mean), slope, mean, mean)
    return Guide(mean, curve, 0.0, mean, mean)
