"""On seeded waves with each rule and with mixtures: exact is brute force, and plans are valid."""

from itertools import combinations, pairwise, permutations

import numpy as np
import pytest

from solver import NoPlanError, check_plan, select_drivers, select_for_most, solve, trips_of

RULES = ("windows", "available_from", "shifts", "weight", "skills", "return", "closing", "doors")
FLEET = ("rates", "profiles", "barred", "available_until", "max_stops", "door_minutes", "margin")
MIXTURES = [
    *[(rule,) for rule in RULES],
    ("pins",),
    ("pins", "doors", "skills"),
    ("windows", "shifts"),
    ("windows", "shifts", "return", "timed"),
    ("windows", "doors", "shifts"),
    ("weight", "skills", "doors", "bonus", "pay"),
    ("return", "asymmetric", "timed"),
    RULES,
    (*RULES, "asymmetric", "timed", "bonus", "carry_over"),
    ("rates", "profiles", "bonus"),
    ("barred", "return"),
    ("max_stops",),
    ("available_until", "door_minutes", "profiles"),
    ("available_until", "available_from", "shifts", "margin", "door_minutes"),
    (*FLEET, "windows", "doors", "pins", "closing"),
]
every_mixture = pytest.mark.parametrize("rules", MIXTURES, ids="+".join)


def valid_plans(instance):
    order_ids, driver_ids = ([m.id for m in ms] for ms in (instance.orders, instance.drivers))
    for tour in permutations(order_ids):
        for cuts in combinations(range(1, len(tour)), len(driver_ids) - 1):
            routes = [tour[start:end] for start, end in pairwise([0, *cuts, len(tour)])]
            if (verdict := check_plan(instance, dict(zip(driver_ids, routes, strict=True)))).valid:
                yield verdict


def true_frontier(instance):
    kept = []
    for cost, cv in sorted((round(v.cost, 9), v.inequities["cv"]) for v in valid_plans(instance)):
        if not kept or cv < kept[-1][1] - 1e-9:
            kept.append((cost, cv))
    return kept


@every_mixture
def test_exact_equals_brute_force(random_wave, assert_sound, rules):
    solved = 0
    for seed in range(8):
        instance = random_wave(seed, 5, 2 + seed % 2, rules)
        if expected := true_frontier(instance):
            frontier = solve(instance, method="exact")
            assert_sound(instance, frontier)
            found = [(plan.cost, plan.inequity) for plan in frontier.plans]
            np.testing.assert_allclose(found, expected, atol=1e-8)
            solved += 1
        else:
            with pytest.raises(NoPlanError, match="proved impossible"):
                solve(instance, method="exact")
    assert solved


@every_mixture
def test_selection_calls_the_shortest_prefix_of_which_any_part_has_a_plan(random_wave, rules):
    for seed in range(8):
        queue = random_wave(seed, 4, 4, set(rules) - {"doors"})
        pinned = {order.pinned_driver for order in queue.orders}
        in_turn = sorted(queue.drivers, key=lambda driver: driver.id not in pinned)
        servers = (
            (last + 1, [*others, in_turn[last]])
            for last in range(4)
            for count in range(last + 1)
            for others in combinations(in_turn[:last], count)
        )
        plans = ((n, any(valid_plans(queue.with_drivers(fleet)))) for n, fleet in servers)
        if shortest := next((length for length, has_plan in plans if has_plan), None):
            selection = select_drivers(queue)
            assert len(selection.routes) + len(selection.released) == shortest
            assert selection.proved_shortest
            assert check_plan(selection.instance, selection.routes).valid
        else:
            with pytest.raises(NoPlanError, match="proved impossible"):
                select_drivers(queue)


@every_mixture
@pytest.mark.parametrize("method", ["annealing", "nsga2"])
def test_every_plan_of_a_search_keeps_every_rule(random_wave, assert_sound, rules, method):
    for seed in range(2):
        queue = random_wave(seed, 30, 5, rules)
        spares = [d.model_copy(update={"id": f"{d.id}-{n}"}) for n in "abc" for d in queue.drivers]
        selection = select_for_most(queue.with_drivers([*queue.drivers, *spares]))
        instance = selection.instance
        assert len(instance.orders) >= 20
        frontier = solve(instance, method=method, effort=0.05, starts=[selection.routes] * seed)
        assert_sound(instance, frontier)
        for trip, driver in zip(
            trips_of(instance, frontier.fairest.routes), instance.drivers, strict=True
        ):
            assert_on_time(trip, driver)


def assert_on_time(trip, driver):
    assert trip.leave_minutes >= driver.available_from
    if driver.available_until is not None:
        assert trip.end_minutes <= driver.available_until + 1e-9
    if driver.max_minutes:
        assert trip.end_minutes - trip.leave_minutes <= driver.max_minutes + 1e-9
    for stop in trip.stops:
        if stop.order.earliest is not None:
            assert stop.order.earliest <= stop.service_begins_minutes <= stop.order.latest + 1e-9
