"""A workspace of format 2 with events keeps its rows and its pay, and dispatch goes on from them.

``formats/write.py`` says what its archive holds.
"""

import shutil
import stat
from datetime import date, timedelta
from decimal import Decimal

import pytest

from dzwp_assets.dispatch.decisions import close_pay, undo
from dzwp_assets.dispatch.run import Run
from dzwp_assets.ledger.clock import read_clock
from dzwp_assets.upgrades import open_upgraded
from solver import InputError
from tests.support import (
    AFTER,
    DAY,
    WAVES,
    at,
    configure,
    drop,
    dzwp,
    inserter_at,
    plan,
    rows,
)
from tests.warehouse.formats.write import every_row, plain_rows, unpack_events
from warehouse.errors import DamagedError

TODAY = EIGHT, NINE, TEN = WAVES[:3]
NOW = at("08:50")
NO_SHOW, CANCELLATION = 28, 33  # their entries
PAY = "SELECT wave, driver_id, item, amount FROM pay_lines WHERE scenario = 'base' ORDER BY ALL"
STOPS = "SELECT wave, driver_id, stop, order_id FROM route_stops ORDER BY ALL"
CHANGES = "SELECT wave, driver_id, revision, change FROM route_changes WHERE scenario = 'base'"


@pytest.fixture
def root(tmp_path):
    return unpack_events(tmp_path)


def route(root, driver_id):
    sql = "SELECT order_ids FROM dispatched_routes WHERE scenario = 'base' AND driver_id = ?"
    return [order_id for (order_ids,) in rows(root, sql, driver_id) for order_id in order_ids]


def undo_and_publish(root, entry, now):
    workspace = open_upgraded(root, NOW)
    undo(inserter_at(workspace.root, now), entry)
    Run(workspace, [], clock=lambda: now).publish()


def spoil(root, pattern):
    for path in (root / "store").glob(pattern):
        path.write_bytes(b"")


def test_every_row_of_every_table_and_view_is_kept(root):
    before = every_row(root)
    open_upgraded(root, NOW)
    assert every_row(root, before) == before
    assert len(rows(root, PAY)) == 16


def test_a_plain_run_searches_only_open_waves_and_changes_no_route_and_no_pay(root):
    """Today's rules would pay north-d1 for the failure that names them, but format 2 did not."""
    before = [sorted(plain_rows(root, sql)) for sql in (PAY, STOPS, CHANGES)]
    assert list(plan(root, TODAY, NOW, named=False).result.search_seconds) == [NINE, TEN]
    assert [sorted(rows(root, sql)) for sql in (PAY, STOPS, CHANGES)] == before


def test_a_new_event_revises_only_the_route_that_it_changes(root):
    before = plain_rows(root, CHANGES)
    told = [("north-08-3", "cancelled"), ("north-08-6", "delivered")]
    drop(root, new=[{"order_id": id_, "status": s, "at": f"{DAY}T08:45"} for id_, s in told])
    plan(root, TODAY, NOW, named=False)
    [(wave, driver_id, _, change)] = set(rows(root, CHANGES)) - set(before)
    assert (wave, driver_id, change) == (EIGHT, "north-d2", "changed")
    assert route(root, "north-d2") == ["north-08-4"]


def test_undoing_a_cancellation_puts_the_stop_back_in_its_place(root):
    undo_and_publish(root, CANCELLATION, NOW)
    assert route(root, "north-d1") == ["north-08-7", "north-08-0", "rush-0", "north-08-5"]
    assert (EIGHT, "north-d1", "planned", Decimal("1.48")) in rows(root, PAY)


def test_undoing_a_no_show_leaves_the_replacement_called(root):
    undo_and_publish(root, NO_SHOW, NOW)
    assert rows(root, "FROM events WHERE event = 'no_show'") == []
    assert route(root, "north-d0") == []
    assert {"north-08-6", "north-08-2"} <= set(route(root, "north-d3"))


def test_closed_pay_stays_and_an_undo_becomes_a_correction(root):
    closed, day = plain_rows(root, PAY), date.fromisoformat(DAY)
    close_pay(open_upgraded(root, NOW).ledger, day, AFTER.date(), AFTER)
    undo_and_publish(root, CANCELLATION, AFTER)
    assert [line for line in rows(root, PAY) if line[2] != "correction"] == closed
    sql = "SELECT day, driver_id, amount FROM pay_lines WHERE order_id = 'rush-0'"
    assert rows(root, sql) == [(day + timedelta(1), "north-d1", Decimal("0.28"))]


@pytest.mark.parametrize("lost", [None, "current.parquet"])
def test_events_that_were_received_but_not_applied_take_effect(tmp_path, lost):
    root = unpack_events(tmp_path, "received")
    if lost:
        (root / "store" / lost).unlink()
        (root / "warehouse.duckdb").unlink()
    open_upgraded(root, NOW)
    assert route(root, "north-d3") == ["north-08-1", "north-08-2"]
    assert (EIGHT, "north-d3", "cancelled", Decimal("0.28")) in rows(root, PAY)


@pytest.mark.parametrize(("clock", "state"), [("08:50", "planned"), ("09:10", "waiting")])
def test_a_plan_that_was_never_published_counts_only_until_its_wave_starts(tmp_path, clock, state):
    root = unpack_events(tmp_path, "committed")
    published = plain_rows(root, PAY)
    open_upgraded(root, at(clock))
    assert rows(root, "SELECT state FROM order_states WHERE order_id = 'last-0'") == [(state,)]
    assert (rows(root, PAY) == published) == (state == "waiting")


@pytest.mark.parametrize("lost", ["waves/base/*", "record/*", "current.parquet", "the store"])
def test_the_old_warehouse_stands_in_for_what_is_lost(root, lost):
    before = every_row(root)
    shutil.rmtree(root / "store") if lost == "the store" else spoil(root, lost)
    open_upgraded(root, NOW)
    assert every_row(root, before) == before


def test_a_file_that_nothing_can_replace_stops_the_upgrade_until_it_is_given_up(root):
    pay, stops = plain_rows(root, PAY), plain_rows(root, STOPS)
    (root / "warehouse.duckdb").unlink()
    spoil(root, "record/0.*")
    with pytest.raises(DamagedError, match="rebuild --drop-damaged"):
        open_upgraded(root, NOW)
    assert dzwp("rebuild", "--drop-damaged", "--workspace", root).returncode == 0
    assert (rows(root, PAY), rows(root, STOPS)) == (pay, stops)
    assert ("planned",) in rows(
        root, "SELECT state FROM order_states WHERE order_id = 'north-08-3'"
    )


@pytest.mark.parametrize(("days", "dismissed"), [(2, False), (4, True)])
def test_a_notice_that_format_2_no_longer_showed_starts_dismissed(root, days, dismissed):
    open_upgraded(root, NOW + timedelta(days))
    assert rows(root, "SELECT dismissed FROM events WHERE problem NOT NULL") == [(dismissed,)] * 2


def test_the_ledger_knows_which_wave_had_started_and_has_nothing_to_tell_dagster(root):
    ledger = open_upgraded(root, AFTER).ledger
    assert read_clock(ledger, at("07:55")) == at("08:00")
    with pytest.raises(InputError, match="the clock has gone back"):
        read_clock(ledger, at("07:00"))
    assert ledger.rows("SELECT * FROM parts WHERE slot LIKE 'waves/%' AND reported IS NULL") == []


def test_real_waves_keep_their_pay_in_the_ledger_although_the_source_was_changed(root):
    before = plain_rows(root, PAY)
    ledger = open_upgraded(configure(root, source={"kind": "sample"}), NOW).ledger
    owed = ledger.value("SELECT sum(amount) FROM pay_entries")
    assert owed == 100 * sum(amount for *_, amount in before)


@pytest.mark.parametrize("private", ["store/record", "store/record/0.*", "warehouse.duckdb"])
def test_the_ledger_is_as_private_as_what_it_replaces(root, private):
    [path] = root.glob(private)
    path.chmod(0o700 if path.is_dir() else 0o600)
    workspace = open_upgraded(root, NOW)
    assert stat.S_IMODE(workspace.ledger.path.stat().st_mode) == 0o600
