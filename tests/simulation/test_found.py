"""These short stories once broke a rule."""

from datetime import timedelta

from dzwp_assets.dispatch.run import Run
from dzwp_assets.workspace import Workspace
from tests.simulation.morning import EIGHT, NINE
from tests.support import BEFORE, WAVES, drop, orders, plan, rows, sign_ups

FIRST, SECOND = KEYS = WAVES[:2]


def sent(root):
    return rows(root, "SELECT order_id, wave FROM route_stops WHERE scenario = 'base' ORDER BY ALL")


def test_a_repeat_does_not_replace_a_row_whose_file_cannot_be_read_for_a_while(inbox):
    first, drivers = orders(FIRST, [1], prefix="a"), sign_ups(FIRST, [10]) + sign_ups(SECOND, [10])
    drop(inbox, first=first, drivers=drivers)
    plan(inbox, KEYS)
    (inbox / "inbox" / "first.csv").write_bytes(b"order_id,\0\0")
    drop(inbox, second=orders(SECOND, [1], prefix="a"))
    assert "order_id is repeated in first.csv, row 2" in str(plan(inbox, KEYS).source.faults())
    assert sent(inbox) == [("a-0", FIRST)]

    (inbox / "inbox" / "first.csv").unlink()
    assert plan(inbox, KEYS).source.faults() == []
    assert sent(inbox) == [("a-0", SECOND)]


def test_a_wave_that_starts_between_commit_and_publication_keeps_the_issued_plan(inbox):
    drop(inbox, orders=orders(FIRST, [1]), drivers=sign_ups(FIRST, [10]) + sign_ups(SECOND, [10]))
    plan(inbox, KEYS)
    drop(inbox, orders=orders(FIRST, [1, 2]))
    workspace, times = Workspace.open(inbox), [BEFORE]
    waves = [workspace.settings.calendar.wave(key) for key in KEYS]
    run = Run(workspace, waves, clock=lambda: times[-1])
    run.plan()
    times.append(waves[0].starts_at + timedelta(seconds=1))
    run.publish()
    assert sent(inbox) == [("north-08-0", FIRST), ("north-08-1", FIRST)]


def test_a_driver_who_is_passed_over_for_a_take_over_has_a_reason(morning):
    morning.order("a")
    morning.sign_up("ann")
    morning.sign_up("bob", capacity=2)
    morning.sign_up("cy")
    assert morning.run("07:00") == []
    morning.no_show("ann", "08:05")
    assert morning.run("08:06") == []
    assert morning.routes() == {(EIGHT, "cy"): ["a"]}


def test_a_colleague_whose_sign_up_comes_with_their_delivery_is_paid(morning):
    morning.order("a")
    morning.sign_up("ann")
    assert morning.run("07:00") == []
    morning.sign_up("bob")
    morning.report("delivered", "a", "08:05", by="bob")
    assert morning.run("08:06") == []
    assert morning.routes() == {(EIGHT, "bob"): ["a"]}


def test_an_undo_that_lengthens_a_route_takes_back_its_drivers_next_one(morning):
    morning.order("a", "b", minutes=45)
    morning.order("c", wave=NINE)
    morning.sign_up("ann")
    morning.sign_up("ann", "bob", wave=NINE)
    assert morning.run("07:00") == []
    morning.report("cancelled", "b", "08:05")
    assert morning.run("08:06") == []
    morning.undo_last_event("09:01")
    assert morning.run("09:01") == []
    assert morning.routes() == {(EIGHT, "ann"): ["a", "b"], (NINE, "bob"): ["c"]}


def test_a_delivery_shows_although_force_gave_its_driver_the_order_again(morning):
    morning.order("a")
    morning.sign_up("ann")
    assert morning.run("07:00") == []
    morning.order("b")
    assert morning.run("08:02", force=True) == []
    morning.report("delivered", "a", "08:01")
    assert morning.run("08:10") == []


def test_a_second_trip_leaves_after_the_first_even_if_a_report_is_too_early(morning):
    morning.order("a", "b")
    morning.sign_up("ann", available_from="08:45")
    assert morning.run("07:00") == []
    morning.report("delivered", "a", "08:00")
    assert morning.run("08:00", force=True) == []
    assert morning.routes() == {(EIGHT, "ann"): ["a", "b"]}


def test_a_no_shows_order_that_somebody_delivered_is_not_postponed(morning):
    morning.order("a")
    morning.sign_up("ann")
    assert morning.run("07:00") == []
    morning.no_show("ann", "08:05")
    morning.report("delivered", "a", "08:05")
    assert morning.run("08:06") == []
    assert morning.oracle.view.orders[EIGHT, "a"]["status"] == "cancelled"


def test_a_second_force_pays_nobody_who_lost_the_order_at_the_first(morning):
    morning.order("a")
    morning.sign_up("ann", "bob")
    assert morning.run("07:00") == []
    del morning.platform.files["drivers.csv"][0]
    assert morning.run("08:01", force=True) == []
    morning.report("delivered", "a", "08:10", by="bob")
    morning.order("b")
    assert morning.run("08:20", force=True) == []
    assert morning.routes() == {(EIGHT, "bob"): ["a", "b"]}


def test_a_late_sign_up_who_takes_over_is_paid_for_a_colleagues_order_too(morning):
    morning.order("a", "b", size=7)
    morning.sign_up("ann", "bob")
    assert morning.run("07:00") == []
    [kept] = morning.routes()[EIGHT, "ann"]
    morning.sign_up("cy")
    morning.no_show("bob", "08:05")
    assert morning.run("08:06", waves=[NINE]) == []
    morning.report("delivered", kept, "08:10", by="cy")
    assert morning.run("08:11", waves=[NINE]) == []
    assert list(morning.routes()) == [(EIGHT, "cy")]


def test_a_take_over_with_too_little_room_takes_the_order_that_came_first(morning):
    morning.order("z", "a")
    morning.sign_up("ann")
    morning.sign_up("bob", capacity=4)
    assert morning.run("07:00") == []
    morning.no_show("ann", "08:05")
    assert morning.run("08:06") == []
    assert morning.routes() == {(EIGHT, "bob"): ["z"]}


def test_force_keeps_the_queue_of_a_closed_zone_that_has_finished_work(morning):
    morning.order("a")
    morning.sign_up("ann", "bob")
    assert morning.run("07:00") == []
    morning.report("delivered", "a", "08:05")
    morning.platform.depots = {"south": (52.45, 13.4)}
    assert morning.run("08:06", force=True) == []
    assert list(morning.oracle.view.drivers) == [(EIGHT, "ann"), (EIGHT, "bob")]


def test_work_is_shown_that_is_reported_after_force_has_dropped_its_closed_zone(morning):
    morning.order("a")
    morning.sign_up("ann")
    assert morning.run("07:00") == []
    morning.platform.depots = {"south": (52.45, 13.4)}
    assert morning.run("08:06", force=True) == []
    morning.report("delivered", "a", "08:05")
    assert morning.run("08:10") == []
    assert morning.routes() == {(EIGHT, "ann"): ["a"]}


def test_an_order_is_not_taken_over_once_late_news_has_used_up_its_attempts(morning):
    morning.order("a")
    morning.sign_up("ann")
    morning.sign_up("bob", "cy", "di", wave=NINE)
    assert morning.run("07:00") == []
    morning.report("failed", "a", "08:05")
    assert morning.run("08:30") == []
    morning.no_show("bob", "09:01", wave=NINE)
    assert morning.run("09:02") == []
    morning.report("failed", "a", "09:01", by="bob")
    morning.no_show("cy", "09:10", wave=NINE)
    assert morning.run("09:11") == []
    assert morning.oracle.view.states["a"]["state"] == "failed"
    assert morning.routes() == {(EIGHT, "ann"): ["a"], (NINE, "bob"): ["a"]}
