"""The search's running figures equal a recomputation, after every kind of move."""

import numpy as np
import pytest

from solver import MEASURES, check_plan
from solver.kernels.anneal import anneal
from solver.kernels.archive import offer
from solver.kernels.routes import load_genes
from solver.kernels.structs import HEAD, TAIL, new_archive, new_solution
from solver.kernels.tuning import Aim, Tuning
from solver.methods.effort import Effort
from solver.methods.encoding import encode
from solver.methods.search import Search
from solver.model.legs import road_km

EVERY_EXTRA = ("asymmetric", "pay", "bonus", "timed", "carry_over")
EVERY_RULE = (*EVERY_EXTRA, "windows", "available_from", "weight", "skills", "closing")
NO_REWIRING = Tuning(trade_rate=0.0, tail_rate=0.0, reverse_rate=0.0, regroup_rate=0.0)
MOVES = {
    "ruin and recreate": NO_REWIRING,
    "exchange tails": NO_REWIRING._replace(tail_rate=1.0, flip_rate=0.0),
    "reverse and exchange tails": NO_REWIRING._replace(tail_rate=1.0, flip_rate=1.0),
    "reverse part": NO_REWIRING._replace(reverse_rate=1.0),
    "regroup": NO_REWIRING._replace(regroup_rate=1.0),
    "trade routes": NO_REWIRING._replace(trade_rate=1.0),
}
HOT, WARM = Aim(5.0, 0.0, 1e3, 1e3), Aim(5.0, 0.0, 0.5, 0.5)


def start(instance, measure="cv"):
    encoding = encode(instance, road_km(instance), measure)
    no_plans = np.zeros((0, 0), int)
    return encoding, Search(encoding.problem, no_plans, Effort(1, None, False), seed=0)


def walk(search, aim, iterations, tuning=None):
    anneal(search.problem, search.solution, search.archive, aim, tuning or Tuning(), iterations)


def routes_of(instance, encoding, genes):
    tour, ends = np.split(encoding.to_instance(genes[None])[0], [len(instance.orders)])
    return {
        driver.id: [instance.orders[node - 1].id for node in route]
        for driver, route in zip(instance.drivers, np.split(tour, ends[:-1]), strict=True)
    }


def assert_running_figures_hold(search):
    solution, fresh = search.solution, new_solution(search.problem, 0)
    genes = search.genes()
    assert sorted(genes[: len(solution.removed)]) == list(range(1, len(solution.removed) + 1))
    assert solution.routes["length"].min() >= 1
    load_genes(search.problem, fresh, genes)
    assert (solution.driver_of == fresh.driver_of)[1:-1].all()
    assert (solution.inbound_cost == fresh.inbound_cost)[1:-1].all()
    if search.problem.rules is not None:
        assert (solution.spans == fresh.spans)[[HEAD, TAIL], 1:-1].all()
    for table, fields in [
        ("routes", sorted(set(solution.routes.dtype.names) - {"hole", "last_profit"})),
        ("status", solution.status.dtype.names),
    ]:
        running, recomputed = (getattr(d, table)[list(fields)].tolist() for d in (solution, fresh))
        assert np.allclose(running, recomputed, rtol=1e-9, atol=1e-9), table


@pytest.mark.parametrize("move", MOVES)
@pytest.mark.parametrize("aim", [HOT, WARM], ids=["mostly kept", "mostly undone"])
@pytest.mark.parametrize("extras", [(*EVERY_EXTRA, "return"), EVERY_RULE], ids=["plain", "rules"])
def test_each_move_leaves_the_figures_that_a_recomputation_gives(random_wave, move, aim, extras):
    _, search = start(random_wave(1, 24, 6, extras))
    plans = set()
    for _ in range(200):
        # Low penalties let the walk break limits, so that excesses are checked too.
        search.set_penalties(0.1)
        walk(search, aim, 1, MOVES[move])
        assert_running_figures_hold(search)
        plans.add(search.genes().tobytes())
    assert len(plans) > 5


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("extras", [EVERY_EXTRA, ("asymmetric", "utilisation")])
def test_after_a_long_walk_the_checker_agrees_with_the_archive(random_wave, measure, extras):
    instance = random_wave(2, 30, 5, extras)
    encoding, search = start(instance, measure)
    walk(search, WARM, 10_000)
    assert_running_figures_hold(search)
    assert len(search.costs) > 1
    for entry, point in enumerate(zip(search.costs, search.inequities, strict=True)):
        verdict = check_plan(instance, routes_of(instance, encoding, search.archived(entry)))
        assert verdict.faults == ()
        assert point == pytest.approx((verdict.cost, verdict.inequities[measure]), rel=1e-6)


@pytest.mark.parametrize("capacity", [1_000, 8])
def test_the_archive_holds_nondominated_points_and_keeps_both_ends_when_full(road, capacity):
    _, search = start(road)
    archive, status = new_archive(search.problem, capacity), search.solution.status
    status["overloaded_routes"] = 0
    chance = np.random.default_rng(0)
    costs = chance.integers(1, 100, 400)
    points = list(zip(costs, 110 - costs + chance.integers(0, 10, 400), strict=True))
    for status["cost"], status["inequity"] in points:
        offer(archive, search.solution)
    best = sorted(
        {p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)}
    )
    held = list(zip(archive.costs, archive.inequities, strict=True))[: archive.size[0]]
    assert (held[0], held[-1]) == (best[0], best[-1])
    assert held == best if capacity > len(best) else len(held) <= capacity
    assert sorted(archive.slots) == list(range(capacity))
