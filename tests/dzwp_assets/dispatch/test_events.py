"""No-shows, cancellations and failures: who then carries what, and who is paid."""

import shutil
from decimal import Decimal

import pytest

from tests.dzwp_assets.dispatch.morning import (
    EIGHT,
    NINE,
    TEN,
    TODAY,
    happen,
    of_driver,
    of_order,
    pay,
    routes,
    state,
)
from tests.support import (
    DAY,
    WAVES,
    at,
    configure,
    contents,
    drop,
    orders,
    plan,
    rows,
    sign_ups,
)


def test_a_no_shows_orders_go_at_once_to_the_next_in_the_queue(morning):
    before = routes(morning)
    others = "FROM dispatched_routes r JOIN route_stops USING (driver_id) WHERE driver_id = ?"
    theirs = rows(morning, f"SELECT * EXCLUDE (relative_profit) {others}", "north-d1")
    happen(morning, "08:10", of_driver("north-d0", "no_show", "08:05"))
    after = routes(morning)
    assert after.keys() == {"north-d1", "north-d2", "north-d3"}
    assert sorted(after["north-d2"] + after["north-d3"]) == sorted(before["north-d0"])
    assert rows(morning, f"SELECT * EXCLUDE (relative_profit) {others}", "north-d1") == theirs
    assert rows(morning, "SELECT DISTINCT leaves_at FROM drivers WHERE called_at NOT NULL") == [
        (at("08:10"),)
    ]
    assert (
        pay(morning, "north-d0") == [] == rows(morning, "FROM balances WHERE driver_id LIKE '%0'")
    )
    assert rows(morning, "SELECT driver_id, change FROM route_changes WHERE revision = 2") == [
        ("north-d0", "removed"),
        ("north-d2", "new"),
        ("north-d3", "new"),
    ]
    kept = contents(morning)
    happen(morning, "08:20", of_driver("north-d0", "No-show", "08:05"))
    assert contents(morning) == kept


def test_what_the_queue_cannot_take_moves_on(morning):
    lost = routes(morning)["north-d0"]
    gone = of_driver("north-d0", "no_show", "08:05"), of_driver("north-d3", "withdrawn", "07:50")
    happen(morning, "08:10", *gone)
    [left] = set(lost) - set(routes(morning)["north-d2"])
    assert state(morning, left) == ("planned", NINE, "at-09")
    [(why,)] = rows(morning, "SELECT reason FROM orders WHERE status = 'postponed'")
    assert why.startswith("its driver did not show up, and ")


def test_a_withdrawal_before_the_start_is_an_ordinary_replan(morning):
    happen(morning, "07:30", of_driver("north-d0", "withdrawn", "07:20"))
    assert routes(morning).keys() == {"north-d1", "north-d2", "north-d3"}
    assert rows(morning, "SELECT reason FROM drivers WHERE driver_id = 'north-d0'") == [
        ("withdrew",)
    ]
    assert rows(morning, "FROM outcomes") == []


def test_a_driver_who_withdraws_keeps_what_they_delivered_even_if_that_is_told_late(morning):
    first, second, third = routes(morning)["north-d0"]
    left = of_driver("north-d0", "withdrawn", "08:20")
    happen(morning, "08:25", of_order(first, "delivered", "08:05"), left)
    assert sorted(routes(morning)["north-d2"]) == sorted([second, third])
    happen(morning, "08:30", of_order(second, "delivered", "08:15"))
    assert (routes(morning)["north-d0"], routes(morning)["north-d2"]) == ([first, second], [third])
    assert pay(morning, "north-d0") == [("delivered", "outcome", 4)]
    assert pay(morning, "north-d2") == [("planned", "plan", 2)]
    assert state(morning, second) == ("delivered", EIGHT, "north-d0")


def test_a_replacement_who_is_out_on_a_later_wave_is_not_called(morning):
    again = [
        d | {"driver_id": "north-d2", "signed_up_at": f"{DAY}T03:00"} for d in sign_ups(NINE, [9])
    ]
    drop(morning, more=again, nine=orders(NINE, [1] * 5))
    plan(morning, TODAY)
    happen(morning, "09:02", of_driver("north-d0", "no_show", "08:05"))
    assert routes(morning).keys() == {"north-d1", "north-d3"}


@pytest.mark.parametrize(("clock", "earned"), [("08:02", "0.50"), ("07:55", None)])
def test_a_cancellation_leaves_the_rest_of_a_started_route_in_order(morning, clock, earned):
    first, second, third = routes(morning)["north-d0"]
    stops = "SELECT order_id, begins_at, km FROM route_stops WHERE driver_id = 'north-d0'"
    before = rows(morning, stops)
    happen(morning, "08:03", of_order(second, "cancelled", clock))
    after = rows(morning, stops)
    assert [stop[0] for stop in after] == [first, third] and after[0] == before[0]
    assert after[1][1] < before[2][1] and after[1][2] <= before[2][2]
    assert state(morning, second) == ("cancelled", EIGHT, None)
    late = [("cancelled", "outcome", Decimal(earned))] if earned else []
    assert pay(morning, "north-d0") == [*late, ("planned", "plan", 4)]


def test_a_row_that_says_cancelled_after_the_start_is_a_cancellation_too(morning):
    gone = routes(morning)["north-d0"][0]
    own = [o | {"status": "cancelled" * (o["order_id"] == gone)} for o in orders(EIGHT, [1] * 6)]
    drop(morning, orders=own)
    plan(morning, TODAY, at("08:01"))
    assert gone not in routes(morning)["north-d0"] and state(morning, gone)[0] == "cancelled"


def test_a_failed_order_goes_again_once_it_can_be_back_and_only_so_often(morning):
    order = routes(morning)["north-d0"][0]
    happen(morning, "08:56", of_order(order, "failed", "08:55", reason="nobody home"))
    assert routes(morning, NINE) == {} and state(morning, order) == ("planned", TEN, "at-10")
    assert ("failed", "outcome", 1) in pay(morning, "north-d0")
    happen(morning, "10:20", of_order(order, "failed", "10:10"))
    plan(morning, WAVES[3:], at("10:30"))
    assert rows(morning, "SELECT state, reason FROM order_states WHERE order_id = ?", order) == [
        ("failed", "attempt 2 of 2 failed")
    ]
    assert rows(morning, "SELECT count(*) FROM orders WHERE order_id = ?", order) == [(2,)]


def test_the_outcome_goes_by_the_events_own_times(morning, tmp_path):
    order = routes(morning)["north-d0"][0]
    told = [("failed", "08:05"), ("delivered", "08:12"), ("cancelled", "08:30")]
    ends = []
    for n, batches in enumerate([told, told[::-1], [told[1], told[2], told[0]]]):
        root = shutil.copytree(morning, tmp_path / str(n))
        for minute, event in enumerate(batches):
            happen(root, f"08:4{minute}", of_order(order, *event))
        ends.append((state(root, order), rows(root, "FROM pay_lines ORDER BY ALL")))
    assert ends[0][0] == ("delivered", EIGHT, "north-d0") and ends == [ends[0]] * 3


def test_once_the_day_is_over_nobody_is_called_unless_a_person_fills_in_its_past(morning, tmp_path):
    lost, next_day = routes(morning)["north-d0"], at("06:00", WAVES[3][:10])
    done = (of_order(order, "delivered", "08:40") for order in lost[:1])
    drop(morning, events=[of_driver("north-d0", "no_show", "08:05"), *done])
    by_name = shutil.copytree(morning, tmp_path / "by-name")
    plan(morning, WAVES[3:], next_day, move_on=True)
    assert routes(morning).keys() == {"north-d1"} and state(morning, lost[1])[0] == "waiting"
    assert plan(by_name, TODAY, next_day).result.past == [EIGHT]
    assert state(by_name, lost[0])[2] in {"north-d2", "north-d3"}


def test_balances_and_inequity_follow_what_was_done(morning):
    configure(morning, dispatch={"failed_pay_percent": 0})
    plan(morning, TODAY)
    happen(morning, "08:30", of_order(routes(morning)["north-d0"][0], "failed", "08:05"))
    shares = rows(morning, "SELECT relative_profit FROM balances WHERE wave = ?", EIGHT)
    assert shares == [(pytest.approx(0.8),), (pytest.approx(1.2),)]
    sql = "SELECT cv, turned_out FROM equity_reports WHERE dispatched AND wave = ?"
    assert rows(morning, sql, EIGHT) == [(0, pytest.approx(0.2))]


def test_an_order_that_has_gone_out_again_is_not_also_given_to_a_replacement(morning):
    order, *rest = routes(morning)["north-d0"]
    happen(morning, "08:10", of_order(order, "failed", "08:05"))
    happen(morning, "09:05", of_driver("north-d0", "no_show", "08:05"))
    assert rows(morning, "SELECT wave FROM route_stops WHERE order_id = ?", order) == [(NINE,)]
    assert sorted(routes(morning)["north-d2"]) == sorted(rest)


def test_an_attempt_that_turns_out_a_no_shows_does_not_count_towards_the_last(morning):
    order = routes(morning)["north-d0"][0]
    happen(morning, "08:10", of_order(order, "failed", "08:05"))
    happen(morning, "09:10", of_order(order, "failed", "09:05"))
    assert state(morning, order)[0] == "failed"
    happen(morning, "09:15", of_driver("north-d0", "no_show", "08:05"))
    assert state(morning, order) == ("planned", TEN, "at-10")


def test_nobody_is_called_for_an_order_that_is_cancelled_at_that_moment(morning):
    cancelled = (of_order(order, "cancelled", "08:10") for order in routes(morning)["north-d0"])
    happen(morning, "08:10", of_driver("north-d0", "no_show", "08:05"), *cancelled)
    assert routes(morning).keys() == {"north-d1"}


def test_an_orders_driver_is_the_one_who_is_paid_for_its_state(morning):
    order = routes(morning)["north-d0"][0]
    tried = of_order(order, "failed", "08:05", driver_id="north-d0")
    happen(morning, "08:10", tried, of_driver("north-d0", "no_show", "08:06"))
    happen(morning, "08:30", of_order(order, "delivered", "08:07"))
    assert state(morning, order) == ("delivered", EIGHT, None)


def test_a_new_time_zone_does_not_move_a_drivers_event_to_another_wave(morning):
    happen(morning, "08:10", of_driver("north-d0", "no_show", "08:05+01:00"))
    configure(morning, calendar={"timezone": "Europe/London"})
    plan(morning, [], at("08:20"))
    assert rows(morning, "SELECT driver_id, problem FROM events") == [("north-d0", None)]


def test_a_route_that_has_left_waits_at_the_door_when_its_first_stop_is_cancelled(inbox):
    first, second = orders(EIGHT, [1, 1])
    own = [first | {"latest": "08:10"}, second | {"earliest": "08:40"}]
    drop(inbox, orders=own, drivers=sign_ups(EIGHT, [2]))
    plan(inbox, [EIGHT])
    times = (
        "SELECT leaves_at, ends_at, minutes FROM drivers JOIN dispatched_routes USING (driver_id)"
    )
    [(left, ends, minutes)] = rows(inbox, times)
    happen(inbox, "08:09", of_order(first["order_id"], "cancelled", "08:09"))
    assert rows(inbox, times) == [(left, ends, pytest.approx(minutes))]
    [(arrives, begins)] = rows(inbox, "SELECT arrives_at, begins_at FROM route_stops")
    assert arrives < at("08:15") and begins == at("08:40")


def attempts(root, order_id):
    sql = """SELECT wave, outcome FROM outcomes
        WHERE scenario = 'base' AND order_id = ? ORDER BY wave"""
    return rows(root, sql, order_id)


@pytest.fixture
def passed_on(morning):
    """An order that d0 handed back at 08:20, and that went to the one driver of 09:00."""
    order = routes(morning)["north-d0"][0]
    gone = (of_driver(f"north-d{n}", "withdrawn", "08:20") for n in (0, 2, 3))
    happen(morning, "08:25", *gone)
    assert state(morning, order) == ("planned", NINE, "at-09")
    return order


def test_a_no_shows_failure_does_not_fall_to_a_driver_who_had_handed_it_back(morning, passed_on):
    happen(morning, "09:10", of_order(passed_on, "failed", "09:05"))
    happen(morning, "10:20", of_order(passed_on, "failed", "10:10"))
    assert state(morning, passed_on)[0] == "failed"
    happen(morning, "10:30", of_driver("at-09", "no_show", "09:00", NINE))
    assert rows(
        morning, "SELECT state, reason FROM order_states WHERE order_id = ?", passed_on
    ) == [("waiting", "attempt 1 of 2 failed")]
    assert pay(morning, "north-d0") == []


def test_a_later_waves_no_show_passes_a_delivery_to_whoever_had_the_order(morning, passed_on):
    happen(morning, "09:10", of_order(passed_on, "delivered", "09:05"))
    happen(morning, "09:15", of_driver("at-09", "no_show", "09:00", NINE))
    assert state(morning, passed_on) == ("delivered", EIGHT, "north-d0")
    assert plan(morning, TODAY, at("09:16")).result.changed == []


def test_a_failure_counts_once_the_row_that_cancelled_its_order_is_restored(morning):
    order, own = routes(morning)["north-d0"][0], orders(EIGHT, [1] * 6)
    drop(morning, orders=[o | {"status": "cancelled" * (o["order_id"] == order)} for o in own])
    plan(morning, TODAY, at("08:01"))
    happen(morning, "08:10", of_order(order, "failed", "08:05"))
    assert attempts(morning, order) == [(EIGHT, "cancelled")]
    drop(morning, orders=own)
    plan(morning, TODAY, at("08:15"))
    assert attempts(morning, order)[0] == (EIGHT, "failed")
    assert state(morning, order) == ("planned", NINE, "at-09")


def test_a_failure_that_names_the_wrong_driver_does_not_end_their_later_attempt(morning):
    order = routes(morning)["north-d0"][0]
    happen(morning, "08:10", of_order(order, "failed", "08:05", driver_id="at-09"))
    assert attempts(morning, order) == [(EIGHT, "failed"), (NINE, None)]
    assert state(morning, order) == ("planned", NINE, "at-09")


def test_the_first_cancellation_decides_the_pay_even_if_it_is_told_last(morning):
    order, *rest = routes(morning)["north-d0"]
    happen(morning, "08:03", of_order(order, "cancelled", "08:02"))
    assert ("cancelled", "outcome", Decimal("0.50")) in pay(morning, "north-d0")
    happen(morning, "08:10", of_order(order, "cancelled", "07:55"))
    assert pay(morning, "north-d0") == [("planned", "plan", 4)]
    assert routes(morning)["north-d0"] == rest


def test_of_two_called_at_one_moment_the_one_who_stayed_has_the_order(inbox):
    queue = zip(sign_ups(EIGHT, [1, 1, 1]), ("cy", "bob", "ann"), strict=True)
    drop(inbox, orders=orders(EIGHT, [1]), drivers=[d | {"driver_id": id_} for d, id_ in queue])
    plan(inbox, TODAY)
    [order] = routes(inbox)["cy"]
    happen(inbox, "08:03", of_driver("cy", "no_show", "08:00"))
    happen(inbox, "08:03", of_driver("bob", "withdrawn", "08:03"))
    happen(inbox, "08:06", of_order(order, "failed", "08:05", driver_id="bob"))
    happen(inbox, "08:12", of_order(order, "failed", "08:11"))
    tried = "SELECT driver_id FROM outcomes WHERE outcome = 'failed' ORDER BY ALL"
    assert rows(inbox, tried) == [("ann",), ("bob",)]
