"""What holds for `solve`, whatever the method."""

import math
import threading

import numpy as np
import pytest

from solver import (
    MEASURES,
    Driver,
    InputError,
    Instance,
    NoPlanError,
    Order,
    Place,
    frontier_of,
    select_drivers,
    solve,
)
from solver.model.frontier import Snapshot

SEARCHES = ["annealing", "nsga2"]
every_search = pytest.mark.parametrize("method", SEARCHES)
every_method = pytest.mark.parametrize("method", [*SEARCHES, "exact"])
EXTRAS = ["asymmetric", "pay", "bonus", "timed", "carry_over", "utilisation"]


def points(frontier):
    return tuple((plan.cost, plan.inequity) for plan in frontier.plans)


@every_method
def test_the_frontier_worked_by_hand(road, method):
    frontier = solve(road, method=method)
    assert frontier.method == method
    assert np.array(points(frontier)) == pytest.approx(np.array([(5, 0.438202), (6, 0)]), abs=1e-6)


def test_auto_is_exact_only_where_that_is_quick(random_wave):
    assert solve(random_wave(0, 12, 3)).method == "exact"
    assert solve(random_wave(0, 12, 3), seconds=0.001).method == "annealing"
    assert solve(random_wave(0, 19, 3), effort=0.01).method == "annealing"


@every_search
@pytest.mark.parametrize("seed", range(30))
def test_every_plan_passes_the_checker_on_random_waves(random_wave, assert_sound, method, seed):
    chance = np.random.default_rng(seed)
    orders = int(chance.integers(8, 60))
    extras = [extra for extra in EXTRAS if chance.random() < 0.4]
    instance = random_wave(seed, orders, int(chance.integers(1, 2 + orders // 5)), extras)
    frontier = solve(instance, MEASURES[seed % 5], seed, method=method, effort=0.03)
    assert_sound(instance, frontier)


@every_method
@pytest.mark.parametrize(
    ("sizes", "capacities", "fields"),
    [
        pytest.param([3], [3], {}, id="one order"),
        pytest.param([1] * 7, [7], {}, id="one driver"),
        pytest.param([5, 1, 4, 2, 3], [1, 2, 3, 4, 5], {}, id="as many drivers as orders"),
        pytest.param([0] * 5, [1, 2], {}, id="no size"),
        pytest.param([1, 2, 3, 4], [6, 8], {"pay_rate": 0}, id="no pay"),
        pytest.param([1, 2, 3, 4], [6, 8], {"cost_per_km": 0}, id="no cost"),
        pytest.param([1, 2, 3, 4], [6, 8], {"distances": np.ones((5, 5))}, id="legs tie"),
        pytest.param([0.1, 0.2] * 3, [0.3] * 3, {}, id="decimals fill"),
        pytest.param([1e-9, 2e-9, 1e9, 2e9], [2e9, 2e9], {}, id="sizes far apart"),
    ],
)
def test_odd_waves_are_solved(line, assert_sound, method, sizes, capacities, fields):
    instance = line(sizes, capacities, **fields)
    for measure in ("cv", "range"):
        assert_sound(instance, solve(instance, measure, method=method, effort=0.1))


@every_search
@pytest.mark.parametrize("x", [0, 3], ids=["the depot", "elsewhere"])
def test_many_orders_at_one_address_are_shared_evenly(line, assert_sound, method, x):
    orders = [{"id": f"o{n}", "x": x, "y": 0, "size": 1} for n in range(200)]
    instance = line([1], [70] * 4, orders=orders)
    frontier = solve(instance, method=method, effort=0.1)
    assert_sound(instance, frontier)
    assert points(frontier) == ((4 * x, 0),)


@every_search
def test_legs_forbidden_by_a_huge_cost_are_avoided(random_wave, method):
    document = random_wave(0, 30, 3, ["asymmetric"]).to_dict()
    barred = np.random.default_rng(0).random((31, 31)) < 0.3
    instance = Instance.from_dict(
        document | {"distances": np.where(barred, 1e9, document["distances"])}
    )
    assert solve(instance, method=method, effort=0.2).cheapest.cost < 100


@every_method
def test_a_vehicle_is_not_overloaded_by_a_hair(line, method):
    with pytest.raises(NoPlanError, match="proved impossible"):
        solve(line([0.1, 0.2000000001, 0.3], [0.3, 0.3]), method=method)


@every_search
@pytest.mark.parametrize("seed", range(5))
def test_a_brim_full_fleet_of_decimal_sizes_gets_a_plan(line, assert_sound, method, seed):
    chance = np.random.default_rng(seed)
    tenths = chance.integers(1, 60, 40)
    capacities = np.bincount(chance.permutation(40) % 6, tenths) / 10
    instance = line((tenths / 10).tolist(), capacities.tolist())
    assert len(select_drivers(instance).routes) == 6
    assert_sound(instance, solve(instance, method=method, effort=0.01))


def test_a_driver_who_can_get_no_order_is_named(line):
    with pytest.raises(NoPlanError, match=r"proved impossible.*driver 'd2'"):
        solve(line([1, 1], [5, 5, 5]))


@every_search
def test_the_frontier_is_at_least_as_good_as_its_starts(random_wave, method):
    instance = random_wave(0, 40, 5)
    good = solve(instance, effort=0.2)
    starts = [good.cheapest, *(plan.routes for plan in good.plans[1:])]
    resumed = solve(instance, method=method, effort=0.001, starts=starts)
    assert points(frontier_of(instance, [p.routes for p in resumed.plans + good.plans])) == (
        points(resumed)
    )


def test_an_invalid_start_is_named(road):
    with pytest.raises(InputError, match="plan 0: order 'd' is not served"):
        solve(road, starts=[{"small": ["a"], "large": ["b", "c"]}])


@every_search
@pytest.mark.parametrize("measure", ["cv", "range"])
def test_history_rises_to_the_frontier_and_changes_no_plan(random_wave, method, measure):
    """The range is steered by another measure at first, whose figures must not show."""
    instance = random_wave(0, 30, 4)
    frontier = solve(instance, measure, method=method, effort=0.3, record_history=True)
    plain = solve(instance, measure, method=method, effort=0.3)
    assert (plain, plain.history) == (frontier, ())
    reference = (2 * frontier.cheapest.cost, 2 * frontier.cheapest.inequity)
    volumes = [snapshot.hypervolume(reference) for snapshot in frontier.history]
    assert len(volumes) > 10
    assert (np.diff(volumes) > -1e-9).all()
    assert (np.diff([snapshot.seconds for snapshot in frontier.history]) >= 0).all()
    assert volumes[-1] == pytest.approx(Snapshot(0, points(frontier)).hypervolume(reference))
    assert frontier.history[-1].cardinality >= len(frontier.plans)


@every_search
def test_a_stopped_search_gives_the_plans_so_far(random_wave, assert_sound, method):
    instance, stop = random_wave(0, 40, 5), threading.Event()
    threading.Timer(0.05, stop.set).start()
    assert_sound(instance, solve(instance, method=method, effort=1e9, stop=stop))


@pytest.mark.parametrize(
    "argument",
    [
        {"measure": "variance"},
        {"method": "magic"},
        {"seed": -1},
        {"seed": 1.5},
        {"seconds": 0},
        {"seconds": math.nan},
        {"effort": math.inf},
    ],
    ids=str,
)
def test_a_bad_argument_is_named(road, argument):
    with pytest.raises(InputError, match=next(iter(argument))):
        solve(road, **argument)


@pytest.mark.parametrize("measure", ["range", "mad", "cv"])
def test_the_fairest_plan_is_even_where_the_sizes_allow_it(measure):
    """Each vehicle's 180 is cut into six orders, which then lie anywhere."""
    rng = np.random.default_rng(0)
    cuts = np.sort([rng.choice(np.arange(1, 180), 5, replace=False) for _ in range(12)], axis=1)
    sizes = np.diff(cuts, axis=1, prepend=0, append=180).ravel().tolist()
    orders = [
        Order(id=str(n), x=rng.uniform(0, 20), y=rng.uniform(0, 20), size=size)
        for n, size in enumerate(sizes)
    ]
    drivers = [Driver(id=str(n), capacity=200) for n in range(12)]
    instance = Instance(depot=Place(x=0, y=0), orders=orders, drivers=drivers)
    assert {work.load for work in solve(instance, measure).fairest.workloads} == {180}
