"""The driver who did the work is paid, once, and pay that is closed never changes."""

import shutil
from datetime import timedelta
from decimal import Decimal

import pytest

from dzwp_assets.dispatch.decisions import adjust_pay, close_pay, undo
from dzwp_assets.workspace import Workspace
from solver import InputError
from tests.dzwp_assets.dispatch.morning import (
    EIGHT,
    TODAY,
    entry_of,
    happen,
    of_driver,
    of_order,
    owed,
    pay,
    routes,
    state,
    take_back,
    told,
)
from tests.support import (
    DAY,
    at,
    configure,
    drop,
    inserter_at,
    orders,
    plan,
    rows,
    sign_ups,
)

NEXT_DAY = "2026-03-03"
LINES = "FROM pay_lines WHERE scenario = 'base' AND day = ?::DATE ORDER BY ALL"


def test_a_colleague_who_is_named_is_paid_for_the_order_and_the_way(morning):
    own, theirs = routes(morning)["north-d0"], routes(morning)["north-d1"]
    swapped = [("north-d1", own), ("north-d0", theirs)]
    km = dict(rows(morning, "SELECT driver_id, km FROM dispatched_routes"))
    events = (
        of_order(order, "delivered", f"08:{10 + n}", driver_id=driver)
        for driver, route in swapped
        for n, order in enumerate(route)
    )
    happen(morning, "08:30", *events)
    assert routes(morning) == dict(swapped) and told(morning, at("08:31")) == []
    assert state(morning, own[0]) == ("delivered", EIGHT, "north-d1")
    mileage = dict(
        rows(morning, "SELECT driver_id, quantity FROM pay_lines WHERE item = 'mileage'")
    )
    assert mileage == pytest.approx({"north-d0": km["north-d1"], "north-d1": km["north-d0"]})


@pytest.mark.parametrize(("status", "amount"), [("delivered", 2), ("failed", 1)])
def test_a_driver_from_the_queue_who_helps_out_is_paid(morning, status, amount):
    order = routes(morning)["north-d0"][0]
    happen(morning, "08:30", of_order(order, status, "08:10", driver_id="north-d3"))
    assert pay(morning, "north-d3") == [(status, "outcome", amount)]
    assert pay(morning, "north-d0") == [("planned", "plan", 4)]


@pytest.mark.parametrize(("clock", "earned"), [("08:05", []), ("08:46", [Decimal("0.05")])])
def test_a_cancellation_is_paid_only_once_the_driver_was_due_to_leave(inbox, clock, earned):
    queue = [driver | {"available_from": "08:45"} for driver in sign_ups(EIGHT, [5])]
    drop(inbox, orders=orders(EIGHT, [1, 1]), drivers=queue)
    plan(inbox, TODAY)
    happen(inbox, clock, of_order("north-08-0", "cancelled", clock))
    assert [a for item, _, a in pay(inbox, "north-d0") if item == "cancelled"] == earned


def test_a_tip_goes_to_whoever_delivers_and_leaves_equity_alone(morning):
    lost, (failed, tipped, _) = routes(morning)["north-d0"][0], routes(morning)["north-d1"]
    tips = {lost: "3.00", failed: "1.50"}
    drop(morning, orders=[o | {"tip": tips.get(o["order_id"])} for o in orders(EIGHT, [1] * 6)])
    happen(morning, "08:02", of_driver("north-d0", "no_show", "08:01"))
    done = of_order(lost, "delivered", "08:20"), of_order(tipped, "delivered", "08:20")
    happen(morning, "08:30", of_order(failed, "failed", "08:29"), *done)
    shares = rows(morning, "FROM balances ORDER BY ALL")
    happen(morning, "08:31", done[1] | {"tip": "0.75"})
    sql = "SELECT order_id, driver_id, basis, amount FROM pay_lines WHERE item = 'tip' AND wave = ?"
    assert set(rows(morning, sql, EIGHT)) == {
        (lost, state(morning, lost)[2], "outcome", 3),
        (tipped, "north-d1", "outcome", Decimal("0.75")),
    }
    assert state(morning, lost)[2] != "north-d0"
    assert rows(morning, "FROM balances ORDER BY ALL") == shares


def test_a_line_is_rounded_once_however_many_orders_it_has(inbox):
    own = [order | {"pay": "0.105"} for order in orders(EIGHT, [1] * 3)]
    drop(configure(inbox, inbox={"decimal_mark": "."}), orders=own, drivers=sign_ups(EIGHT, [5]))
    plan(inbox, TODAY)
    assert pay(inbox, "north-d0") == [("planned", "plan", Decimal("0.32"))]


@pytest.fixture
def closed(morning):
    plan(morning, TODAY, now := at("18:00"))
    close_pay(Workspace.open(morning).ledger, now.date(), now.date(), now)
    plan(morning, [], now)
    return morning


def later(root, *events):
    drop(root, events=list(events))
    plan(root, [], at("07:00", "2026-03-05"))


def test_late_news_is_a_correction_that_names_the_order_and_its_day(closed):
    fixed, order = rows(closed, LINES, DAY), routes(closed)["north-d0"][0]
    later(closed, of_order(order, "failed", "08:05"))
    assert rows(closed, LINES, DAY) == fixed
    sql = "SELECT day::TEXT, driver_id, wave, order_id, amount, reason FROM pay_lines"
    assert rows(closed, f"{sql} WHERE item = 'correction'") == [
        (
            NEXT_DAY,
            "north-d0",
            EIGHT,
            order,
            -1,
            f"Order {order} of {DAY}: was planned, is now failed",
        )
    ]
    undo(inserter_at(closed, at("07:00", "2026-03-05")), entry_of(closed, "failed"))
    plan(closed, [], at("07:01", "2026-03-05"))
    assert rows(closed, LINES, DAY) == fixed and rows(closed, LINES, NEXT_DAY) == []


def test_news_that_changes_no_amount_makes_no_correction(closed):
    later(closed, *(of_order(order, "delivered", "08:30") for order in routes(closed)["north-d0"]))
    assert rows(closed, LINES, NEXT_DAY) == []


@pytest.mark.parametrize("news", ["no-show", "cancellation", "swap", "tip"])
def test_closed_pay_and_its_corrections_add_up_to_what_is_really_owed(
    closed, tmp_path, _morning, news
):
    order = routes(closed)["north-d0"][1]
    event = {
        "no-show": of_driver("north-d0", "no_show", "08:05"),
        "cancellation": of_order(order, "cancelled", "08:02"),
        "swap": of_order(order, "delivered", "08:30", driver_id="north-d1"),
        "tip": of_order(order, "delivered", "08:30", tip=2),
    }[news]
    fixed, never_closed = rows(closed, LINES, DAY), shutil.copytree(_morning, tmp_path / "open")
    totals = (
        "SELECT driver_id, sum(amount) FROM pay_lines GROUP BY 1 HAVING sum(amount) != 0 ORDER BY 1"
    )
    for root in closed, never_closed:
        later(root, event)
    assert rows(closed, LINES, DAY) == fixed and rows(closed, LINES, NEXT_DAY)
    assert rows(closed, totals) == rows(never_closed, totals)


def test_a_correction_that_is_closed_in_turn_never_changes(closed):
    ledger, now = Workspace.open(closed).ledger, at("08:00", "2026-03-05")
    later(closed, of_order(routes(closed)["north-d0"][0], "failed", "08:05"))
    close_pay(ledger, now.date() - timedelta(1), now.date(), now)
    undo(inserter_at(closed, now), entry_of(closed, "failed"))
    plan(closed, [], now)
    assert (owed(closed, NEXT_DAY), owed(closed, "2026-03-05")) == (
        {"north-d0": -1},
        {"north-d0": 1},
    )


def test_an_adjustment_is_on_the_first_open_statement_and_can_be_undone(closed):
    ledger, now = Workspace.open(closed).ledger, at("19:00")
    entry, day = adjust_pay(ledger, "north-d2", Decimal("-1.5"), "parking", "EUR", now.date(), now)
    plan(closed, [], now)
    sql = "SELECT day, driver_id, item, amount, reason FROM pay_lines WHERE wave IS NULL"
    assert rows(closed, sql) == [(day, "north-d2", "adjustment", Decimal("-1.50"), "parking")]
    assert str(day) == NEXT_DAY
    take_back(closed, "19:01", entry)
    assert rows(closed, sql) == []


@pytest.mark.parametrize(
    ("driver", "amount", "reason", "fault"),
    [
        ("nobody", "1", "why", "no driver 'nobody'"),
        ("north-d0", "0", "why", "no amount"),
        ("north-d0", "NaN", "why", "no amount"),
        ("north-d0", "1.005", "why", "more decimals"),
        ("north-d0", "1", " ", "--reason"),
    ],
)
def test_a_doubtful_adjustment_is_refused(morning, driver, amount, reason, fault):
    ledger, now = Workspace.open(morning).ledger, at("19:00")
    with pytest.raises(InputError, match=fault):
        adjust_pay(ledger, driver, Decimal(amount), reason, None, now.date(), now)


@pytest.mark.parametrize(("days", "fault"), [(1, "after today"), (0, "has not started")])
def test_pay_is_not_closed_ahead_of_the_work(morning, days, fault):
    now = at("07:00")
    with pytest.raises(InputError, match=fault):
        close_pay(Workspace.open(morning).ledger, now.date() + timedelta(days), now.date(), now)


@pytest.mark.parametrize(
    ("currency", "earned", "correction"), [("JPY", "986", "-493"), ("KWD", "986.444", "-493.222")]
)
def test_amounts_follow_the_currencys_minor_unit(inbox, currency, earned, correction):
    configure(inbox, dispatch={"currency": currency, "pay_rate": 986.4444})
    drop(inbox, orders=orders(EIGHT, [1]), drivers=sign_ups(EIGHT, [5]))
    plan(inbox, TODAY, now := at("18:00"))
    assert pay(inbox, "north-d0") == [("planned", "plan", Decimal(earned))]
    close_pay(Workspace.open(inbox).ledger, now.date(), now.date(), now)
    later(inbox, of_order("north-08-0", "failed", "08:05"))
    assert owed(inbox, NEXT_DAY) == {"north-d0": Decimal(correction)}
    behind = "SELECT item, order_id, quantity FROM pay_orders"
    assert rows(inbox, behind) == [("planned", "north-08-0", 986.4444)]
