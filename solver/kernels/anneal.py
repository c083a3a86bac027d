"""This module runs simulated annealing over ruin-and-recreate moves and exchanges."""

import math

from solver.kernels.archive import is_new, offer, store_sample
from solver.kernels.compiling import inlined, kernel
from solver.kernels.exchange import find_exchange, index_route
from solver.kernels.guide import make_guide
from solver.kernels.inequity import charge, level_of, measure_inequity
from solver.kernels.operators import rewire, trade_routes
from solver.kernels.recreate import recreate
from solver.kernels.rng import uniform
from solver.kernels.route_copy import copy_route
from solver.kernels.routes import (
    count_changes,
    is_feasible,
    keep,
    penalised_cost,
    recompute,
    tally_plan,
    touched_driver,
    undo,
)
from solver.kernels.ruin import pick_site, ruin, unload
from solver.kernels.structs import Archive, Problem, WorkingSolution
from solver.kernels.timing import is_timed
from solver.kernels.tuning import LOCAL_FLEET, Aim, AnnealingRun, Tuning

_BLOCK_PER_ORDER, _SHORTEST_BLOCK = 0.3, 20
_MOST_BOOST = 20.0
_EXCHANGE_HEAT = 0.5  # a share of the run's temperature


@kernel
def anneal(
    problem: Problem,
    solution: WorkingSolution,
    archive: Archive,
    run: AnnealingRun,
    tuning: Tuning,
    iterations: int,
    begin: float,
    end: float,
) -> None:
    """Anneal the solution in place, from the share ``begin`` of a run to the share ``end``.

    Every feasible plan on the way is offered to the archive. The solution may break limits. The
    penalties in ``solution.control`` adapt so that it is feasible for a set share of the time.
    """
    status = solution.status[0]
    if begin == 0.0:
        solution.control[0].boost = 1.0
    # A block is long enough to pay for the passes over the whole plan that open it.
    length = max(int(_BLOCK_PER_ORDER * len(solution.removed)), _SHORTEST_BLOCK)
    for done in range(0, iterations, length):
        progress = begin + (end - begin) * done / iterations
        heat = run.first_temperature * (run.last_temperature / run.first_temperature) ** progress
        tally_plan(problem, solution)
        if done // length % 2 == 0:
            store_sample(problem, archive, solution)
        aim = _aim_now(solution, run, tuning, progress)
        ruins = min(length, iterations - done)
        tries = int(ruins * run.exchanges) if len(solution.routes) > 1 else 0
        for driver in range(len(solution.routes) if tries else 0):
            index_route(problem, solution, driver)
        while tries or ruins:
            threshold = penalised_cost(solution) + charge(aim, level_of(aim, status))
            exchanging = tries > 0
            if exchanging:
                tries, allowance = find_exchange(
                    problem, solution, aim, heat * _EXCHANGE_HEAT, tries
                )
                proposed, threshold = allowance >= 0.0, threshold + allowance
            else:
                ruins -= 1
                threshold -= heat * math.log(1.0 - uniform(solution.stream))
                proposed = _propose(problem, solution, archive, aim, tuning, threshold)
            if proposed and _judge(problem, solution, archive, aim, threshold):
                for index in range(2 if exchanging else 0):
                    index_route(problem, solution, touched_driver(solution, index))
                keep(solution)
            else:
                undo(problem, solution)
            if not exchanging:
                _adapt_penalties(problem, solution, tuning, heat)


@inlined
def _aim_now(solution: WorkingSolution, run: AnnealingRun, tuning: Tuning, progress: float) -> Aim:
    """Return the run's aim for one block of iterations.

    The weight rises over the run, grows while the solution is above the floor, and has noise.
    """
    aim, control = run.aim, solution.control[0]
    if aim.floor > 0.0:
        above = level_of(aim, solution.status[0]) > aim.floor
        control.boost *= 1 + tuning.boost_step if above else 1 - tuning.boost_step
        control.boost = min(max(control.boost, 1 / _MOST_BOOST), _MOST_BOOST)
    factor = run.ease ** max(1 - 1.5 * progress, 0.0) * control.boost
    factor *= tuning.weight_noise ** (2 * uniform(solution.stream) - 1)
    return Aim(aim.weight * factor, aim.floor, aim.curve * factor, aim.own, aim.smooth)


@inlined
def _judge(
    problem: Problem, solution: WorkingSolution, archive: Archive, aim: Aim, threshold: float
) -> bool:
    """Offer the changed solution to the archive, and say whether annealing accepts it."""
    status = solution.status[0]
    count_changes(solution)
    measure_inequity(problem, solution)
    if is_feasible(solution) and is_new(archive, status.cost, status.inequity):
        # Running totals carry rounding, which must not decide whether a load fits.
        recompute(problem, solution)
        measure_inequity(problem, solution)
        offer(problem, archive, solution)
    return penalised_cost(solution) + charge(aim, level_of(aim, status)) < threshold


@inlined
def _propose(
    problem: Problem,
    solution: WorkingSolution,
    archive: Archive,
    aim: Aim,
    tuning: Tuning,
    threshold: float,
) -> bool:
    """Make one move. Return False if it was given up, because it was sure to be refused."""
    status, stream = solution.status[0], solution.stream
    if uniform(stream) < tuning.trade_rate and trade_routes(problem, solution):
        return True
    guide = make_guide(problem, solution, aim, tuning)
    if not (uniform(stream) < tuning.copy_rate and copy_route(problem, solution, archive, tuning)):
        ruin(problem, solution, tuning, pick_site(solution, tuning))
        rewire(problem, solution, tuning, guide)
    unload(problem, solution, tuning)

    count_changes(solution)
    room = threshold - penalised_cost(solution)
    expected_gain = tuning.expected_gain * min(LOCAL_FLEET / len(solution.routes), 1.0)
    room -= charge(aim, (1 - expected_gain) * level_of(aim, status))
    return recreate(problem, solution, tuning, guide, room)


@inlined
def _adapt_penalties(
    problem: Problem, solution: WorkingSolution, tuning: Tuning, temperature: float
) -> None:
    """Raise each penalty if a route breaks its limit, and otherwise lower it."""
    control, status = solution.control[0], solution.status[0]
    up = 1 + tuning.penalty_step * tuning.feasible_share
    down = 1 - tuning.penalty_step * (1 - tuning.feasible_share)
    least, most = 1e-2 * temperature, 1e7 * temperature
    control.load_penalty *= up if status.overloaded_routes else down
    control.load_penalty = min(max(control.load_penalty, control.least_load_penalty + least), most)
    if is_timed(problem):
        control.time_penalty *= up if status.overtime_routes else down
        least += control.least_time_penalty
        control.time_penalty = min(max(control.time_penalty, least), most)
