"""Scoring any routes, inserting into them, pins, and plans near the last one."""

import numpy as np
import pytest

from solver import (
    InputError,
    Limit,
    NoPlanError,
    check_plan,
    insert_orders,
    score_routes,
    select_drivers,
    select_for_most,
    solve,
    trips_of,
    why_unservable,
)
from tests.solver.waves import WAITING, wave

RULES = ("windows", "available_from", "shifts", "weight", "skills", "closing", "pins", "bonus")
FLEET = ("rates", "barred", "available_until", "max_stops", "door_minutes", "margin")
WORDS = {
    "capacity": "over the capacity",
    "weight": "a weight of",
    "max_stops": "stops, over",
    "skills": "lacks the skills",
    "pinned_driver": "is pinned",
    "unreachable": "cannot drive",
    "window": "window closes",
    "max_minutes": "minutes, over",
    "available_until": "shift ends",
    "depot_closes": "depot closes",
}


def random_routes(instance, seed, left_out=0):
    order_ids = np.random.default_rng(seed).permutation([order.id for order in instance.orders])
    parts = np.array_split(order_ids[left_out:], len(instance.drivers))
    routes = {d.id: part.tolist() for d, part in zip(instance.drivers, parts, strict=True)}
    return routes, order_ids[:left_out].tolist()


def test_the_scorecard_agrees_with_the_checker(random_wave):
    seen = set()
    for seed in range(60):
        instance = random_wave(seed, 9, 3, (*RULES[seed % 3 :], *FLEET[seed % 8 :], "carry_over"))
        routes, _ = random_routes(instance, seed)
        card, verdict = score_routes(instance, routes), check_plan(instance, routes)
        assert card.cost == pytest.approx(verdict.cost)
        assert card.inequities == pytest.approx(verdict.inequities)
        assert len(card.violations) == len(verdict.faults)
        for limit, driver_id, order_id, excess, message in card.violations:
            parts = WORDS[limit], repr(driver_id), repr(order_id) if order_id else ""
            assert any(all(part in fault for part in parts) for fault in verdict.faults), message
            assert excess > 0
            seen.add(limit)
    assert seen == set(WORDS) == set(Limit)


def test_a_valid_plan_scores_as_it_does_on_the_frontier(random_wave):
    instance = random_wave(1, 7, 2, ["windows", "return"])
    plan = solve(instance).fairest
    card = score_routes(instance, plan.routes)
    assert (card.cost, card.inequity, card.violations) == (plan.cost, plan.inequity, ())
    assert tuple(card.workloads.values()) == plan.workloads
    assert list(card.trips.values()) == list(trips_of(instance, plan.routes))


@pytest.mark.parametrize("routes", [{}, {"small": []}])
def test_nobody_need_drive(road, routes):
    card = score_routes(road, routes)
    assert (card.cost, card.inequity, card.trips, card.unserved) == (0, 0, {}, tuple("abcd"))


@pytest.mark.parametrize(("leave", "end", "late"), [(-5, 62, []), (18, 62, [3]), (45, 72, [30])])
def test_a_driver_who_was_told_a_time_leaves_then(leave, end, late):
    card = score_routes(wave(WAITING), {"d0": ["a", "b"]}, leave_minutes={"d0": leave})
    assert (card.trips["d0"].leave_minutes, card.trips["d0"].end_minutes) == (leave, end)
    assert [violation.excess for violation in card.violations] == late


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda road: score_routes(road, {"van": []}), "driver 'van' is not"),
        (lambda road: score_routes(road, {"small": ["z"]}), "order 'z' is not"),
        (lambda road: score_routes(road, {"small": ["a"], "large": ["a"]}), "given 2 times"),
        (lambda road: score_routes(road, {}, leave_minutes={"small": "9"}), "be a number"),
        (lambda road: insert_orders(road, {"small": ["a"]}, ["a"]), "given 2 times"),
        (lambda road: insert_orders(road, {}, ["a"], drivers=["van"]), "driver 'van' is not"),
        (lambda road: insert_orders(road, {}, ["a"], fixed_stops={"small": -1}), "whole number"),
    ],
)
def test_bad_arguments_are_refused(road, call, words):
    with pytest.raises(InputError, match=words):
        call(road)


def test_an_order_goes_to_the_cheapest_place_that_worsens_nothing(random_wave):
    outcomes = set()
    for seed in range(30):
        instance = random_wave(seed, 8, 3, RULES[seed % 4 :] + FLEET[seed % 7 :])
        routes, (new, _) = random_routes(instance, seed, left_out=2)
        told = {"d1": 2.0}

        def excess_and_cost(routes, instance=instance, told=told):
            card = score_routes(instance, routes, leave_minutes=told)
            return {violation[:3]: violation.excess for violation in card.violations}, card.cost

        before, costs = excess_and_cost(routes)[0], []
        for driver_id, route in routes.items():
            for gap in range(driver_id == "d0", len(route) + 1):
                after, cost = excess_and_cost(
                    routes | {driver_id: [*route[:gap], new, *route[gap:]]}
                )
                if all(excess <= before.get(key, 0) + 1e-9 for key, excess in after.items()):
                    costs.append(cost)
        found = insert_orders(instance, routes, [new], leave_minutes=told, fixed_stops={"d0": 1})
        if costs:
            assert excess_and_cost(found)[1] == pytest.approx(min(costs))
        else:
            assert found == routes
        outcomes.add(bool(costs))
    assert outcomes == {True, False}


def test_a_forced_order_goes_where_it_breaks_least():
    instance = wave([{"size": 9}, {"size": 6}, {"size": 5, "x": 10}], [{}, {}])
    routes = {"d0": ["a"], "d1": ["b"]}
    assert insert_orders(instance, routes, ["c"]) == routes
    assert insert_orders(instance, routes, ["c"], force=True) == {"d0": ["a"], "d1": ["c", "b"]}
    assert insert_orders(instance, routes, ["c"], drivers=[], force=True) == routes


def test_an_order_joins_its_door_though_another_place_is_cheaper():
    orders, drivers = [{}, {}, {"x": 10}], [{"bonus": 1}, {}]
    for whole, driver_id in (True, "d0"), (False, "d1"):
        instance = wave(orders, drivers, one_driver_per_door=whole)
        assert "c" in insert_orders(instance, {"d0": ["a"], "d1": ["b"]}, ["c"])[driver_id]


def test_a_pinned_driver_is_called_out_of_turn():
    instance = wave([{"size": 6}, {"size": 6, "pinned_driver": "d3"}], [{}] * 5)
    for selection in select_drivers(instance), select_for_most(instance):
        assert list(selection.routes.items()) == [("d0", ["a"]), ("d3", ["b"])]
        assert (selection.released, selection.proved_shortest) == ({}, True)


def test_an_order_whose_pinned_driver_is_absent_is_named():
    instance = wave([{"pinned_driver": "gone"}, {}])
    (obstacle,) = why_unservable(instance).values()
    assert obstacle.rule == "pinned_driver"
    assert "pinned to driver 'gone'" in obstacle.reason
    assert select_for_most(instance).routes == {"d0": ["b"]}
    with pytest.raises(NoPlanError, match="gone"):
        solve(instance)


def test_a_door_follows_its_pin_and_is_shared_between_two_pins():
    for second, expected in (None, {"d1": ["a", "b"]}), ("d0", {"d0": ["b"], "d1": ["a"]}):
        orders = [{"pinned_driver": "d1"}, {"x": 10, "pinned_driver": second}]
        selection = select_drivers(wave(orders, [{}, {}], one_driver_per_door=True))
        assert selection.routes == expected
        assert check_plan(selection.instance, expected).valid


@pytest.mark.parametrize("method", ["annealing", "nsga2", "exact"])
def test_like_drivers_keep_their_routes_and_unlike_ones_cannot(method):
    orders = [{"x": -9}, {"x": -8}, {"x": 8}, {"x": 9}]
    for last in {"d0": ["b", "gone"], "d1": ["c"], "left": ["d"]}, {"d0": ["d"], "d1": ["a", "a"]}:
        routes = solve(wave(orders, [{}, {}]), method=method, near=last).cheapest.routes
        assert last["d0"][0] in routes["d0"]
    orders[0]["pinned_driver"] = "d0"
    routes = solve(wave(orders, [{}, {}]), method=method, near=last).cheapest.routes
    assert routes == {"d0": ["b", "a"], "d1": ["c", "d"]}


def test_plans_near_one_with_other_orders_and_drivers_are_sound(random_wave, assert_sound):
    for seed in range(4):
        queue = random_wave(seed, 30, 8, ["doors", *RULES[: 2 * seed]])
        last = select_for_most(queue.with_orders(queue.orders[3:]).with_drivers(queue.drivers[:6]))
        changed = queue.with_orders(queue.orders[:-3]).with_drivers(queue.drivers[1:])
        now = select_for_most(changed)
        frontier = solve(now.instance, effort=0.05, starts=[now.routes], near=last.routes)
        assert_sound(now.instance, frontier)
