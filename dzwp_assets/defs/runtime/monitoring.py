"""This module closes dead runs, deletes old runs, and detects a daemon that hangs."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from uuid import uuid4

import dagster as dg
from dagster._core.storage.dagster_run import FINISHED_STATUSES
from dagster._core.storage.event_log import SqliteEventLogStorage
from filelock import FileLock, Timeout

from dzwp_assets.workspace import Workspace

# A run holds no lock for a moment after it starts and before it ends, but it logs an event at both.
_SILENT_SECONDS = 120
_MOST_RUNS = 20  # Only this many are deleted at a time, since a tick must end within a minute.


@contextmanager
def hold_run_lock(workspace: Workspace, run_id: str) -> Iterator[None]:
    """Hold a run's lock while it works. A lock file that nobody holds marks a killed run."""
    lock_file = workspace.dagster_home / "running" / f"{run_id}.{uuid4().hex}"
    with FileLock(lock_file):
        try:
            yield
        finally:
            with suppress(OSError):
                lock_file.unlink()


def close_dead_runs(workspace: Workspace, instance: dg.DagsterInstance) -> None:
    """Mark as failed each run whose process has died.

    Dagster would otherwise show such a run as in progress for good, and count it against the
    queue's limit.
    """
    unlocked = set(instance.get_run_ids(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED])))
    for lock_file in workspace.dagster_home.glob("running/*"):
        unlocked.discard(lock_file.stem)
        with suppress(Timeout), FileLock(lock_file, timeout=0):
            _fail_run(instance, lock_file.stem)
            with suppress(OSError):
                lock_file.unlink()
    for run_id in unlocked:
        latest = instance.get_records_for_run(run_id, limit=1, ascending=False).records
        if all(time.time() - event.timestamp > _SILENT_SECONDS for event in latest):
            _fail_run(instance, run_id)


def _fail_run(instance: dg.DagsterInstance, run_id: str) -> None:
    run = instance.get_run_by_id(run_id)
    if run and not run.is_finished:
        instance.report_run_failed(run, "Its process died. The next run finishes its work.")


def prune_runs(instance: dg.DagsterInstance, before: datetime) -> int:
    """Delete a batch of the oldest runs that ended before a moment, and return their number."""
    ended = dg.RunsFilter(statuses=FINISHED_STATUSES, updated_before=before)
    records = instance.get_run_records(ended, _MOST_RUNS, ascending=True)
    for run_id in (record.dagster_run.run_id for record in records):
        instance.delete_run(run_id)
        instance.compute_log_manager.delete_logs(prefix=[run_id])
        if isinstance(storage := instance.event_log_storage, SqliteEventLogStorage):
            # Dagster empties the run's file, which frees no space.
            for suffix in ("", "-wal", "-shm"):
                Path(storage.path_for_shard(run_id) + suffix).unlink(missing_ok=True)
    return len(records)


class Heartbeats:
    """This class watches the heartbeats of the daemon's threads.

    Dagster itself only warns of a thread that hangs. Silence is timed on the monotonic clock, so a
    machine that slept does not count as hung.
    """

    def __init__(self, instance: dg.DagsterInstance) -> None:
        self._instance = instance
        self._beats: dict[str, float] = {}
        self._last_seen = dict.fromkeys(instance.get_required_daemon_types(), time.monotonic())

    def silent_threads(self, seconds: float) -> list[str]:
        """Return the names of the threads that have sent no new heartbeat for this long."""
        now = time.monotonic()
        with suppress(Exception):  # storage that cannot be read counts as silence
            for name, beat in self._instance.get_daemon_heartbeats().items():
                if name in self._last_seen and self._beats.get(name) != beat.timestamp:
                    self._beats[name], self._last_seen[name] = beat.timestamp, now
        return sorted(name for name, seen in self._last_seen.items() if now - seen > seconds)
