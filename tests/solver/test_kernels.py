"""The search's running figures equal a recomputation, after every kind of move."""

import numpy as np
import pytest

from solver import MEASURES, Driver, Instance, Order, Place, check_plan
from solver.kernels.archive import merge, offer
from solver.kernels.recombine import recombine
from solver.kernels.routes import load_genes
from solver.kernels.structs import HEAD, TAIL, new_archive, new_crossover, new_solution
from solver.kernels.tuning import Aim, AnnealingRun, Tuning
from solver.methods.effort import Batch, Effort
from solver.methods.encoding import encode
from solver.methods.search import Search
from solver.methods.search_state import SearchState
from solver.model.legs import road_km
from solver.scoring import to_genes

EVERY_EXTRA = ("asymmetric", "pay", "bonus", "timed", "carry_over")
EVERY_RULE = (*EVERY_EXTRA, "windows", "available_from", "weight", "skills", "closing")
FLEET = ("rates", "barred", "available_until", "door_minutes")
PLAIN = Tuning(
    copy_rate=0.0,
    trade_rate=0.0,
    tail_rate=0.0,
    reverse_rate=0.0,
    regroup_rate=0.0,
    most_unloaded=0.0,
)
MOVES = {
    "ruin and recreate": PLAIN,
    "exchange tails": PLAIN._replace(tail_rate=1.0),
    "exchange tails and unload": PLAIN._replace(tail_rate=1.0, most_unloaded=6.0),
    "copy a route": PLAIN._replace(copy_rate=0.8),
    "copy a route and unload": PLAIN._replace(copy_rate=0.8, most_unloaded=6.0),
    "reverse part": PLAIN._replace(reverse_rate=1.0),
    "regroup": PLAIN._replace(regroup_rate=1.0),
    "trade routes": PLAIN._replace(trade_rate=1.0),
    "exchange strings": PLAIN,
}
HOT, WARM = (AnnealingRun(Aim(5.0), heat, heat, exchanges=8.0) for heat in (1e3, 0.5))


def start(instance, measure="cv"):
    encoding = encode(instance, road_km(instance), measure)
    no_plans = np.zeros((0, 0), int)
    return encoding, Search(encoding.problem, no_plans, Effort(1, None, False), seed=0)


def anneal(search, run, iterations, tuning=None):
    search.tuning = tuning or Tuning()
    search.anneal(run, [Batch(iterations, 0.0, 1.0)])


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
@pytest.mark.parametrize("run", [HOT, WARM], ids=["mostly kept", "mostly undone"])
@pytest.mark.parametrize(
    "extras",
    [(*EVERY_EXTRA, *FLEET, "return"), (*EVERY_RULE, *FLEET, "max_stops")],
    ids=["plain", "rules"],
)
def test_each_move_leaves_the_figures_that_a_recomputation_gives(random_wave, move, run, extras):
    _, search = start(random_wave(1, 24, 6, extras))
    plans = set()
    for _ in range(200):
        # Low penalties let the search break limits, so that excesses are checked too.
        search.set_penalties(0.1)
        anneal(search, run._replace(exchanges=20.0 * (move == "exchange strings")), 1, MOVES[move])
        assert_running_figures_hold(search)
        plans.add(search.genes().tobytes())
    assert len(plans) > 5


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("extras", [EVERY_EXTRA, ("asymmetric", "utilisation"), ()])
def test_after_a_long_run_the_checker_agrees_with_the_archive(random_wave, measure, extras):
    instance = random_wave(2, 30, 5, extras)
    encoding, search = start(instance, measure)
    anneal(search, WARM, 10_000)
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
        offer(search.problem, archive, search.solution)
    best = sorted(
        {p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)}
    )
    held = list(zip(archive.costs, archive.inequities, strict=True))[: archive.size[0]]
    assert (held[0], held[-1]) == (best[0], best[-1])
    assert held == best if capacity > len(best) else len(held) <= capacity
    assert sorted(archive.slots) == list(range(capacity))


def two_streets():
    """Two drivers serve each street. Either street's orders can be shared cheaply or evenly."""
    spots = {"e": (1, 0), "w": (-1, 0)}
    orders = [
        Order(id=f"{street}{n}", x=x * n, y=y, size=1)
        for street, (x, y) in spots.items()
        for n in range(1, 5)
    ]
    drivers = [Driver(id=name, capacity=4) for name in "abcd"]
    return Instance(depot=Place(x=0, y=0), orders=orders, drivers=drivers)


def recombined(instance, plans):
    encoding = encode(instance, road_km(instance), "cv")
    state = SearchState(encoding.problem, 0, Tuning())
    for genes in encoding.from_instance(to_genes(instance, plans)):
        state.offer(genes)
    crossover = new_crossover(state.problem)
    recombine(state.problem, state.solution, state.archive, crossover, state.tuning, 200)
    return [routes_of(instance, encoding, state.archived(n)) for n in range(len(state.costs))]


CHEAP = {"a": ["e1"], "b": ["e2", "e3", "e4"], "c": ["w1"], "d": ["w2", "w3", "w4"]}
EVEN = {"c": ["e1", "e2"], "a": ["e3", "e4"], "b": ["w1", "w2"], "d": ["w3", "w4"]}


def test_recombining_takes_one_street_from_each_plan_whoever_drove_it():
    instance = two_streets()
    plans = recombined(instance, [CHEAP, EVEN])
    assert [check_plan(instance, plan).cost for plan in plans] == [10, 11, 12]
    assert sorted(map(len, plans[1].values())) == [1, 2, 2, 3]


def test_recombining_never_gives_a_route_to_a_driver_of_another_kind():
    instance = two_streets()
    small = [Driver(id=d.id, capacity=2 if d.id == "a" else 4) for d in instance.drivers]
    instance = instance.with_drivers(small)
    moved = {"a": ["w1", "w2"], "b": ["w3", "w4"], "c": ["e1", "e2"], "d": ["e3", "e4"]}
    assert recombined(instance, [CHEAP, moved]) in ([CHEAP, moved], [CHEAP])


def test_merging_archives_keeps_the_best_of_both_with_their_plans():
    instance = two_streets()
    encoding = encode(instance, road_km(instance), "cv")
    one, other = (SearchState(encoding.problem, 0, Tuning()) for _ in range(2))
    detour = EVEN | {"a": ["e4", "e3"]}
    for state, plans in (one, [CHEAP, detour]), (other, [EVEN]):
        for genes in encoding.from_instance(to_genes(instance, plans)):
            state.offer(genes)
    merge(one.archive, other.archive)
    assert one.costs.tolist() == [10, 12]
    assert [routes_of(instance, encoding, one.archived(n)) for n in range(2)] == [CHEAP, EVEN]
