"""Events that are bad rows, or that do not count as they stand. Nothing is passed over."""

from datetime import timedelta

import pytest

from dzwp_assets.dispatch.decisions import dismiss
from dzwp_assets.workspace import Workspace
from solver import InputError
from tests.dzwp_assets.dispatch.morning import (
    EIGHT,
    NINE,
    TEN,
    TODAY,
    entry_of,
    faults,
    happen,
    of_driver,
    of_order,
    routes,
    state,
    take_back,
    told,
)
from tests.support import (
    DAY,
    WAVES,
    at,
    configure,
    drop,
    orders,
    plan,
    rows,
    sign_ups,
)


def test_an_event_for_an_unknown_order_is_reported_and_applies_when_it_turns_up(morning):
    happen(
        morning,
        "07:00",
        of_order("new-0", "cancelled", "06:55"),
        of_driver("x", "no_show", "07:00"),
    )
    problems = "SELECT problem FROM events WHERE problem NOT NULL ORDER BY ALL"
    unknown = ("no such driver has signed up for that wave",)
    assert rows(morning, problems) == [unknown, ("no such order has been received",)]
    drop(morning, more=orders(NINE, [1], prefix="new"))
    plan(morning, TODAY, at("07:10"))
    assert state(morning, "new-0")[0] == "cancelled" and routes(morning, NINE) == {}
    assert rows(morning, problems) == [unknown]


def test_the_dispatcher_is_told_of_just_the_events_that_do_not_count_as_they_stand(morning):
    named, unnamed, misnamed = routes(morning)["north-d0"]
    happen(
        morning,
        "08:50",
        of_order(named, "delivered", "08:10", driver_id="north-d0"),
        of_order(unnamed, "failed", "08:11"),
        of_order(misnamed, "delivered", "08:12", driver_id="at-09"),
        of_order("unheard-of", "delivered", "08:13"),
        of_driver("x", "no_show", "08:14"),
    )
    *lines, remedy = told(morning, at("08:51"))
    assert [line.partition("): ")[2] for line in lines] == [
        "that driver did not have the order; it counts for north-d0.",
        "no such order has been received.",
        "no such driver has signed up for that wave.",
    ]
    assert "dzwp undo" in remedy and "dzwp dismiss" in remedy


@pytest.mark.parametrize("in_one_file", [True, False])
def test_an_event_that_is_told_again_of_another_driver_is_rejected(morning, in_one_file):
    order = routes(morning)["north-d0"][0]
    told = [of_order(order, "delivered", "08:10", driver_id=d) for d in ("north-d0", "north-d1")]
    for batch in [told] if in_one_file else [told[:1], told[1:]]:
        happen(morning, "08:20", *batch)
    assert state(morning, order) == ("delivered", EIGHT, "north-d0")
    [([fault],)] = rows(morning, "SELECT faults FROM inbox_files WHERE file = 'events.csv'")
    assert "has been told of driver 'north-d0'" in fault
    happen(morning, "08:25", told[0])
    assert rows(morning, "SELECT sum(len(faults)) FROM inbox_files") == [(0,)]


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (of_order("a", "picked up", "08:00"), "status 'picked up' is not one of delivered"),
        (of_order("a", "no_show", "08:00"), "driver_id is missing"),
        (of_order("a", "failed", "soon"), "is not a date and time"),
        (of_driver("d", "no_show", "08:00", wave=""), "has no wave"),
        (of_order("a", "failed", "08:00", tip=2), "goes with the status delivered only"),
        (of_order("a", "delivered", "08:00", tip=-2), "tip '-2' should be greater"),
    ],
)
def test_a_bad_event_is_named(inbox, event, cause):
    drop(inbox, events=[event])
    [fault] = plan(inbox, [EIGHT]).source.faults()
    assert fault.startswith("events.csv, row 2") and cause in fault


def test_with_daily_numbers_an_event_is_for_its_own_days_order(inbox):
    configure(inbox, inbox={"order_ids": "daily"})
    drop(inbox, orders=[o | {"order_id": 7} for w in (EIGHT, WAVES[3]) for o in orders(w, [1])])
    happen(inbox, "07:00", of_order(7, "cancelled", "06:00"))
    assert rows(inbox, "SELECT order_id, state FROM order_states ORDER BY ALL") == [
        (f"{DAY}/7", "cancelled"),
        ("2026-03-03/7", "waiting"),
    ]


@pytest.mark.parametrize("typed", [f"{DAY} 20:05", "2027-03-02 08:05", f"{DAY} 08:16"])
def test_an_event_that_is_dated_ahead_is_a_bad_row(morning, typed):
    before = routes(morning)
    happen(morning, "08:10", of_driver("north-d0", "no_show", "08:05") | {"at": typed})
    [fault] = faults(morning)
    assert "events.csv, row 2" in fault and "more than 5 minutes after" in fault
    assert routes(morning) == before and rows(morning, "FROM events") == []


def test_a_senders_clock_may_be_a_few_minutes_ahead(morning):
    happen(morning, "08:10", of_driver("north-d0", "no_show", "08:13"))
    assert faults(morning) == [] and "north-d0" not in routes(morning)


def test_an_event_that_was_dated_ahead_stays_bad_when_its_time_comes(morning):
    happen(morning, "08:10", of_driver("north-d0", "no_show", "08:30"))
    drop(morning, more=orders(TEN, [1]))  # Files with faults are read again beside it.
    plan(morning, TODAY, at("08:40"), move_on=True)
    assert len(faults(morning)) == 1 and "north-d0" in routes(morning)


def test_a_failure_whose_time_is_corrected_counts_once(morning):
    order = routes(morning)["north-d0"][0]
    happen(morning, "08:10", of_order(order, "failed", "20:05"))
    happen(morning, "08:11", of_order(order, "failed", "08:05"))
    plan(morning, TODAY, at("20:10"), move_on=True)
    assert rows(morning, "SELECT wave FROM outcomes WHERE outcome = 'failed'") == [(EIGHT,)]
    assert state(morning, order) == ("planned", NINE, "at-09")


@pytest.mark.parametrize("status", ["no_show", "withdrawn"])
def test_a_drop_out_from_before_the_sign_up_is_reported(morning, status):
    happen(morning, "08:10", of_driver("north-d0", status, "03:05"))
    assert "dated before the driver signed up" in told(morning, at("08:11"))[0]
    assert "north-d0" in routes(morning)


def test_a_driver_who_withdraws_and_signs_up_again_gets_no_notice(morning):
    happen(morning, "06:10", of_driver("north-d0", "withdrawn", "06:05"))
    again = sign_ups(EIGHT, [3, 3])
    drop(morning, drivers=[again[0] | {"signed_up_at": f"{DAY} 06:30"}, again[1]])
    plan(morning, TODAY, at("06:40"))
    assert "north-d0" in routes(morning)
    assert rows(morning, "SELECT problem FROM events") == [(None,)]


def test_a_notice_stays_until_it_is_dismissed_and_that_can_be_undone(morning):
    happen(morning, "08:10", of_order("unheard-of", "delivered", "08:05"))
    entry, later = entry_of(morning, "delivered"), at("08:00") + timedelta(9)
    assert f"entry {entry}): no such order" in told(morning, later)[0]
    ledger = Workspace.open(morning).ledger
    dismissal = dismiss(ledger, entry, at("08:11"))
    with pytest.raises(InputError, match="dismissed already"):
        dismiss(ledger, entry, at("08:11"))
    plan(morning, [], at("08:12"))
    assert told(morning, later) == []
    assert rows(morning, "SELECT dismissed, problem NOT NULL FROM events") == [(True, True)]
    take_back(morning, "08:13", dismissal)
    assert "no such order" in told(morning, later)[0]


@pytest.fixture
def midnight(inbox):
    """Each day has an order 17. Today's goes out at 23:30, and tomorrow's at 22:30."""
    late = {"first_wave": "22:30", "waves_per_day": 2}
    configure(inbox, inbox={"order_ids": "daily"}, calendar=late)
    waves = [f"{DAY}T23:30", "2026-03-03T22:30"]
    placed = [order | {"order_id": 17} for wave in waves for order in orders(wave, [1])]
    drop(inbox, orders=placed, drivers=[d for wave in waves for d in sign_ups(wave, [5])])
    plan(inbox, waves)
    return inbox


@pytest.mark.parametrize(
    ("status", "states"),
    [
        ("delivered", ["delivered", "planned"]),
        ("failed", ["planned", "planned"]),
        # The route has ended by then, so this can only be for the order that is yet to go out.
        ("cancelled", ["planned", "cancelled"]),
    ],
)
def test_with_daily_numbers_an_event_is_for_the_order_on_the_road(midnight, status, states):
    drop(midnight, events=[{"order_id": 17, "status": status, "at": "2026-03-03 00:10"}])
    for max_km in 98, 99:  # so that the file is read twice
        plan(configure(midnight, inbox={"max_km": max_km}), [], at("00:12", "2026-03-03"))
    assert [
        s for (s,) in rows(midnight, "SELECT state FROM order_states ORDER BY order_id")
    ] == states
    day = "2026-03-03" if status == "cancelled" else DAY
    assert rows(midnight, "SELECT order_id, problem FROM events") == [(f"{day}/17", None)]
