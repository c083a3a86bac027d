"""An id that is used again, and a file that is overwritten or emptied."""

import pytest

from tests.dzwp_assets.dispatch.morning import (
    EIGHT,
    TODAY,
    faults,
    happen,
    of_order,
    owed,
    routes,
    state,
    told,
)
from tests.support import (
    WAVES,
    at,
    configure,
    drop,
    orders,
    plan,
    rows,
    sign_ups,
)


def namesake(order_id):
    return orders(WAVES[3], [1], "south")[0] | {"order_id": order_id}


@pytest.mark.parametrize("outcome", ["delivered", "cancelled", None])
@pytest.mark.parametrize("file", ["orders", "tomorrow"])
def test_an_id_that_comes_again_for_a_new_day_and_place_is_a_bad_row(morning, outcome, file):
    order = routes(morning)["north-d0"][0]
    if outcome:
        happen(morning, "08:30", of_order(order, outcome, "08:10"))
    before = state(morning, order)
    drop(morning, **{file: [namesake(order)]}, south=sign_ups(WAVES[3], [5], "south"))
    plan(morning, WAVES[3:4], at("18:00"))
    [fault] = faults(morning)
    assert f"{file}.csv, row 2" in fault and 'order_ids = "daily"' in fault
    assert state(morning, order) == before

    plan(configure(morning, inbox={"order_ids": "daily"}), WAVES[3:4], at("18:01"))
    assert faults(morning) == [] and state(morning, order) == before
    assert routes(morning, WAVES[3]) == {"south-d0": [f"2026-03-03/{order}"]}


def test_an_order_that_has_not_gone_out_may_get_a_new_day_and_place(morning):
    drop(morning, orders=[namesake("north-08-0")])
    plan(morning, WAVES[:4], at("07:00"))
    assert faults(morning) == [] and state(morning, "north-08-0")[:2] == ("waiting", WAVES[3])


def test_rows_that_an_overwritten_file_has_lost_are_counted_and_named(morning):
    drop(morning, orders=orders(EIGHT, [1], prefix="new"), drivers=sign_ups(EIGHT, [3, 3, 2, 3]))
    plan(morning, TODAY, at("07:00"))
    lost = ", ".join(f"north-08-{n}" for n in range(6))
    assert told(morning, at("07:01")) == [
        "No longer in drivers.csv, and so withdrawn: 2 sign-ups (at-09, at-10).",
        f"No longer in orders.csv, and so withdrawn: 6 orders ({lost}).",
    ]
    drop(morning, back=orders(EIGHT, [1] * 6))
    plan(morning, TODAY, at("07:02"))
    assert len(told(morning, at("07:03"))) == 1


@pytest.mark.parametrize("content", ["", "\n", "order_id,wave,zone,lat,lng,size\n"])
def test_an_empty_file_withdraws_nothing_until_it_is_deleted(morning, content):
    before, path = routes(morning), morning / "inbox" / "orders.csv"
    path.write_text(content)
    plan(morning, TODAY, at("07:00"))
    assert routes(morning) == before
    said = rows(morning, "SELECT notes || faults FROM inbox_files WHERE file = 'orders.csv'")
    assert said[0][0]
    path.unlink()
    plan(morning, TODAY, at("07:01"))
    assert routes(morning) == {}


@pytest.mark.parametrize("change", [{"notes": "ring twice"}, {"lat": 52.56}])
def test_new_details_of_an_order_on_the_road_are_a_new_revision(morning, change):
    before, own = (routes(morning), owed(morning)), orders(EIGHT, [1] * 6)
    order = routes(morning)["north-d0"][0]
    drop(morning, orders=[o | change if o["order_id"] == order else o for o in own])
    for clock in "08:05", "08:06":
        plan(morning, TODAY, at(clock))
    revised = "SELECT driver_id, revision, change FROM route_changes WHERE revision > 1"
    assert rows(morning, revised) == [("north-d0", 2, "changed")]
    assert (routes(morning), owed(morning)) == before
