"""A shop's export that says, later on, that an order was delivered or refunded."""

import pytest

from tests.dzwp_assets.dispatch.morning import EIGHT, TODAY, faults, pay, state
from tests.support import at, drop, orders, plan, rows

ORDER = "north-08-0"


def export(root, clock, **cells):
    first, *others = orders(EIGHT, [1] * 6)
    drop(root, orders=[first | cells, *others])
    plan(root, TODAY, at(clock))
    assert faults(root) == []


@pytest.mark.parametrize(
    ("clock", "cells"),
    [
        ("08:01", {"status": "delivered"}),
        ("08:01", {"status": "completed", "lat": "", "lng": ""}),
        ("12:00", {"status": "refunded"}),
        ("12:00", {"cancelled_at": "2026-03-02 11:30"}),
    ],
)
def test_an_order_that_has_gone_out_stays_so_and_is_paid(morning, clock, cells):
    sql = "SELECT state, reason, driver_id FROM order_states WHERE order_id = ?"
    [before] = rows(morning, sql, ORDER)
    earned = pay(morning, before[2])
    export(morning, clock, **cells)
    assert rows(morning, sql, ORDER) == [before] and pay(morning, before[2]) == earned


@pytest.mark.parametrize(
    ("clock", "status", "becomes"),
    [("07:00", "delivered", "withdrawn"), ("08:01", "refunded", "cancelled")],
)
def test_one_that_is_over_before_its_driver_gets_there_is_taken_out(
    morning, clock, status, becomes
):
    export(morning, clock, status=status)
    assert state(morning, ORDER)[0] == becomes
    export(morning, "12:00", status=status, notes="read again")
    assert state(morning, ORDER)[0] == becomes
