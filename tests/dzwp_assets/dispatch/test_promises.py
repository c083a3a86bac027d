"""Windows, weight, skills, doors and the return, from the tables to the warehouse."""

import json

import pytest

from dzwp_assets.sources.opening import open_source
from dzwp_assets.workspace import Workspace
from tests.support import DAY, DEPOTS, WAVES, at, configure, drop, orders, plan, rows, sign_ups

EIGHT, NINE = WAVES[:2]


def with_cells(table, *cells):
    return [row | own for row, own in zip(table, cells, strict=True)]


def fates(root):
    return rows(root, "SELECT state, reason, driver_id FROM order_states ORDER BY order_id")


def test_service_begins_within_the_window_and_the_driver_leaves_late_to_spare_waiting(inbox):
    own = with_cells(orders(EIGHT, [1, 1]), {"window": "10:00-10:30"}, {"window": "9:00-9:10"})
    drop(inbox, orders=own, drivers=sign_ups(EIGHT, [10]))
    plan(configure(inbox, dispatch={"margin_minutes": 0}), [EIGHT])
    first, second = rows(inbox, "SELECT order_id, arrives_at, begins_at FROM route_stops")
    assert first[0] == "north-08-1" and abs(first[2] - at("09:10")).total_seconds() < 1
    assert second[1] < second[2] == at("10:00")
    [(leaves, ends, minutes)] = rows(
        inbox,
        "SELECT leaves_at, ends_at, minutes FROM drivers JOIN dispatched_routes USING (driver_id)",
    )
    assert at("09:00") < leaves and (ends - leaves).total_seconds() == pytest.approx(60 * minutes)


def test_a_window_that_has_passed_or_cannot_be_met_is_reported_and_not_postponed(inbox):
    own = with_cells(orders(EIGHT, [1] * 3), *({"latest": t} for t in ("07:30", "08:01", "08:45")))
    drop(inbox, orders=own, drivers=with_cells(sign_ups(EIGHT, [10]), {"available_from": "08:50"}))
    plan(inbox, [EIGHT])
    passed, too_soon, no_driver = fates(inbox)
    too_late = f"before wave {EIGHT} starts"
    assert passed[:2] == ("undeliverable", f"its window closes at 07:30 on {DAY}, {too_late}")
    assert too_soon[0] == "undeliverable" and "its window closes" in too_soon[1]
    assert no_driver[0] == "waiting" and "its window closes" in no_driver[1]
    plan(inbox, [NINE])
    state, reason, _ = fates(inbox)[2]
    assert state == "undeliverable" and reason.startswith(f"its window closes at 08:45 on {DAY}")


def test_weight_and_skills_choose_the_driver_or_say_what_stops_the_order(inbox):
    needs = {"weight": 30}, {"skills": "Fridge"}, {"weight": 99}, {"skills": "crane"}
    offers = {"max_weight": 10, "skills": "fridge"}, {"max_weight": 40}
    own, queue = orders(EIGHT, [1] * 4), sign_ups(EIGHT, [10, 10])
    drop(inbox, orders=with_cells(own, *needs), drivers=with_cells(queue, *offers))
    plan(inbox, [EIGHT])
    heavy, cold, too_heavy, unskilled = fates(inbox)
    assert (heavy[2], cold[2]) == ("north-d1", "north-d0")
    assert "its weight of 99" in too_heavy[1] and "skills: crane" in unskilled[1]


def test_a_zone_whose_routes_return_refunds_the_way_back(inbox):
    back = {"depot": DEPOTS["north"], "return_to_depot": True}
    configure(inbox, zones={"north": back})
    drop(inbox, orders=orders(EIGHT, [1]), drivers=sign_ups(EIGHT, [10]))
    plan(inbox, [EIGHT])
    [(out, km, mileage)] = rows(
        inbox, "SELECT s.km, r.km, mileage FROM route_stops s, dispatched_routes r"
    )
    assert km == pytest.approx(2 * out) and mileage == pytest.approx(0.45 * km)


def test_a_driver_who_is_back_by_their_own_start_is_not_passed_over(inbox):
    long = with_cells(orders(EIGHT, [1]), {"service_minutes": 70})
    later = with_cells(sign_ups(NINE, [10]), {"available_from": "09:45"})
    drop(inbox, orders=long + orders(NINE, [1]), drivers=sign_ups(EIGHT, [10]) + later)
    plan(inbox, [EIGHT, NINE])
    assert rows(inbox, "SELECT leaves_at FROM drivers ORDER BY wave") == [
        (at("08:00"),),
        (at("09:45"),),
    ]


@pytest.mark.parametrize(("together", "drivers"), [(True, 1), (False, 2)])
def test_orders_at_one_door_go_with_one_driver_unless_that_is_turned_off(inbox, together, drivers):
    configure(inbox, dispatch={"one_driver_per_door": together, "budget_percent": 500})
    own = with_cells(orders(EIGHT, [4, 4, 2, 2]), *[{"lat": 52.56, "lng": 13.41}] * 2, {}, {})
    drop(inbox, orders=own, drivers=sign_ups(EIGHT, [10, 10]))
    plan(inbox, [EIGHT])
    assert len({driver for *_, driver in fates(inbox)[:2]}) == drivers


def test_amazons_windows_can_be_switched_on(sample):
    wave = Workspace.open(sample).settings.calendar.wave(EIGHT)
    before = open_source(Workspace.open(sample)).orders(wave)
    configure(sample, simulation={"windows": True})
    after = open_source(Workspace.open(sample)).orders(wave)
    assert before["latest"].count() == 0 < after["latest"].count()
    assert after.drop("earliest", "latest").equals(before.drop("earliest", "latest"))
    assert set(after["earliest"].drop_nulls()) <= {at("08:00"), at("09:00"), at("10:00")}
    plan(sample, [EIGHT])
    kept = "SELECT bool_and(begins_at BETWEEN earliest AND latest + INTERVAL 1 SECOND)"
    assert rows(sample, f"{kept} FROM route_stops JOIN orders USING (order_id)") == [(True,)]


def test_solve_counts_clock_times_from_the_waves_start(inbox, command, tmp_path):
    own = [{"order_id": "a", "lat": 52.56, "lng": 13.4, "size": 1, "window": "9-10"}]
    queue = [{"driver_id": "d", "capacity": 5, "signed_up_at": "7:00", "available_from": "8:45"}]
    drop(inbox, orders=own, drivers=queue)
    tables = "--orders", inbox / "inbox/orders.csv", "--drivers", inbox / "inbox/drivers.csv"
    solve = "solve", *tables, "--depot", "52.55,13.4", "--save-instance", tmp_path / "i.json"
    assert "say when the wave starts" in command(*solve).err
    assert command(*solve, "--wave", "08:30").status == 0
    saved = json.loads((tmp_path / "i.json").read_text())
    [order], [driver] = saved["orders"], saved["drivers"]
    assert (order["earliest"], order["latest"], driver["available_from"]) == (30, 90, 15)


def test_a_pinned_driver_is_read_like_an_id_and_only_a_pin_makes_a_new_version(inbox):
    own, queue = orders(EIGHT, [1, 1]), sign_ups(EIGHT, [10])
    drop(inbox, orders=own, drivers=queue)
    plan(inbox, [EIGHT])
    drop(inbox, orders=with_cells(own, {"Pinned to": " north\u2010d0\u200b"}, {}))
    plan(inbox, [EIGHT])
    versions = rows(inbox, "SELECT id, pinned_driver FROM record WHERE kind = 'order'")
    assert versions == [("north-08-0", None), ("north-08-1", None), ("north-08-0", "north-d0")]
    assert rows(inbox, "SELECT pinned_driver FROM orders") == [("north-d0",), (None,)]


def test_a_pinned_driver_is_called_out_of_turn_and_their_order_waits_while_they_are_away(inbox):
    pins = {"pinned_driver": "north-d2"}, {"pinned_driver": "north-d9", "latest": "12:00"}
    own = with_cells(orders(EIGHT, [1, 1]), *pins)
    drop(inbox, orders=own, drivers=sign_ups(EIGHT, [10] * 3))
    plan(inbox, [EIGHT])
    pinned, waiting = fates(inbox)
    assert pinned == ("planned", None, "north-d2")
    assert waiting[0] == "waiting" and "pinned to driver 'north-d9'" in waiting[1]
