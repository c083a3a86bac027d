"""This module estimates the charge on inequity for each driver separately.

Recreate needs such an estimate, because inequity itself is defined only for a whole plan.
"""

from typing import NamedTuple

from solver.kernels.compiling import inlined
from solver.kernels.inequity import is_shortfall, level_of
from solver.kernels.rng import uniform
from solver.kernels.structs import CV, Problem, WorkingSolution
from solver.kernels.tuning import Aim, Tuning

_BELOW_FLOOR = 0.3  # the share of the weight that still guides


class Guide(NamedTuple):
    """A guide charges a driver ``curve`` × the squared gap between their profit and ``best``.

    For the shortfall, it charges ``per_missing`` × the pay that the driver lacks.
    """

    mean: float
    curve: float
    best: float
    per_missing: float


@inlined
def make_guide(problem: Problem, solution: WorkingSolution, aim: Aim, tuning: Tuning) -> Guide:
    """Return a guide with about the aim's gradient at the solution, at a random strength."""
    status = solution.status[0]
    mean, level = status.mean_profit, level_of(aim, status)
    slope = aim.weight * (_BELOW_FLOOR if level < aim.floor else 1.0) + 2 * aim.curve * level
    if slope * level <= 0.0 or status.squares <= 0.0:
        return Guide(mean, 0.0, mean, 0.0)
    slope *= tuning.guide_strength * (0.3 + 0.7 * uniform(solution.stream))
    if is_shortfall(problem.rules, problem):
        missing = status.inequity * mean * len(solution.routes)
        return Guide(mean, 0.0, mean, slope * level / missing if missing else 0.0)
    # A higher mean lowers cv too, so the best profit lies above it.
    best = mean * (1 + status.inequity**2) if problem.measure == CV else mean
    return Guide(mean, slope * level / (2 * status.squares), best, 0.0)
