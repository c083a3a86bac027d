"""The oracle notices faults that are planted in dispatch, and passes the same story without."""

import subprocess
import sys
from pathlib import Path

import pytest

from dzwp_assets.dispatch import (
    amend,
    calls,
    decisions,
    force,
    outcomes,
    reassign,
    record,
    steering,
    urgent,
)
from dzwp_assets.ledger import pay
from dzwp_assets.planning import inputs
from dzwp_assets.planning.inputs import InputBuilder
from tests.simulation.morning import EIGHT, NINE, moment
from tests.simulation.platform import FIRST_DAY, Event

ROOT = Path(__file__).parents[2]


def a_plan(morning):
    morning.order("a", "b")
    morning.sign_up("ann", "bob")
    return morning.run("07:00")


def a_no_show(morning):
    faults = a_plan(morning)
    morning.no_show("ann", "08:05")
    return faults + morning.run("08:10")


def a_late_cancellation(morning):
    faults = a_plan(morning)
    morning.report("cancelled", "a", "08:01")
    return faults + morning.run("08:02")


def a_cancellation_before_a_late_start(morning):
    morning.order("a", "b")
    morning.sign_up("ann", available_from="08:45")
    faults = morning.run("07:00")
    morning.report("cancelled", "a", "08:05")
    return faults + morning.run("08:06")


def a_swap(morning):
    faults = a_plan(morning)
    morning.report("delivered", "a", "08:05", by="bob")
    return faults + morning.run("08:06")


def force_after_a_delivery(morning):
    faults = a_plan(morning)
    morning.report("delivered", "a", "08:01")
    faults += morning.run("08:02")
    morning.platform.pay_rate = 1.0
    return faults + morning.run("08:03", force=True)


def a_failure_after_closing(morning):
    faults = a_plan(morning) + morning.run("11:00")
    assert morning.close(FIRST_DAY)
    morning.report("failed", "a", "08:05")
    return faults + morning.run("11:05")


def a_long_route(morning):
    morning.order("a", minutes=90)
    morning.order("b", wave=NINE)
    morning.sign_up("ann")
    morning.sign_up("ann", "bob", wave=NINE)
    return morning.run("07:00")


def an_undo(morning):
    faults = a_late_cancellation(morning)
    morning.undo_last_event("08:03")
    return faults + morning.run("08:03")


def a_move(morning):
    faults = a_plan(morning)
    assert morning.move(["a"], "bob")
    return faults + morning.run("07:00")


def an_order_after_the_cutoff(morning):
    morning.platform.cutoff_minutes = 15
    faults = a_plan(morning)
    morning.order("c", size=1)
    return faults + morning.run("07:50")


def a_breakdown(morning):
    faults = a_plan(morning)
    morning.report("delivered", "a", "08:01")
    morning.platform.events["events.csv"].append(
        Event("", "ann", EIGHT, "withdrawn", moment("08:02"))
    )
    return faults + morning.run("08:03")


def wrap(monkeypatch, owner, name, change):
    """Make a function's result pass through ``change``, which also gets the arguments."""
    real = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args: change(real(*args), *args))


def reverse_the_queue(monkeypatch):
    wrap(monkeypatch, InputBuilder, "queue", lambda queue, *_: queue[::-1])


def call_nobody(monkeypatch):
    wrap(monkeypatch, calls, "called_at", lambda driver, *_: driver._replace(reason="asleep"))


def pay_no_cancellation(monkeypatch):
    def unpaid(attempt, *_):
        return attempt._replace(share=0.0) if attempt.outcome == "cancelled" else attempt

    wrap(monkeypatch, outcomes, "_not_worked", unpaid)


def pay_every_cancellation(monkeypatch):
    def paid(attempt, *_):
        return attempt._replace(share=0.25) if attempt.outcome == "cancelled" else attempt

    wrap(monkeypatch, outcomes, "_not_worked", paid)


def leave_cancellations_off_the_statement(monkeypatch):
    wrap(monkeypatch, amend, "price_route", lambda own, *_: [a for a in own if a.rate != 0.25])


def pay_the_planned_driver(monkeypatch):
    monkeypatch.setattr(record, "_paid_to", lambda ledger, attempt, driver_id: attempt)


def call_at_the_time_of_the_event(monkeypatch):
    def backdated(call, *_):
        return call and call._replace(at=call.attempts[0].at)

    wrap(monkeypatch, reassign.Reassigner, "_next_call", backdated)


def tell_no_driver_of_a_change(monkeypatch):
    real = amend.add_revision

    def add_revision(ledger, revision, stops):
        if revision["change"] == "new":
            real(ledger, revision, stops)

    monkeypatch.setattr(amend, "add_revision", add_revision)


def reprice_by_force(monkeypatch):
    real = force.recall

    def recall(ledger, *args):
        ledger.execute("""UPDATE attempts SET "order" = json_set("order", '$.pay', 4.0)""")
        real(ledger, *args)

    monkeypatch.setattr(force, "recall", recall)


def book_on_a_closed_day(monkeypatch):
    monkeypatch.setattr(pay, "first_open_day", lambda ledger, day: day)


def forget_earlier_routes(monkeypatch):
    monkeypatch.setattr(inputs, "still_out", lambda *_: None)


def settle_nothing_after_an_undo(monkeypatch):
    monkeypatch.setattr(decisions, "settle_subjects", lambda *_: None)


def only_record_a_move(monkeypatch):
    monkeypatch.setattr(steering, "make_move", lambda *_: None)


def let_no_late_order_wait(monkeypatch):
    monkeypatch.setattr(urgent, "_may_wait", lambda *_: False)


def fetch_parcels_from_elsewhere(monkeypatch):
    wrap(monkeypatch, reassign, "parcel_place", lambda place, *_: place._replace(lng=13.41))


PLANTED = [
    (reverse_the_queue, a_plan, "rule 6: bob is called"),
    (call_nobody, a_no_show, "rule 6: nobody takes over"),
    (pay_no_cancellation, a_late_cancellation, "earns a share of 0.0"),
    (pay_every_cancellation, a_cancellation_before_a_late_start, "earns a share of 0.25"),
    (leave_cancellations_off_the_statement, a_late_cancellation, "is owed"),
    (pay_the_planned_driver, a_swap, "names the colleague bob"),
    (call_at_the_time_of_the_event, a_no_show, "rule 5: bob's trip"),
    (tell_no_driver_of_a_change, a_late_cancellation, "has changed without a revision"),
    (reprice_by_force, force_after_a_delivery, "had its price changed"),
    (book_on_a_closed_day, a_failure_after_closing, "rule 4: pay was closed"),
    (forget_earlier_routes, a_long_route, "rule 2: ann's trip"),
    (settle_nothing_after_an_undo, an_undo, "came off its route for no reason"),
    (only_record_a_move, a_move, "a was moved to bob"),
    (let_no_late_order_wait, an_order_after_the_cutoff, "which no entry accounts for"),
    (fetch_parcels_from_elsewhere, a_breakdown, "where ann never was"),
]


@pytest.mark.parametrize(("plant", "story", "fault"), PLANTED)
def test_a_planted_fault_is_noticed(morning, monkeypatch, plant, story, fault):
    plant(monkeypatch)
    assert fault in "\n".join(story(morning))


@pytest.mark.parametrize("story", dict.fromkeys(story for _, story, _ in PLANTED))
def test_the_same_story_breaks_no_rule_without_the_fault(morning, story):
    assert story(morning) == []


def test_the_oracle_imports_nothing_of_dzwp():
    code = "import sys, tests.simulation.oracle; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert {"dzwp_assets", "warehouse", "solver"}.isdisjoint(loaded)
