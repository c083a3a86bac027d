"""Simulated annealing over ruin-and-recreate moves."""

import math

from solver.kernels.archive import is_new, offer
from solver.kernels.compiling import inlined, kernel
from solver.kernels.guide import make_guide
from solver.kernels.inequity import measure_inequity
from solver.kernels.operators import exchange_tails, regroup, reverse, reverse_part, trade_routes
from solver.kernels.recreate import recreate
from solver.kernels.rng import below, uniform
from solver.kernels.routes import (
    count_changes,
    is_feasible,
    keep,
    penalised_cost,
    recompute,
    undo,
)
from solver.kernels.ruin import pick_site, ruin
from solver.kernels.structs import Archive, Problem, WorkingSolution
from solver.kernels.timing import is_timed
from solver.kernels.tuning import LOCAL_FLEET, Aim, Tuning


@kernel
def anneal(
    problem: Problem,
    solution: WorkingSolution,
    archive: Archive,
    aim: Aim,
    tuning: Tuning,
    iterations: int,
) -> None:
    """Walk the solution in place, offering the archive every feasible plan that it meets.

    Limits are soft: the penalties in ``solution.control`` adapt so that a set share of the walk
    is feasible.
    """
    status = solution.status[0]
    temperature = aim.first_temperature
    cooling = (aim.last_temperature / aim.first_temperature) ** (1 / iterations)
    for _ in range(iterations):
        temperature *= cooling
        threshold = penalised_cost(solution) + aim.weight * max(status.inequity, aim.floor)
        threshold -= temperature * math.log(1.0 - uniform(solution.stream))
        accepted = False
        if _propose(problem, solution, aim, tuning, threshold):
            count_changes(solution)
            if aim.weight == 0.0 and not is_feasible(solution):
                # Nothing reads this plan's inequity, and measuring it takes the whole fleet.
                accepted = penalised_cost(solution) < threshold
            else:
                measure_inequity(problem, solution)
                value = penalised_cost(solution) + aim.weight * max(status.inequity, aim.floor)
                accepted = value < threshold
                if is_feasible(solution) and is_new(archive, status.cost, status.inequity):
                    # Running totals carry rounding, which must not decide whether a load fits.
                    recompute(problem, solution)
                    measure_inequity(problem, solution)
                    offer(archive, solution)
        if accepted:
            keep(solution)
        else:
            undo(problem, solution)
        _adapt_penalties(problem, solution, tuning, temperature)
    measure_inequity(problem, solution)
    keep(solution)


@inlined
def _propose(
    problem: Problem, solution: WorkingSolution, aim: Aim, tuning: Tuning, threshold: float
) -> bool:
    """Ruin, at times rewire, and recreate. False if the result was sure to be refused."""
    control, status = solution.control[0], solution.status[0]
    stream = solution.stream
    if uniform(stream) < tuning.trade_rate and trade_routes(problem, solution):
        return True
    guide = make_guide(problem, solution, aim, tuning)
    ruin(problem, solution, tuning, pick_site(solution, tuning))
    first, draw = int(solution.touched[0]), uniform(stream)
    cut = int(solution.routes[first].hole)
    if uniform(stream) < 0.5:
        cut = below(stream, solution.routes[first].length + 1)
    if draw < tuning.reverse_rate:
        reverse_part(problem, solution, first, cut)
    elif control.touched_count > 1:
        draw -= tuning.reverse_rate
        second = int(solution.touched[1 + below(stream, control.touched_count - 1)])
        if draw < tuning.tail_rate:
            if uniform(stream) < tuning.flip_rate:
                reverse(problem, solution, second, 1, solution.routes[second].length)
            exchange_tails(problem, solution, first, cut, second)
        elif draw < tuning.tail_rate + tuning.regroup_rate:
            regroup(problem, solution, first, second)

    count_changes(solution)
    room = threshold - penalised_cost(solution)
    hope = tuning.hope * min(LOCAL_FLEET / len(solution.routes), 1.0)
    room -= aim.weight * max((1 - hope) * status.inequity, aim.floor)
    return recreate(problem, solution, tuning, guide, room)


@inlined
def _adapt_penalties(
    problem: Problem, solution: WorkingSolution, tuning: Tuning, temperature: float
) -> None:
    control, status = solution.control[0], solution.status[0]
    up = 1 + tuning.penalty_step * tuning.feasible_share
    down = 1 - tuning.penalty_step * (1 - tuning.feasible_share)
    least, most = 1e-2 * temperature, 1e7 * temperature
    control.load_penalty *= up if status.overloaded_routes > control.tolerated_routes else down
    control.load_penalty = min(max(control.load_penalty, control.least_load_penalty + least), most)
    if is_timed(problem):
        control.time_penalty *= up if status.overtime_routes > control.tolerated_routes else down
        least += control.least_time_penalty
        control.time_penalty = min(max(control.time_penalty, least), most)
