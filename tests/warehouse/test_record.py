"""A record of several parts, of which a run reads only some whole."""

import shutil

import polars as pl
import pytest

from tests.support import AFTER, WAVES, drop, orders, plan, rows, sign_ups
from warehouse.store import record
from warehouse.store.record import Record, latest_of
from warehouse.store.store import Store


@pytest.fixture
def yesterday(inbox, monkeypatch):
    """Three orders went out and their files were archived. Each part has two entries."""
    monkeypatch.setattr(record, "_PART_ENTRIES", 2)
    drop(inbox, orders=orders(WAVES[0], [1, 2, 3]), drivers=sign_ups(WAVES[0], [10]))
    plan(inbox, WAVES[:1])
    for file in (inbox / "inbox").iterdir():
        file.unlink()
    plan(inbox, WAVES[:1], AFTER)
    return inbox


def test_the_latest_entries_keep_the_order_in_which_their_keys_came():
    entries = pl.DataFrame({"entry": range(6), "key": list("abcbda")})
    assert latest_of(entries).rows() == [(5, "a"), (3, "b"), (2, "c"), (4, "d")]


def test_entries_come_whole_from_any_parts_in_the_order_asked_for(yesterday):
    opened = Record.open(Store(yesterday))
    found = opened.whole(opened.outline.rows.reverse()).select("entry", "id", "size").rows()
    assert found == rows(yesterday, "SELECT entry, id, size FROM record ORDER BY 1 DESC")


def test_a_later_day_reads_no_old_part_whole_yet_knows_an_old_order(yesterday):
    later = "2026-03-09T08:00"
    drop(yesterday, new=orders(later, [4], prefix="new"), queue=sign_ups(later, [10]))
    assert min(plan(yesterday, [later], AFTER).source.record.saved.parts) == 2

    drop(yesterday, again=orders(later, [1]))
    plan(yesterday, [later], AFTER)
    sql = "SELECT wave, changed_too_late FROM order_states WHERE order_id = 'north-08-0'"
    assert rows(yesterday, sql) == [(WAVES[0], True)]
    assert rows(yesterday, "SELECT order_ids FROM dispatched_routes WHERE wave = ?", later) == [
        (["new-0"],)
    ]


def test_a_damaged_part_is_mended_when_the_outline_is_read(yesterday):
    store = Store(yesterday)
    before = Record.open(store).outline.rows
    shutil.rmtree(store.outlines)
    (store.root / store.current().revisions["record/0"].file).write_bytes(b"damaged")
    assert Record.open(store).outline.rows.equals(before)
