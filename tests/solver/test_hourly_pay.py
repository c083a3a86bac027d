"""The shortfall and the floor: by hand, against brute force, and in every method."""

from itertools import permutations

import numpy as np
import pytest

import solver
from solver import InputError, Instance, check_plan, score_routes, solve
from solver.model.frontier import Snapshot
from tests.solver.test_exact import every_valid_plan, nondominated, points_of
from tests.solver.waves import WAITING, wave

FLOORS = ("hourly_floor", "km_floor", "route_floor")
MIXTURES = [
    (),
    ("hourly_floor",),
    ("route_floor", "km_floor", "bonus"),
    ("timed", "asymmetric", "pay", "bonus", *FLOORS),
    ("windows", "hourly_floor", "return"),
    ("available_from", "available_until", "margin", "hourly_floor"),
    ("windows", "shifts", "closing", "margin", "hourly_floor"),
    ("profiles", "rates", "doors", "door_minutes", *FLOORS),
]


def test_the_shortfall_is_that_of_the_models_example():
    instance = wave([{"x": 60, "pay": 10}, {"x": -60, "pay": 20}], [{}, {}], hourly_target=12)
    routes = {"d0": ["a"], "d1": ["b"]}
    assert check_plan(instance, routes).inequities["shortfall"] == pytest.approx(2 / 30)
    assert score_routes(instance, routes, "shortfall").inequity == pytest.approx(2 / 30)
    assert solve(instance, "shortfall").cheapest.inequity == pytest.approx(2 / 30)
    assert solver.MEASURES == ("range", "mad", "sd", "cv", "gini")


def test_waiting_and_the_margin_count_as_hours():
    instance = wave(WAITING, hourly_target=60, hourly_floor=60, margin_minutes=10)
    [plan] = solve(instance, "shortfall").plans
    assert plan.workloads[0].minutes == 57
    assert (plan.inequity, plan.top_ups["d0"], plan.cost) == pytest.approx((55 / 2, 55, 75))


@pytest.mark.parametrize(
    ("floor", "top_up"),
    [
        ({"hourly_floor": 30}, 4),
        ({"hourly_floor": 15}, 0),
        ({"route_floor": 9}, 3),
        ({"hourly_floor": 30, "route_floor": 9}, 4),
        ({"hourly_floor": 30, "km_floor": 0.5}, 12),
        ({"hourly_floor": 30, "km_floor": 0}, 2),
    ],
)
def test_a_top_up_is_part_of_cost_and_leaves_adjusted_profit_alone(floor, top_up):
    """The route takes 20 minutes and 20 km. It pays 4, a bonus of 2, and 2 of mileage."""
    instance = wave([{"pay": 2}] * 2, [{"bonus": 0.5}], cost_per_km=0.1, **floor)
    [plan] = solve(instance).plans
    assert sum(plan.top_ups.values()) == pytest.approx(top_up)
    assert plan.cost == pytest.approx(4 + top_up) == check_plan(instance, plan.routes).cost
    assert (plan.workloads[0].pay, plan.workloads[0].adjusted_profit) == pytest.approx((6, 0.12))


@pytest.mark.parametrize("method", solver.METHODS)
def test_the_search_avoids_top_ups(method):
    orders = [{"x": 1 + n / 10, "pay": 2} for n in range(6)]
    assert sorted(map(len, solve(wave(orders, [{}, {}])).cheapest.routes.values())) == [1, 5]
    cheapest = solve(wave(orders, [{}, {}], route_floor=6), method=method).cheapest
    assert ([len(route) for route in cheapest.routes.values()], cheapest.top_ups) == ([3, 3], {})


def test_what_is_missing_for_the_measure_is_named(road):
    with pytest.raises(InputError, match="needs an hourly_target"):
        solve(road, "shortfall")
    with pytest.raises(InputError, match=r"use solver\.shortfall"):
        solver.inequity([1, 2], "shortfall")
    for term in "hourly_target", "hourly_floor":
        with pytest.raises(InputError, match=f"{term} needs speed_kmh"):
            Instance.from_dict(road.to_dict() | {term: 12})


@pytest.mark.parametrize("extras", MIXTURES, ids="+".join)
def test_exact_equals_brute_force(random_wave, assert_sound, extras):
    compared = 0
    for seed, drivers in enumerate([1, 2, 2, 2, 3, 3]):
        instance = random_wave(seed, 5, drivers, (*extras, "hourly_target"))
        verdicts = list(every_valid_plan(instance))
        for measure in ("shortfall", "cv") if verdicts else ():
            frontier = solve(instance, measure, method="exact")
            assert_sound(instance, frontier)
            expected = nondominated((v.cost, v.inequities[measure]) for v in verdicts)
            np.testing.assert_allclose(points_of(frontier), expected, atol=1e-8)
            compared += 1
    assert compared >= 4


@pytest.mark.parametrize("method", ["annealing", "nsga2"])
@pytest.mark.parametrize("measure", ["shortfall", "cv"])
def test_heuristics_come_close_to_the_true_frontier(random_wave, assert_sound, method, measure):
    shares = []
    for seed, extras in enumerate(MIXTURES[:5]):
        instance = random_wave(seed, 9, 3, (*extras, "hourly_target"))
        true, found = (solve(instance, measure, method=name) for name in ("exact", method))
        assert_sound(instance, found)
        reference = tuple(1.1 * points_of(true).max(axis=0) + 1e-6)
        volumes = [Snapshot(0, points_of(own)).hypervolume(reference) for own in (found, true)]
        shares.append(volumes[0] / volumes[1])
    assert np.mean(shares) > 0.95
    assert max(shares) < 1 + 1e-6


@pytest.mark.parametrize("method", ["annealing", "nsga2"])
@pytest.mark.parametrize("terms", [("hourly_target",), ("route_floor", "km_floor")], ids="+".join)
def test_no_route_is_longer_than_its_stops_need(random_wave, method, terms):
    instance = random_wave(3, 30, 7, terms)
    measure = "shortfall" if "hourly_target" in terms else "cv"
    places = {order.id: (order.x, order.y) for order in instance.orders}

    def length(route):
        points = np.array([(5, 5), *map(places.get, route)])
        return np.hypot(*np.diff(points, axis=0).T).sum()

    frontier = solve(instance, measure, method=method, effort=0.02)
    routes = {tuple(r) for plan in frontier.plans for r in plan.routes.values() if len(r) <= 6}
    assert len(routes) > 5
    assert [r for r in routes if length(r) > 1.00001 * min(map(length, permutations(r)))] == []
