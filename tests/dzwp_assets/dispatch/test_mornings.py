"""What goes wrong on real mornings. No order is lost or sent twice, and nobody is double-booked."""

import shutil
from datetime import UTC, datetime, timedelta

import pytest
import tomlkit

from dzwp_assets.dispatch.run import Run
from dzwp_assets.planning.search_cache import SearchCache
from dzwp_assets.workspace import Workspace
from tests.support import (
    DAY,
    DEPOTS,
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

EIGHT, NINE, TEN = TODAY = WAVES[:3]


def states(root):
    found = rows(root, "SELECT order_id, state, wave FROM order_states")
    assert len(found) == len({id_ for id_, *_ in found})
    return {id_: (state, wave) for id_, state, wave in found}


def reason(root, order_id):
    return rows(root, "SELECT reason FROM order_states WHERE order_id = ?", order_id)[0][0]


def sent(root):
    sql = "SELECT order_id, wave FROM route_stops WHERE scenario = 'base' ORDER BY ALL"
    return rows(root, sql)


def queues(waves, capacity=100):
    """A driver of their own for each wave."""
    return [d | {"driver_id": f"for-{w}"} for w in waves for d in sign_ups(w, [capacity])]


def order(id_, wave=EIGHT, **cells):
    return orders(wave, [1])[0] | {"order_id": id_} | cells


def rename_zone(root, old, new, depot):
    settings = tomlkit.parse((root / "dzwp.toml").read_text())
    del settings["zones"][old]
    if new:
        settings["zones"][new] = {"depot": depot}
    (root / "dzwp.toml").write_text(tomlkit.dumps(settings))


@pytest.fixture
def morning(inbox):
    """Order a is planned for 08:00, and each of the day's waves has a driver."""
    drop(inbox, orders=[order("a")], drivers=queues(TODAY))
    plan(inbox, TODAY)
    return inbox


@pytest.fixture
def tomorrow(inbox):
    """For commands, which go by the real clock: the day, and its first wave."""
    day = str(datetime.now(UTC).date() + timedelta(2))
    wave = f"{day}T08:00"
    drop(inbox, orders=[order("a", wave)], drivers=queues([wave]))
    return day, wave


def report_of(command, root, day):
    assert command("export", "--workspace", root, "--day", day, "--only", "report").status == 0
    return (root / "exports" / day / "report.html").read_text()


def test_a_good_row_goes_beside_a_bad_one_which_is_shown_until_it_is_mended(
    inbox, tomorrow, command
):
    day, wave = tomorrow
    run = ("run", "--workspace", inbox, "--day", day)
    drop(inbox, more=[order("good", wave), order("bad", wave, size="big")])
    fault = "more.csv, row 3 (order 'bad'): size 'big' is not a number"
    first = command(*run)
    assert first.status == 2 and fault in first.err
    assert states(inbox) == {
        "a": ("planned", wave),
        "good": ("planned", wave),
        "bad": ("rejected", wave),
    }

    drop(inbox, fine=[order("next", wave)])
    again = command(*run)
    assert again.status == 2 and fault in again.err
    report = report_of(command, inbox, day)
    assert "<span>Not served</span><b>1</b>" in report and "more.csv, row 3" in report
    where = command("where", "bad", "good", "--workspace", inbox).out
    assert "bad is rejected: size 'big' is not a number" in where and "more.csv, row 3" in where
    assert f"of driver for-{wave}" in where

    drop(inbox, more=[order("good", wave), order("bad", wave)])
    assert command(*run).status == 0
    assert states(inbox)["bad"] == ("planned", wave)


def test_a_stray_file_is_named_and_the_rest_goes_ahead(inbox, tomorrow, command):
    day, wave = tomorrow
    (inbox / "inbox" / "photo.jpg").write_bytes(b"\xff\xd8\xff\xe0" + bytes(99))
    done = command("run", "--workspace", inbox, "--day", day)
    assert done.status == 2 and "photo.jpg" in done.err
    assert sent(inbox) == [("a", wave)]
    assert "photo.jpg" in report_of(command, inbox, day)
    (inbox / "inbox" / "photo.jpg").unlink()
    assert command("run", "--workspace", inbox, "--day", day).status == 0


def test_an_unknown_order_is_an_error(morning, command):
    done = command("where", "nobody", "--workspace", morning)
    assert done.status == 2 and "no order 'nobody' has been received" in done.err


def test_a_file_that_becomes_unreadable_keeps_its_orders(morning):
    (morning / "inbox" / "orders.csv").write_bytes(b"order_id,\0\0")
    assert plan(morning, TODAY).source.faults()
    assert sent(morning) == [("a", EIGHT)]


@pytest.mark.parametrize("run_between", [[EIGHT], [], [NINE]])
def test_a_late_order_goes_out_although_its_file_is_archived(inbox, run_between):
    drop(inbox, orders=[order("a")], drivers=queues([EIGHT]))
    plan(inbox, [EIGHT])
    drop(inbox, late=[order("late")])
    plan(inbox, run_between, at("08:10")).source.zones()
    assert states(inbox)["late"][0] == "waiting"
    shutil.rmtree(inbox / "inbox")
    configure(inbox)
    drop(inbox, later=queues([TEN]))
    plan(inbox, [TEN], at("09:10"))
    assert sent(inbox) == [("a", EIGHT), ("late", TEN)]


def test_a_row_taken_away_before_its_wave_is_withdrawn_and_that_is_recorded(morning):
    drop(morning, orders=[order("b")])
    plan(morning, [TEN])
    assert states(morning) == {"a": ("withdrawn", EIGHT), "b": ("planned", EIGHT)}
    told = rows(morning, "SELECT status, file, row FROM record WHERE id = 'a' ORDER BY entry")
    assert told == [("accepted", "orders.csv", 2), ("withdrawn", "orders.csv", 2)]


@pytest.mark.parametrize("later", [TEN, "2026-03-09T08:00"])
@pytest.mark.parametrize("file", ["orders", "another"])
def test_an_order_that_went_out_is_not_sent_again_when_its_row_is_redated(morning, later, file):
    (morning / "inbox" / "orders.csv").unlink()
    drop(morning, drivers=queues({*TODAY, later}), **{file: [order("a", later)]})
    plan(morning, [*TODAY, later], at("08:30"))
    assert sent(morning) == [("a", EIGHT)]
    assert states(morning) == {"a": ("planned", EIGHT)}
    assert "too late" in reason(morning, "a")
    assert rows(morning, "SELECT wave, status FROM orders") == [(EIGHT, "planned")]


def test_the_terminal_reports_an_edit_that_came_too_late(morning, command):
    drop(morning, orders=[order("a", TEN)])
    done = command("run", "--workspace", morning, "--day", DAY)
    assert done.status == 0
    assert f"Changed too late: order 'a' (orders.csv, row 2) went out in wave {EIGHT}" in done.out


def test_a_wave_that_is_moved_before_it_starts_has_one_plan(morning):
    moved = f"{DAY}T08:30"
    configure(morning, calendar={"first_wave": "08:30"})
    drop(morning, orders=[order("a", moved)], drivers=queues([moved]))
    assert plan(morning, [moved], at("07:00")).result.dropped == TODAY
    assert sent(morning) == [("a", moved)]
    assert rows(morning, "SELECT DISTINCT wave FROM zone_waves") == [(moved,)]


def test_a_new_time_zone_moves_the_waves_that_have_not_started(morning):
    configure(morning, calendar={"timezone": "Europe/London"})
    plan(morning, TODAY, at("07:00"))
    assert rows(morning, "SELECT wave, starts_at FROM dispatched_routes") == [(EIGHT, at("09:00"))]


@pytest.mark.parametrize("change", [{"timezone": "America/New_York"}, {"first_wave": "08:30"}])
def test_a_new_calendar_leaves_a_started_wave_and_its_rows_alone(morning, change):
    before = contents(morning, f"wave = '{EIGHT}'")
    configure(morning, calendar=change)
    keys = [wave.key for wave in Workspace.open(morning).settings.calendar.first_waves(3)]
    run = plan(morning, keys, at("08:10"))
    assert contents(morning, f"wave = '{EIGHT}'") == before
    assert sent(morning) == [("a", EIGHT)]
    assert not any(fault.startswith("orders.csv") for fault in run.source.faults())


@pytest.mark.parametrize(
    ("name", "depot", "state", "zone"),
    [
        ("NORTH", DEPOTS["north"], "planned", "NORTH"),
        ("uptown", DEPOTS["north"], "planned", "uptown"),
        (None, None, "planned", "south"),
    ],
)
def test_a_waiting_order_outlives_its_zone(inbox, name, depot, state, zone):
    drop(inbox, orders=[order("a")])
    plan(inbox, [EIGHT])
    rename_zone(inbox, "north", name, depot)
    drop(inbox, drivers=[driver | {"zone": zone} for driver in queues([NINE])])
    assert plan(inbox, TODAY, at("08:30")).source.faults() == []
    assert rows(inbox, "SELECT state, zone, wave FROM order_states") == [(state, zone, NINE)]


def test_a_waiting_order_with_no_zone_in_reach_is_reported(inbox):
    drop(inbox, orders=[order("a")])
    plan(inbox, [EIGHT])
    rename_zone(inbox, "south", None, None)
    rename_zone(inbox, "north", "paris", [48.85, 2.35])
    plan(inbox, TODAY, at("08:30"))
    assert states(inbox) == {"a": ("undeliverable", NINE)}
    assert reason(inbox, "a").startswith("its zone north is gone")


def test_a_day_that_was_never_run_is_reported_with_the_command_that_deals_with_it(
    inbox, tomorrow, command
):
    day, wave = tomorrow
    drop(inbox, old=[order("old")], old_drivers=queues([EIGHT]))
    done = command("run", "--workspace", inbox, "--day", day)
    assert done.status == 0 and f"`dzwp run --day {DAY} --move-on`" in done.out
    assert "leaving 1 order" in report_of(command, inbox, day)
    assert states(inbox)["old"] == ("waiting", EIGHT)

    done = command("run", "--workspace", inbox, "--day", DAY, "--move-on")
    assert f"goes out in {wave}: its wave started with no plan (old)" in done.out
    assert "never run" not in done.out
    assert sent(inbox) == [("a", wave), ("old", wave)]
    command("run", "--workspace", inbox, "--day", DAY)
    assert sent(inbox) == [("a", wave), ("old", wave)]


def test_a_person_may_plan_a_past_day_and_is_told_that_it_is_past(inbox, command):
    drop(inbox, orders=[order("a")], drivers=queues([EIGHT]))
    done = command("run", "--workspace", inbox, "--day", DAY)
    assert f"Planned in the past, and counted as driven and owed: {EIGHT}." in done.out
    assert sent(inbox) == [("a", EIGHT)]


def test_an_unattended_run_moves_on_from_a_started_wave_with_no_plan(inbox):
    drop(inbox, orders=[order("a")], drivers=queues(TODAY))
    plan(inbox, TODAY, at("08:01"), move_on=True)
    assert sent(inbox) == [("a", NINE)]
    sql = "SELECT status FROM zone_waves WHERE wave = ? AND zone = 'north'"
    assert rows(inbox, sql, EIGHT) == [("missed",)]


def two_routes(root, zone):
    """Ann's route of 08:00 takes an hour and a half. She is first for 09:00 too, and Bob second."""
    first = sign_ups(EIGHT, [9])[0] | {"driver_id": "ann"}
    ann, bob = sign_ups(NINE, [9, 9], zone)
    drop(
        root,
        orders=[order("long", service_minutes=88), *orders(NINE, [1], zone)],
        drivers=[first, ann | {"driver_id": "ann"}, bob | {"driver_id": "bob"}],
    )


def drives(root, wave):
    sql = "SELECT driver_id FROM dispatched_routes WHERE scenario = 'base' AND wave = ?"
    return [driver for (driver,) in rows(root, sql, wave)]


@pytest.mark.parametrize("zone", DEPOTS)
def test_a_driver_who_is_still_out_is_passed_over_unless_there_is_grace(inbox, zone):
    two_routes(inbox, zone)
    plan(inbox, TODAY)
    assert drives(inbox, NINE) == ["bob"]
    [(why,)] = rows(inbox, "SELECT reason FROM drivers WHERE reason IS NOT NULL")
    assert why.startswith(f"still out on their route of {EIGHT} in north")
    plan(configure(inbox, dispatch={"grace_minutes": 60}), TODAY)
    assert drives(inbox, NINE) == ["ann"]


def test_planning_the_past_keeps_a_driver_free_for_the_route_that_they_drove_next(inbox):
    two_routes(inbox, "north")
    plan(inbox, [NINE])
    plan(inbox, [EIGHT], at("09:30"))
    assert (drives(inbox, EIGHT), drives(inbox, NINE)) == ([], ["ann"])
    assert states(inbox)["long"][0] == "waiting"


def test_simulated_drivers_are_never_on_two_routes_at_once(sample):
    plan(configure(sample, calendar={"wave_minutes": 360}, dispatch={"speed_kmh": 0.5}), [EIGHT])
    keys = [wave.key for wave in Workspace.open(sample).settings.calendar.first_waves(3)]
    plan(sample, keys)
    overlaps = """
        SELECT count(*) FROM dispatched_routes a JOIN dispatched_routes b USING (driver_id)
        WHERE a.starts_at < b.starts_at
        AND b.starts_at < a.starts_at + to_seconds(60 * a.minutes)"""
    assert rows(sample, overlaps) == [(0,)]
    assert rows(sample, "FROM drivers WHERE reason LIKE 'still out%'")


@pytest.mark.parametrize(
    ("sizes", "capacities", "going"),
    [
        ([6, 6, 1, 1, 1], [10], [0, 2, 3, 4]),
        ([6, 3, 3, 1, 1], [10], [0, 1, 3]),
        ([6, 6, 6, 5, 4, 4, 1], [10, 10], [0, 1, 4, 5]),
    ],
)
def test_a_later_order_may_use_room_that_an_earlier_one_cannot(inbox, sizes, capacities, going):
    drop(inbox, orders=orders(EIGHT, sizes), drivers=sign_ups(EIGHT, capacities))
    plan(inbox, [EIGHT])
    assert sent(inbox) == [(f"north-08-{n}", EIGHT) for n in going]


def test_the_terminal_gives_each_unserved_order_its_own_reason(inbox, command, set_clock):
    set_clock(at("07:00"))
    drop(inbox, orders=orders(EIGHT, [6, 6, 15, 99]), drivers=sign_ups(EIGHT, [10]))
    drop(inbox, vans=sign_ups(WAVES[3], [20]))
    out = command("run", "--workspace", inbox, "--waves", 1).out
    lines = {line[line.rindex("(") + 1 : -1]: line for line in out.splitlines() if "(north" in line}
    assert "could not take it" in lines["north-08-1"]
    assert "waiting" in lines["north-08-2"] and "could not take" not in lines["north-08-2"]
    assert "undeliverable: it is larger than any vehicle" in lines["north-08-3"]


def test_a_clock_that_is_set_back_a_little_unlocks_nothing(morning):
    plan(morning, TODAY, at("08:02"))
    drop(morning, orders=[order("a", NINE)])
    plan(morning, TODAY, at("07:55"))
    assert sent(morning) == [("a", EIGHT)]


def test_a_wave_that_starts_during_the_search_keeps_the_plan_that_its_drivers_saw(
    morning, monkeypatch
):
    drop(morning, late=[order("late")])
    workspace, clock, search = Workspace.open(morning), [at("07:59")], SearchCache.search
    monkeypatch.setattr(SearchCache, "search", lambda *a: clock.append(at("08:01")) or search(*a))
    run = Run(workspace, workspace.settings.calendar.first_waves(3), clock=lambda: clock[-1])
    run.plan()
    run.publish()
    assert sent(morning) == [("a", EIGHT), ("late", NINE)]
