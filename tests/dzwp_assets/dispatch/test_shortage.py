import pytest

from tests.support import WAVES, configure, drop, orders, plan, rows, sign_ups

FIRST, SECOND, LAST, NEXT_MORNING = WAVES[:4]


def fates(root, wave):
    return dict(rows(root, "SELECT order_id, status FROM orders WHERE wave = ?", wave))


def states(root):
    found = rows(root, "SELECT wave, zone, status FROM zone_waves WHERE scenario = 'base'")
    return {(wave, zone): status for wave, zone, status in found}


def test_the_latest_orders_wait_and_then_go_first(inbox):
    drop(
        inbox,
        orders=orders(FIRST, [6, 6, 6]) + orders(SECOND, [6, 6]),
        drivers=sign_ups(FIRST, [10, 10]) + sign_ups(SECOND, [12]),
    )
    configure(inbox, dispatch={"postponement_penalty": 4})
    plan(inbox, [FIRST, SECOND])
    assert fates(inbox, FIRST) == {
        "north-08-0": "planned",
        "north-08-1": "planned",
        "north-08-2": "postponed",
    }
    assert fates(inbox, SECOND) == {
        "north-08-2": "planned",
        "north-09-0": "planned",
        "north-09-1": "postponed",
    }
    assert rows(inbox, "SELECT penalty FROM zone_waves WHERE zone = 'north'") == [(4,), (4,)]


def test_orders_wait_overnight_and_through_waves_with_no_drivers(inbox):
    drop(inbox, orders=orders(SECOND, [5]), drivers=sign_ups(NEXT_MORNING, [10]))
    plan(inbox, WAVES[:3])
    plan(inbox, [NEXT_MORNING])
    found = states(inbox)
    assert [found[wave, "north"] for wave in WAVES[:4]] == [
        "empty",
        "no_drivers",
        "no_drivers",
        "planned",
    ]
    planned = rows(inbox, "SELECT wave, first_wave FROM orders WHERE status = 'planned'")
    assert planned == [(NEXT_MORNING, SECOND)]


@pytest.mark.parametrize(
    ("policy", "sizes", "selected", "postponed"),
    [
        ("bonus", [6, 6], ["north-d0", "north-d1"], 0),
        ("bonus", [6, 3], ["north-d1"], 0),
        ("bonus", [6, 6, 6], ["north-d0", "north-d1"], 1),
        ("postpone", [6, 6], ["north-d1"], 1),
    ],
)
def test_a_bonus_driver_comes_only_in_a_shortage_and_by_the_zones_policy(
    inbox, policy, sizes, selected, postponed
):
    drop(inbox, orders=orders(FIRST, sizes), drivers=sign_ups(FIRST, [10, 10], bonuses=[0.5, 0]))
    plan(configure(inbox, dispatch={"shortage": policy}), [FIRST])
    routes = rows(inbox, "SELECT driver_id, bonus_pay FROM dispatched_routes ORDER BY 1")
    assert routes == [(id_, pytest.approx(0.6 if id_ == "north-d0" else 0)) for id_ in selected]
    assert list(fates(inbox, FIRST).values()).count("postponed") == postponed


def test_an_order_too_big_for_now_waits_without_holding_up_later_ones(inbox):
    drop(
        inbox,
        orders=orders(FIRST, [15, 99, 5]),
        drivers=sign_ups(FIRST, [10]) + sign_ups(SECOND, [20]),
    )
    plan(inbox, [FIRST, SECOND])
    assert fates(inbox, FIRST) == {
        "north-08-0": "postponed",
        "north-08-1": "undeliverable",
        "north-08-2": "planned",
    }
    assert fates(inbox, SECOND) == {"north-08-0": "planned"}


def test_rerunning_a_wave_refreshes_the_later_waves_that_depend_on_it(inbox):
    drop(inbox, orders=orders(FIRST, [6, 6]), drivers=sign_ups(FIRST, [10]) + sign_ups(LAST, [10]))
    plan(inbox, WAVES[:3])
    assert fates(inbox, LAST) == {"north-08-1": "planned"}
    drop(inbox, drivers=sign_ups(FIRST, [10, 10]) + sign_ups(LAST, [10]))
    plan(inbox, [FIRST])
    assert rows(inbox, "SELECT DISTINCT wave, status FROM orders") == [(FIRST, "planned")]
    assert states(inbox)[LAST, "north"] == "empty"


def test_a_bad_row_is_rejected_alone_and_goes_once_it_is_mended(inbox):
    drivers = sign_ups(FIRST, [10]) + sign_ups(FIRST, [10], "south")
    drop(inbox, orders=orders(FIRST, [2, -3]) + orders(FIRST, [4], "south"), drivers=drivers)
    [fault] = plan(inbox, [FIRST]).source.faults()
    assert "orders.csv" in fault and "row 3" in fault
    assert states(inbox) == {(FIRST, "north"): "planned", (FIRST, "south"): "planned"}
    assert dict(rows(inbox, "SELECT order_id, state FROM order_states")) == {
        "north-08-0": "planned",
        "north-08-1": "rejected",
        "south-08-0": "planned",
    }

    drop(inbox, orders=orders(FIRST, [2, 3]) + orders(FIRST, [4], "south"))
    plan(inbox, [FIRST])
    assert list(fates(inbox, FIRST).values()) == ["planned"] * 3


def test_a_bad_row_that_comes_later_does_not_undo_the_zones_plan(inbox):
    drop(inbox, orders=orders(FIRST, [2, 3]), drivers=sign_ups(FIRST, [10]))
    plan(inbox, [FIRST])
    before = rows(inbox, "FROM dispatched_routes")
    drop(inbox, more=orders(FIRST, [-1], prefix="late"))
    assert plan(inbox, [FIRST]).source.faults()
    assert rows(inbox, "FROM dispatched_routes") == before


def test_time_takes_further_drivers_and_names_a_stop_out_of_reach(inbox):
    far = orders(FIRST, [1], prefix="far")[0] | {"lat": 53.2}
    drop(inbox, orders=[*orders(FIRST, [1] * 6), far], drivers=sign_ups(FIRST, [100] * 6))
    plan(configure(inbox, dispatch={"max_minutes": 30, "service_minutes": 10}), [FIRST])
    minutes = [m for (m,) in rows(inbox, "SELECT minutes FROM dispatched_routes")]
    assert len(minutes) == 3 and max(minutes) <= 30
    [(id_, status, reason)] = rows(
        inbox, "SELECT order_id, status, reason FROM orders WHERE status != 'planned'"
    )
    assert (id_, status) == ("far-0", "undeliverable") and "minutes" in reason
