"""Runs that overlap with each other, with events, and with notebooks that stay open."""

import subprocess
import sys
from contextlib import contextmanager
from functools import partial

import duckdb
import pytest

from dzwp_assets.dispatch.record import receive
from dzwp_assets.dispatch.run import Run
from dzwp_assets.ledger.orders import find_state
from dzwp_assets.workspace import Workspace
from tests.faults.children import Point, dzwp, dzwp_run, plain_run
from tests.faults.story import (
    DAYS,
    FIRST,
    KEYS,
    NOW,
    SECOND,
    STARTED,
    ZONE_WAVES,
    drop_files,
    leftovers,
    local,
    no_show,
    replan,
    routes,
    shown,
)
from tests.servers import wait_for
from tests.support import drop, rows

_NOTEBOOK = """
import sys, duckdb
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
for sql in sys.stdin:
    print(connection.execute(sql).fetchall(), flush=True)
"""
_LOAD = "SELECT sum(size) FROM orders"
BEFORE_PLANNING = Point("planning-base.lock", 1, "open")  # no lock is held here
SEARCHING = Point("cache/searches/*.parquet")


def run_of(root, keys, now, **options):
    """To take step by step, with another run in between."""
    workspace = Workspace.open(root)
    waves = [workspace.settings.calendar.wave(key) for key in keys]
    return Run(workspace, waves, clock=lambda: now, **options)


@contextmanager
def notebook(root, read_only):
    """A process that keeps one connection. Yields a way to ask it a question."""
    command = [sys.executable, "-c", _NOTEBOOK, root / "warehouse.duckdb", str(read_only)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as process:

        def ask(sql):
            print(sql, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        yield ask


def test_two_first_commands_on_the_same_waves_share_the_searches(story, root, start):
    with notebook(root, read_only=True) as ask:
        before = ask(_LOAD)
        both = [start(partial(dzwp_run, root, "--waves", 2)) for _ in range(2)]
        results = [child.result() for child in both]
        assert ask(_LOAD) == before != str(rows(root, _LOAD))
    assert [result.status for result in results] == [0, 0], results
    counts = [r.output.partition("Zone-waves solved: ")[2].partition(" ")[0] for r in results]
    assert sum(int(count or 0) for count in counts) == ZONE_WAVES
    assert shown(root) == story.new and leftovers(root) == []


def test_a_command_overtaken_on_an_earlier_wave_takes_in_its_postponed_orders(story, root, start):
    drop_files(root, 3)
    later = start(partial(dzwp_run, root, "--day", DAYS[1]), halt_at=BEFORE_PLANNING)
    replan(root, [FIRST])
    result = later.resume().result()
    assert result.status == 0, result.output
    overlapped = shown(root)
    assert plain_run(root, KEYS, now=NOW) == 0 and shown(root) == overlapped
    planned = rows(root, "SELECT order_id FROM orders WHERE status = 'planned'")
    assert len(planned) == len(set(planned)) == 16


def test_a_run_that_read_older_files_does_not_undo_a_later_one(story, root):
    drop_files(root, 3)
    earlier = run_of(root, KEYS, NOW)
    assert earlier.source.summary()["orders"] == 16
    replan(drop_files(root, 2), KEYS)
    assert earlier.plan().changed == []
    earlier.publish()
    assert shown(root) == story.new


def test_force_is_not_undone_by_a_run_without_it(root):
    forced = run_of(root, [SECOND], STARTED, force=True)
    forced.plan()
    replan(root, [SECOND], STARTED)
    forced.publish()
    first = "SELECT DISTINCT size FROM orders WHERE scenario = 'base' AND order_id LIKE ?"
    assert rows(root, first, f"%{DAYS[1]}-0") == [(2,)]


def receive_at(root, now):
    receive(Workspace.open(root), now)


@pytest.mark.parametrize("news", ["a driver drops out", "an order is cancelled"])
def test_an_event_during_a_search_does_not_wait_and_the_plan_heeds_it(root, start, news):
    now, order_id = local("07:00"), f"north-{DAYS[0]}-1"
    run = start(partial(plain_run, root, KEYS, now=now), halt_at=SEARCHING)
    if news == "a driver drops out":
        no_show(root, clock="07:00")
    else:
        drop(root, events=[{"order_id": order_id, "status": "cancelled", "at": now}])
    assert start(partial(receive_at, root, now)).result().status == 0
    assert run.resume().result().status == 0

    sent = [id_ for wave in KEYS for route in routes(root, wave).values() for id_ in route]
    assert len(sent) == len(set(sent))
    assert ("north-d0" in routes(root, FIRST)) == (news != "a driver drops out")
    assert (order_id in sent) == (news != "an order is cancelled")
    overlapped = shown(root)
    assert replan(root, now=now).result.changed == []
    assert shown(root) == overlapped and leftovers(root) == []


def test_the_command_records_an_event_while_a_run_is_searching(root, start):
    order_id = f"north-{DAYS[0]}-1"
    run = start(partial(dzwp_run, root, "--waves", 2), halt_at=SEARCHING)
    event = start(partial(dzwp, "event", root, "cancelled", order_id))
    wait_for(lambda: "Recorded as entry" in event.output or not event.process.is_alive())
    assert find_state(Workspace.open(root).ledger, order_id).state == "cancelled"
    results = [run.resume().result(), event.result()]
    assert [result.status for result in results] == [0, 0], results
    assert rows(root, "FROM route_stops WHERE order_id = ?", order_id) == []


def test_a_notebook_that_writes_stalls_nothing_and_its_edits_do_not_last(story, root):
    with notebook(root, read_only=False) as ask:
        before = ask(_LOAD)
        ask("DELETE FROM drivers; CHECKPOINT; DELETE FROM frontiers")
        replan(root, KEYS)
        ask("DELETE FROM allocations")
        assert ask(_LOAD) == before and shown(root) == story.new
    assert shown(root) == story.new
    with duckdb.connect(root / "warehouse.duckdb", read_only=True) as plain:
        assert plain.sql(_LOAD).fetchall() == rows(root, _LOAD)
