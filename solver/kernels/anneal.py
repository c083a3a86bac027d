"""Simulated annealing over ruin-and-recreate moves."""

import math

from solver.kernels.archive import is_new, offer
from solver.kernels.chance import below, uniform
from solver.kernels.compiling import inlined, kernel
from solver.kernels.inequity import measure_inequity
from solver.kernels.layout import Archive, Draft, Problem
from solver.kernels.recreate import make_guide, recreate
from solver.kernels.rewire import exchange_tails, regroup, reverse_part
from solver.kernels.routes import is_feasible, keep, penalised_cost, settle, undo
from solver.kernels.ruin import pick_site, ruin
from solver.kernels.tuning import Aim, Tuning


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
            settle(problem, draft)
            if is_feasible(draft) or penalised_cost(draft) < threshold:
                measure_inequity(problem, draft)
                if is_feasible(draft) and is_new(archive, status.cost, status.inequity):
                    offer(archive, draft)
                value = penalised_cost(draft) + aim.weight * max(status.inequity, aim.floor)
                accepted = value < threshold
        if accepted:
            keep(draft)
        else:
            undo(draft)
        _adapt_penalties(draft, tuning, temperature)


@inlined
def _propose(problem: Problem, draft: Draft, aim: Aim, tuning: Tuning, threshold: float) -> bool:
    """Ruin, at times rewire, and recreate. False if the result was sure to be refused."""
    control, status = draft.control[0], draft.status[0]
    guide = make_guide(problem, draft, aim, tuning)
    ruin(problem, draft, tuning, pick_site(problem, draft, tuning))
    first, draw = int(draft.touched[0]), uniform(draft.stream)
    if draw < tuning.reverse_rate:
        reverse_part(problem, draft, first)
    elif control.touched_count > 1:
        draw -= tuning.reverse_rate
        second = int(draft.touched[1 + below(draft.stream, control.touched_count - 1)])
        if draw < tuning.tail_rate:
            exchange_tails(problem, draft, first, second)
        elif draw < tuning.tail_rate + tuning.regroup_rate:
            regroup(problem, draft, first, second)

    room = threshold - status.cost - control.load_penalty * status.overload
    room -= aim.weight * max(0.7 * status.inequity, aim.floor)
    for index in range(control.touched_count):
        driver = draft.touched[index]
        before, after = draft.saved_routes[driver], draft.routes[driver]
        most = problem.drivers[driver].max_load
        relief = max(before.load, most) - max(after.load, most)
        room += before.cost - after.cost + control.load_penalty * relief
    return recreate(problem, draft, tuning, guide, room)


@inlined
def _adapt_penalties(draft: Draft, tuning: Tuning, temperature: float) -> None:
    control, status = draft.control[0], draft.status[0]
    up = 1 + tuning.penalty_step * tuning.feasible_share
    down = 1 - tuning.penalty_step * (1 - tuning.feasible_share)
    load = control.load_penalty * (up if status.overloaded_routes else down)
    time = control.time_penalty * (up if status.overtime_routes else down)
    control.load_penalty = min(max(load, 1e-2 * temperature), 1e7 * temperature)
    control.time_penalty = min(max(time, 1e-2 * temperature), 1e7 * temperature)
