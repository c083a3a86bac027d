"""Force replans what is undelivered, and never into the past."""

import pytest

from tests.dzwp_assets.dispatch.morning import (
    EIGHT,
    NINE,
    happen,
    of_order,
    owed,
    routes,
    state,
)
from tests.support import (
    WAVES,
    at,
    configure,
    drop,
    orders,
    plan,
    rows,
)

PAID = "FROM pay_lines WHERE scenario = 'base'"


def force(root, clock, **options):
    return plan(root, [EIGHT], at(clock), force=True, **options)


@pytest.fixture
def begun(morning):
    """d0 has delivered an order, and then a new order and a new rate have come."""
    happen(morning, "08:10", of_order(routes(morning)["north-d0"][0], "delivered", "08:09"))
    drop(configure(morning, dispatch={"pay_rate": 5}), new=orders(EIGHT, [1], prefix="new"))
    return morning


def test_finished_work_keeps_its_driver_and_its_price(begun):
    done = routes(begun)["north-d0"][0]
    assert force(begun, "08:11").result.kept_as == {EIGHT: "replaced-1"}
    assert state(begun, done) == ("delivered", EIGHT, "north-d0")
    sql = f"SELECT item, sum(orders), sum(amount) {PAID} AND item != 'mileage'"
    assert rows(begun, f"{sql} GROUP BY 1 ORDER BY 1") == [("delivered", 1, 2), ("planned", 6, 30)]
    assert state(begun, "new-0")[:2] == ("planned", EIGHT)


def test_no_forced_stop_is_in_the_past_and_a_driver_on_the_road_comes_back_to_load(begun):
    done = routes(begun)["north-d0"][0]
    force(begun, "08:11")
    stops = "FROM route_stops WHERE scenario = 'base'"
    assert rows(begun, f"SELECT order_id {stops} AND begins_at < ?", at("08:11")) == [(done,)]
    [(driver, stop, loads_at)] = rows(
        begun, f"SELECT driver_id, stop, loads_at {stops} AND loads_at NOT NULL"
    )
    assert (driver, stop) == ("north-d0", 2) and loads_at > at("08:11")


def test_a_delivery_that_is_told_after_the_force_is_paid_as_it_was_issued(begun):
    order = routes(begun)["north-d1"][0]
    force(begun, "08:11")
    happen(begun, "08:12", of_order(order, "delivered", "08:08"))
    assert state(begun, order) == ("delivered", EIGHT, "north-d1")
    sql = f"SELECT amount {PAID} AND item = 'delivered' AND driver_id = ?"
    assert rows(begun, sql, "north-d1") == [(2,)]
    assert sum(route.count(order) for route in routes(begun).values()) == 1


def test_a_failed_attempt_keeps_its_pay_and_counts(morning):
    order = routes(morning)["north-d0"][0]
    happen(morning, "08:10", of_order(order, "failed", "08:05"))
    happen(morning, "09:10", of_order(order, "failed", "09:05"))
    force(morning, "09:15")
    assert state(morning, order) == ("failed", NINE, "at-09")
    sql = "SELECT driver_id, amount FROM pay_lines WHERE scenario = 'base' AND item = 'failed'"
    assert sorted(rows(morning, sql)) == [("at-09", 1), ("north-d0", 1)]


def test_with_all_work_finished_force_changes_no_pay(morning):
    every = [order for route in routes(morning).values() for order in route]
    happen(morning, "08:40", *(of_order(order, "delivered", "08:30") for order in every))
    before = owed(morning), routes(morning), rows(morning, "FROM frontiers WHERE wave = ?", EIGHT)
    force(configure(morning, dispatch={"pay_rate": 5, "cost_per_km": 9}), "08:41")
    frontiers = rows(morning, "FROM frontiers WHERE wave = ? AND scenario = 'base'", EIGHT)
    assert (owed(morning), routes(morning), frontiers) == before


def test_hours_after_a_wave_force_leaves_it_alone_and_says_so(begun):
    before = routes(begun)
    assert force(begun, "15:00").result.not_forced == [EIGHT] and routes(begun) == before
    next_day = at("07:00", WAVES[3][:10])
    assert plan(begun, [EIGHT], next_day, force=True, named=False).result.not_forced == [EIGHT]
    assert plan(begun, [EIGHT], next_day, force=True).result.past == [EIGHT]
