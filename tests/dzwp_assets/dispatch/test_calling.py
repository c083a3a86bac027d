"""Who is called, and when: by the latest that is known, and never in the past."""

import pytest

from tests.dzwp_assets.dispatch.morning import (
    EIGHT,
    NINE,
    TEN,
    TODAY,
    happen,
    of_driver,
    of_order,
    owed,
    routes,
    state,
    told,
)
from tests.support import (
    BEFORE,
    DAY,
    WAVES,
    at,
    drop,
    orders,
    plan,
    rows,
    sign_ups,
)

NEXT_DAY = at("06:00", WAVES[3][:10])


@pytest.fixture
def twice(inbox):
    """Ann is first in the queues of 08:00 and 09:00. Bob is second at 09:00."""
    ann, bob = sign_ups(NINE, [9, 9])
    queue = [*sign_ups(EIGHT, [9]), ann]
    drop(inbox, drivers=[*(d | {"driver_id": "ann"} for d in queue), bob | {"driver_id": "bob"}])
    drop(inbox, orders=orders(EIGHT, [1, 1]), nine=orders(NINE, [1]))
    plan(inbox, TODAY)
    return inbox


def why(root, driver_id, wave):
    sql = "SELECT reason FROM drivers WHERE driver_id = ? AND wave = ?"
    return rows(root, sql, driver_id, wave)[0][0]


def test_a_no_show_is_passed_over_for_the_day_unless_they_sign_up_again(twice):
    drop(twice, orders=[o | {"service_minutes": 45} for o in orders(EIGHT, [1, 1])])
    plan(twice, TODAY)
    assert routes(twice, NINE).keys() == {"bob"}
    happen(twice, "08:10", of_driver("ann", "no_show", "08:05"))
    assert routes(twice, NINE).keys() == {"bob"}
    assert why(twice, "ann", NINE).startswith(f"did not show up for {EIGHT}")

    tomorrow = sign_ups(WAVES[3], [9])[0] | {"driver_id": "ann", "signed_up_at": f"{DAY} 04:00"}
    again = sign_ups(TEN, [9])[0] | {"driver_id": "ann", "signed_up_at": f"{DAY} 08:20"}
    drop(twice, again=[again, tomorrow], more=orders(TEN, [1]) + orders(WAVES[3], [1], prefix="t"))
    plan(twice, WAVES[:4], at("08:21"))
    assert routes(twice, TEN).keys() == routes(twice, WAVES[3]).keys() == {"ann"}


@pytest.mark.parametrize("status", ["failed", "delivered"])
@pytest.mark.parametrize("told_at", ["08:59", "09:01"])
def test_a_driver_who_is_known_to_be_late_loses_their_next_route(twice, status, told_at):
    assert routes(twice, NINE).keys() == {"ann"}
    happen(twice, told_at, of_order(routes(twice)["ann"][0], status, "08:58"))
    assert routes(twice, NINE) == {"bob": ["north-09-0"]}
    assert why(twice, "ann", NINE).startswith("still out on")


def test_a_late_driver_keeps_a_route_that_they_may_have_begun(twice):
    happen(twice, "09:40", of_order(routes(twice)["ann"][0], "delivered", "08:58"))
    assert routes(twice, NINE).keys() == {"ann"}


def test_a_driver_who_has_finished_early_is_free(twice):
    drop(
        twice,
        orders=[
            o | {"service_minutes": m} for o, m in zip(orders(EIGHT, [1, 1]), (1, 70), strict=True)
        ],
    )
    plan(twice, TODAY)
    assert routes(twice, NINE).keys() == {"bob"}
    done = (
        of_order("north-08-1", "delivered", "08:10"),
        of_order("north-08-0", "delivered", "08:30"),
    )
    happen(twice, "08:31", *done)
    assert routes(twice, NINE).keys() == {"ann"}


@pytest.mark.parametrize(
    ("now", "named", "reason"),
    [
        (at("11:00"), True, "it is too late to call another"),
        (NEXT_DAY, False, "the day is over"),
    ],
)
def test_nobody_is_called_hours_after_their_wave_or_in_the_past(morning, now, named, reason):
    lost = routes(morning)["north-d0"]
    drop(morning, events=[of_driver("north-d0", "no_show", "08:05")])
    assert plan(morning, TODAY, now, named=named).result.past == []
    assert routes(morning).keys() == owed(morning).keys() == {"north-d1"}
    waiting = (
        "SELECT list(order_id ORDER BY order_id), reason FROM order_states WHERE state = 'waiting'"
    )
    assert rows(morning, f"{waiting} GROUP BY reason") == [
        (sorted(lost), f"its driver did not show up, and {reason}")
    ]
    assert plan(morning, TODAY, NEXT_DAY).result.past == [EIGHT]
    assert rows(morning, "SELECT DISTINCT called_at FROM drivers WHERE called_at NOT NULL") == [
        (at("08:05"),)
    ]


def test_a_run_that_names_no_day_plans_no_wave_in_the_past(inbox):
    drop(
        inbox,
        orders=orders(EIGHT, [1]) + orders(NINE, [1]),
        drivers=sign_ups(EIGHT, [9]) + sign_ups(NINE, [9]),
    )
    plan(inbox, TODAY, at("08:30"), named=False)
    assert (routes(inbox), routes(inbox, NINE)) == ({}, {"north-d0": ["north-09-0"]})
    assert "never run, leaving 1 order" in told(inbox, at("08:31"))[0]


@pytest.mark.parametrize("now", [BEFORE, at("08:30")], ids=["open", "locked"])
def test_an_order_too_large_for_any_vehicle_goes_out_once_a_van_signs_up(inbox, now):
    drop(inbox, orders=orders(EIGHT, [50]), drivers=sign_ups(EIGHT, [9]))
    plan(inbox, TODAY)
    assert state(inbox, "north-08-0")[0] == "undeliverable"
    drop(inbox, vans=[driver | {"driver_id": "van"} for driver in sign_ups(TEN, [60])])
    plan(inbox, TODAY, now)
    assert state(inbox, "north-08-0") == ("planned", TEN, "van")
