"""Telling a run that is working from one whose process has died."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from uuid import uuid4

import dagster as dg
from filelock import FileLock, Timeout

from dzwp_assets.workspace import Workspace

# A run holds no lock for a moment after it starts and before it ends, but it logs an event at both.
_SILENT_SECONDS = 120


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
    unlocked = set(instance.get_run_ids(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED])))
    for mark in workspace.dagster_home.glob("running/*"):
        unlocked.discard(mark.stem)
        with suppress(Timeout), FileLock(mark, timeout=0):
            _close(instance, mark.stem)
            with suppress(OSError):
                mark.unlink()
    for run_id in unlocked:
        latest = instance.get_records_for_run(run_id, limit=1, ascending=False).records
        if all(time.time() - event.timestamp > _SILENT_SECONDS for event in latest):
            _close(instance, run_id)


def _close(instance: dg.DagsterInstance, run_id: str) -> None:
    run = instance.get_run_by_id(run_id)
    if run and not run.is_finished:
        instance.report_run_failed(run, "Its process died. The next run finishes its work.")
