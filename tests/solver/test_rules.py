"""Windows, weight, skills, the return and doors, on waves that can be checked by hand."""

import pytest

from solver import (
    check_plan,
    frontier_of,
    select_drivers,
    select_for_most,
    solve,
    trips_of,
    why_unservable,
)
from tests.solver.waves import WAITING, wave


def test_a_driver_leaves_as_late_as_spares_waiting_and_waits_for_the_rest():
    instance = wave(WAITING, return_to_depot=True)
    (trip,) = trips_of(instance, {"d0": ["a", "b"]})
    assert trip[2:] == (15, 82, 20, 40)
    assert [stop[-3:] for stop in trip.stops] == [(25, 25, 30), (40, 60, 62)]
    plan = frontier_of(instance, [{"d0": ["a", "b"]}]).cheapest
    assert (plan.cost, plan.workloads[0].minutes) == (40, 67)


@pytest.mark.parametrize(("available_from", "leave"), [(0, 20), (30, 30)])
def test_a_driver_leaves_no_later_than_is_of_use(available_from, leave):
    instance = wave([{"earliest": 30, "latest": 90}], [{"available_from": available_from}])
    (trip,) = trips_of(instance, {"d0": ["a"]})
    assert (trip.leave_minutes, trip.end_minutes, trip.return_km) == (leave, leave + 10, 0)


@pytest.mark.parametrize(
    ("orders", "driver", "fields", "fault"),
    [
        (WAITING, {"max_minutes": 47}, {}, None),
        (WAITING, {"max_minutes": 46}, {}, "needs 47 minutes"),
        (WAITING, {"max_minutes": 66}, {"return_to_depot": True}, "needs 67 minutes"),
        (WAITING, {"available_from": 15}, {"depot_closes": 1}, None),
        (WAITING, {"available_from": 16}, {}, "'a' at minute 26, after its window closes at 25"),
        (WAITING, {}, {"return_to_depot": True, "depot_closes": 81}, "back at minute 82"),
        ([{"weight": 0.1}, {"weight": 0.2}], {"max_weight": 0.3}, {}, None),
        ([{"weight": 2}, {"weight": 2}], {"max_weight": 3}, {}, "weight of 4, over the limit of 3"),
        ([{"skills": ["cold", "id"]}, {}], {"skills": ["id"]}, {}, "skills for order 'a': cold"),
    ],
)
def test_the_checker_names_the_broken_rule(orders, driver, fields, fault):
    faults = check_plan(wave(orders, [driver], **fields), {"d0": ["a", "b"]}).faults
    assert [fault in found for found in faults] == ([True] if fault else [])


@pytest.mark.parametrize(
    ("second", "together"),
    [({}, True), ({"size": 10}, False), ({"latest": 99}, False), ({"skills": ["cold"]}, True)],
)
def test_a_door_is_shared_only_if_its_orders_do_not_fit_or_their_windows_differ(second, together):
    instance = wave([{}, {"x": 10} | second], [{}, {"skills": ["cold"]}], one_driver_per_door=True)
    faults = check_plan(instance, {"d0": ["a"], "d1": ["b"]}).faults
    assert ["share a door" in fault for fault in faults] == [True] * together


@pytest.mark.parametrize(
    ("order", "rule", "words"),
    [
        ({"size": 11}, "size", "largest vehicle's 10"),
        ({"size": 5, "weight": 7}, "weight", "more than the 6"),
        ({"size": 5, "skills": ["cold"]}, "skills", "skills: cold"),
        ({"latest": 12}, "window", "closes 3 minutes before"),
        ({"earliest": 95}, "window", "depot closes"),
        ({"service_minutes": 11}, "time_limit", "at least 31 minutes"),
        ({"latest": -1, "size": 11}, "window_passed", "closed 1 minutes before"),
    ],
)
def test_an_order_that_no_one_can_serve_names_the_rule(order, rule, words):
    both = {"available_from": 5, "max_minutes": 30}
    drivers = [both | {"max_weight": 6}, both | {"capacity": 2, "skills": ["cold"]}]
    instance = wave([order, {"x": 1}], drivers, return_to_depot=True, depot_closes=100)
    ((order_id, obstacle),) = why_unservable(instance).items()
    assert (order_id, obstacle.rule) == ("a", rule)
    assert words in obstacle.reason


def served(selection):
    return "".join(order.id for order in selection.instance.orders)


def test_a_later_order_uses_room_that_an_earlier_one_cannot():
    assert served(select_for_most(wave([{"size": q} for q in (6, 11, 5, 3, 2, 1)]))) == "adf"
    assert select_for_most(wave([{"size": 11}])) is None


def test_fewer_orders_keep_their_own_legs():
    instance = wave([{}, {}], distances=[[0, 1, 2], [3, 0, 4], [5, 6, 0]])
    assert instance.with_orders(instance.orders[1:]).distances.tolist() == [[0, 2], [5, 0]]


def test_orders_for_a_quiet_hour_go_though_many_before_them_cannot():
    """One driver has time for 12 stops in the first hour."""
    rush = [{"x": 1, "size": 0, "latest": 60, "service_minutes": 5}] * 22
    quiet = [{"x": 1, "size": 0, "earliest": 100, "service_minutes": 5}] * 4
    selection = select_for_most(wave(rush + quiet))
    assert served(selection) == "abcdefghijkl" + "wxyz"
    assert check_plan(selection.instance, selection.routes).valid


def test_the_queue_is_called_up_to_the_driver_with_the_skill():
    drivers = [{}, {}, {"skills": ["cold"]}, {"skills": ["cold"]}]
    selection = select_drivers(wave([{"skills": ["cold"]}, {}], drivers))
    assert (selection.routes, list(selection.released)) == ({"d0": ["b"], "d2": ["a"]}, ["d1"])


def test_an_earlier_driver_gives_way_to_one_who_is_needed_for_a_shortcut():
    """b is in reach only by way of a, and only d1 has room for both."""
    drivers = [{"capacity": 1, "max_minutes": 5}, {"capacity": 2, "max_minutes": 5}]
    selection = select_drivers(wave([{}, {}], drivers, minutes=[[0, 1, 9], [9, 0, 1], [9, 9, 0]]))
    assert (selection.routes, list(selection.released)) == ({"d1": ["a", "b"]}, ["d0"])


@pytest.mark.parametrize("method", ["annealing", "nsga2", "exact"])
def test_a_door_stays_whole_though_sharing_it_would_be_fairer(method):
    orders = [{"x": 5}, {"x": 5}, {"x": 5}, {}]
    assert solve(wave(orders, [{}, {}]), method=method).fairest.inequity == 0
    frontier = solve(wave(orders, [{}, {}], one_driver_per_door=True), method=method)
    assert [sorted(plan.routes.values()) for plan in frontier.plans] == [[["a", "b", "c"], ["d"]]]


@pytest.mark.parametrize(("drivers", "whole"), [(3, True), (2, False)])
def test_doors_are_shared_rather_than_leave_orders_waiting(drivers, whole):
    orders = [{"x": 1 + n // 2, "size": 3} for n in range(6)]
    selection = select_for_most(wave(orders, [{}] * drivers, one_driver_per_door=True))
    assert (served(selection), selection.instance.one_driver_per_door) == ("abcdef", whole)
