"""What the ledger's file itself guarantees, whatever the code above it does."""

import sqlite3
from decimal import Decimal

import pytest

from dzwp_assets.ledger.entries import Decision, append, decision_entry, last_entry
from dzwp_assets.ledger.erasure import without_cells
from dzwp_assets.ledger.pay import rounded
from dzwp_assets.ledger.routes import add_route, find_attempts, find_routes
from dzwp_assets.workspace import Workspace
from tests.support import BEFORE, WAVES, drop, orders, plan, sign_ups


@pytest.fixture
def ledger(inbox):
    drop(inbox, orders=orders(WAVES[0], [1]), drivers=sign_ups(WAVES[0], [5]))
    return plan(inbox, WAVES[:1]).workspace.ledger


def test_entries_and_pay_can_be_neither_changed_nor_deleted(ledger):
    for table, column in ("entries", "size"), ("pay_entries", "amount"):
        for sql in f"DELETE FROM {table}", f"UPDATE {table} SET {column} = 9":
            with pytest.raises(sqlite3.IntegrityError, match="never"):
                ledger.execute(sql)


def test_an_order_cannot_have_a_second_open_attempt(ledger):
    [route], [attempt] = find_routes(ledger, "true"), find_attempts(ledger, "true")
    with pytest.raises(sqlite3.IntegrityError, match="UNIQUE"):
        add_route(ledger, route._replace(route=None), [{"place": 1, "order": attempt.order}])
    assert find_routes(ledger, "true") == [route]


def test_a_transaction_that_fails_leaves_nothing_even_of_those_inside_it(inbox):
    ledger = Workspace.open(inbox).ledger
    with pytest.raises(KeyboardInterrupt), ledger.writing():
        assert append(ledger, [decision_entry(Decision.FORCE, BEFORE)]) == [0]
        raise KeyboardInterrupt
    assert last_entry(ledger) == -1


@pytest.mark.parametrize(
    ("amount", "cents"),
    [(1.005, 101), (0.35 * 0.5, 18), (-0.125, -13), (1.00499, 100), (Decimal("2.50"), 250)],
)
def test_amounts_are_rounded_halves_up_whatever_their_floats_noise(amount, cents):
    assert rounded(amount, 2) * 100 == cents


@pytest.mark.parametrize(
    ("cause", "masked"),
    [
        ("size '+49 30 5550144' is not a number", "size '…' is not a number"),
        ('zone "O\'Neill" is not one of north', "zone '…' is not one of north"),
        (f"size {'Ann Lee, ' * 20!r:.60} is not a number", "size '…' is not a number"),
        ("lat 2135550144 and lng 13.4 look swapped", "lat … and lng 13.4 look swapped"),
    ],
)
def test_a_fault_loses_its_cells_and_keeps_its_place(cause, masked):
    place = "20260302.xlsx, sheet 'Mon', row 2 (order '00712345'): "
    assert without_cells(place + cause) == place + masked
