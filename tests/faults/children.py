"""Runs in processes of their own, which a test can halt at any write, and kill there.

Python's audit events show file operations, and SQLite's trace shows the ledger's transactions, so
the product needs no hook for this.
"""

import multiprocessing
import os
import resource
import sqlite3
import sys
import threading
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import partial
from typing import NamedTuple

from dzwp_assets.cli import main
from dzwp_assets.ledger.database import LEDGER_FILE
from tests.support import plan, searches

_PATIENCE = 180
_COMMIT = "dzwp.commit"

# Children are forked from a process that has done their imports, which take seconds.
_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(["tests.faults.imports", __name__])


class Point(NamedTuple):
    """Just before the ``nth`` time that a file so named is put in place, or has another event."""

    pattern: str
    nth: int = 1
    event: str = "os.rename"


def committing(table, nth=1):
    """Just before the ledger commits the ``nth`` transaction that writes rows to this table."""
    return Point(f" {table} *", nth, _COMMIT)


@dataclass
class Result:
    status: int
    output: str
    searches: int | None


def dzwp(command, root, *arguments):
    """The real command."""
    sys.argv = ["dzwp", command, "--workspace", str(root), *map(str, arguments)]
    main()


dzwp_run = partial(dzwp, "run")


def plain_run(root, keys, **options):
    """The same planning and publication without Dagster, which is several times cheaper."""
    return searches(plan(root, keys, **options))


class Child:
    """Starts ``work()``. With ``halt_at``, returns once the child is waiting at that point."""

    def __init__(self, work, log, halt_at=None, file_limit=None):
        self._log = log
        self._line, far_end = _PROCESSES.Pipe()
        self.process = _PROCESSES.Process(
            target=_live, args=(work, log, far_end, halt_at, file_limit), daemon=True
        )
        self.process.start()
        far_end.close()
        if halt_at:
            assert self._hear() == "halted", f"never came to {halt_at}:\n{log.read_text()}"

    @property
    def output(self):
        return self._log.read_text() if self._log.exists() else ""

    def resume(self):
        self._line.send("go on")
        return self

    def kill(self):
        self.process.kill()
        self.process.join()

    def result(self):
        solved = self._hear()
        self.process.join(_PATIENCE)
        return Result(self.process.exitcode, self.output, solved)

    def _hear(self):
        assert self._line.poll(_PATIENCE), "the child hangs"
        try:
            return self._line.recv()
        except EOFError:
            return None


def _live(work, log, line, halt_at, file_limit):
    output = os.open(log, os.O_WRONLY | os.O_CREAT)
    os.dup2(output, 1)
    os.dup2(output, 2)
    if file_limit:
        resource.setrlimit(resource.RLIMIT_FSIZE, (file_limit, file_limit))
    if halt_at:
        sys.addaudithook(_halting(halt_at, line))
    if halt_at and halt_at.event == _COMMIT:
        sqlite3.connect = partial(_traced, sqlite3.connect)
    line.send(work())


def _traced(connect, path, *arguments, **options):
    """Connect. Each commit of the ledger raises an audit event, with the tables that it writes."""
    connection, tables = connect(path, *arguments, **options), set()

    def trace(sql):
        if sql.startswith("INSERT INTO"):
            tables.add(sql.split()[2])
        elif sql == "COMMIT":
            sys.audit(_COMMIT, f" {' '.join(tables)} ")
            tables.clear()

    if str(path).endswith(LEDGER_FILE):
        # So small a cache spills into the file, which a kill then leaves half written.
        connection.execute("PRAGMA cache_size = 1")
        connection.set_trace_callback(trace)
    return connection


def _halting(point, line):
    turn, seen = threading.Lock(), []

    def hook(event, arguments):
        if event != point.event:
            return
        # While one thread is halted, the others get no further than their next such operation.
        with turn:
            path = arguments[1 if event == "os.rename" else 0]
            if fnmatch(str(path), f"*{point.pattern}"):
                seen.append(path)
                if len(seen) == point.nth:
                    line.send("halted")
                    line.recv()

    return hook
