"""Simulated annealing over ruin-and-recreate moves."""

import math

from solver.kernels.archive import is_new, offer
from solver.kernels.chance import below, uniform
from solver.kernels.compiling import inlined, kernel
from solver.kernels.guide import make_guide
from solver.kernels.inequity import measure_inequity
from solver.kernels.layout import Archive, Draft, Problem
from solver.kernels.recreate import recreate
from solver.kernels.rewire import exchange_tails, regroup, reverse, reverse_part, trade_routes
from solver.kernels.routes import (
    count_changes,
    is_feasible,
    is_timed,
    keep,
    penalised_cost,
    settle,
    undo,
)
from solver.kernels.ruin import pick_site, ruin
from solver.kernels.tuning import LOCAL_FLEET, Aim, Tuning


@kernel
def anneal(
    problem: Problem, draft: Draft, archive: Archive, aim: Aim, tuning: Tuning, iterations: int
) -> None:
    """Walk the draft in place, offering the archive every feasible plan that it meets.

    Limits are soft: the penalties in ``draft.control`` adapt so that a set share of the walk
    is feasible.
    """
    status = draft.status[0]
    temperature = aim.first_temperature
    cooling = (aim.last_temperature / aim.first_temperature) ** (1 / iterations)
    for _ in range(iterations):
        temperature *= cooling
        threshold = penalised_cost(draft) + aim.weight * max(status.inequity, aim.floor)
        threshold -= temperature * math.log(1.0 - uniform(draft.stream))
        accepted = False
        if _propose(problem, draft, aim, tuning, threshold):
            count_changes(problem, draft)
            if aim.weight == 0.0 and not is_feasible(draft):
                # Nothing reads this plan's inequity, and measuring it takes the whole fleet.
                accepted = penalised_cost(draft) < threshold
            else:
                measure_inequity(problem, draft)
                value = penalised_cost(draft) + aim.weight * max(status.inequity, aim.floor)
                accepted = value < threshold
                if is_feasible(draft) and is_new(archive, status.cost, status.inequity):
                    # Running totals carry rounding, which must not decide whether a load fits.
                    settle(problem, draft)
                    measure_inequity(problem, draft)
                    offer(archive, draft)
        if accepted:
            keep(draft)
        else:
            undo(draft)
        _adapt_penalties(problem, draft, tuning, temperature)
    measure_inequity(problem, draft)
    keep(draft)


@inlined
def _propose(problem: Problem, draft: Draft, aim: Aim, tuning: Tuning, threshold: float) -> bool:
    """Ruin, at times rewire, and recreate. False if the result was sure to be refused."""
    control, status = draft.control[0], draft.status[0]
    stream = draft.stream
    if uniform(stream) < tuning.trade_rate and trade_routes(problem, draft):
        return True
    guide = make_guide(problem, draft, aim, tuning)
    ruin(problem, draft, tuning, pick_site(problem, draft, tuning))
    first, draw = int(draft.touched[0]), uniform(stream)
    cut = draft.routes[first].hole
    if uniform(stream) < 0.5:
        cut = below(stream, draft.routes[first].length + 1)
    if draw < tuning.reverse_rate:
        reverse_part(problem, draft, first, cut)
    elif control.touched_count > 1:
        draw -= tuning.reverse_rate
        second = int(draft.touched[1 + below(stream, control.touched_count - 1)])
        if draw < tuning.tail_rate:
            if uniform(stream) < tuning.flip_rate:
                reverse(problem, draft, second, 1, draft.routes[second].length)
            exchange_tails(problem, draft, first, cut, second)
        elif draw < tuning.tail_rate + tuning.regroup_rate:
            regroup(problem, draft, first, second)

    count_changes(problem, draft)
    room = threshold - penalised_cost(draft)
    hope = tuning.hope * min(LOCAL_FLEET / len(draft.routes), 1.0)
    room -= aim.weight * max((1 - hope) * status.inequity, aim.floor)
    return recreate(problem, draft, tuning, guide, room)


@inlined
def _adapt_penalties(problem: Problem, draft: Draft, tuning: Tuning, temperature: float) -> None:
    control, status = draft.control[0], draft.status[0]
    up = 1 + tuning.penalty_step * tuning.feasible_share
    down = 1 - tuning.penalty_step * (1 - tuning.feasible_share)
    least, most = 1e-2 * temperature, 1e7 * temperature
    control.load_penalty *= up if status.overloaded_routes > control.tolerated_routes else down
    control.load_penalty = min(max(control.load_penalty, control.least_load_penalty + least), most)
    if is_timed(problem):
        control.time_penalty *= up if status.overtime_routes > control.tolerated_routes else down
        least += control.least_time_penalty
        control.time_penalty = min(max(control.time_penalty, least), most)
