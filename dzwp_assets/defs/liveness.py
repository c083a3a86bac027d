"""Telling a run that is working from one whose process has died."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from uuid import uuid4

import dagster as dg
from filelock import FileLock, Timeout

from dzwp_assets.workspace import Workspace


@contextmanager
def alive(workspace: Workspace, run_id: str) -> Iterator[None]:
    """Hold a lock while a run works. A file that is left, but not locked, means it was killed."""
    mark = workspace.dagster_home / "running" / f"{run_id}.{uuid4().hex}"
    with FileLock(mark):
        try:
            yield
        finally:
            with suppress(OSError):
                mark.unlink()


def close_dead_runs(workspace: Workspace, instance: dg.DagsterInstance) -> None:
    """Dagster would show a killed run as going on for good, and count it against the queue."""
    for mark in workspace.dagster_home.glob("running/*"):
        with suppress(Timeout), FileLock(mark, timeout=0):
            run = instance.get_run_by_id(mark.stem)
            if run and not run.is_finished:
                instance.report_run_failed(run, "Its process died. The next run finishes its work.")
            with suppress(OSError):
                mark.unlink()
