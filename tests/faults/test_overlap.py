"""Runs that overlap, and notebooks that stay open through them."""

import subprocess
import sys
from contextlib import contextmanager
from functools import partial

import duckdb

from dzwp_assets.dispatch.run import Run
from dzwp_assets.workspace import Workspace
from tests.faults.children import Point, dzwp_run, plain_run
from tests.faults.story import (
    DAYS,
    FIRST,
    KEYS,
    SECOND,
    STARTED,
    ZONE_WAVES,
    drop_files,
    leftovers,
    shown,
)
from tests.support import BEFORE, plan, rows

_NOTEBOOK = """
import sys, duckdb
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
for sql in sys.stdin:
    print(connection.execute(sql).fetchall(), flush=True)
"""
_LOAD = "SELECT sum(size) FROM orders"
BEFORE_PLANNING = Point("planning-base.lock", 1, "open")  # no lock is held here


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
    plan(root, [FIRST])
    result = later.resume().result()
    assert result.status == 0, result.output
    overlapped = shown(root)
    assert plain_run(root, KEYS) == 0 and shown(root) == overlapped
    planned = rows(root, "SELECT order_id FROM orders WHERE status = 'planned'")
    assert len(planned) == len(set(planned)) == 16


def test_a_run_that_read_older_files_does_not_undo_a_later_one(story, root):
    drop_files(root, 3)
    earlier = run_of(root, KEYS, BEFORE)
    assert earlier.source.summary()["orders"] == 16
    plan(drop_files(root, 2), KEYS)
    assert earlier.plan().changed == []
    earlier.publish()
    assert shown(root) == story.new


def test_force_is_not_undone_by_a_run_without_it(root):
    forced = run_of(root, [SECOND], STARTED, force=True)
    forced.plan()
    plan(root, [SECOND], STARTED)
    forced.publish()
    first = "SELECT DISTINCT size FROM orders WHERE scenario = 'base' AND order_id LIKE ?"
    assert rows(root, first, f"%{DAYS[1]}-0") == [(2,)]


def test_a_notebook_that_writes_stalls_nothing_and_its_edits_do_not_last(story, root):
    with notebook(root, read_only=False) as ask:
        before = ask(_LOAD)
        ask("DELETE FROM drivers; CHECKPOINT; DELETE FROM frontiers")
        plan(root, KEYS)
        ask("DELETE FROM allocations")
        assert ask(_LOAD) == before and shown(root) == story.new
    assert shown(root) == story.new
    with duckdb.connect(root / "warehouse.duckdb", read_only=True) as plain:
        assert plain.sql(_LOAD).fetchall() == rows(root, _LOAD)
