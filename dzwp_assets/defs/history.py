"""Pruning Dagster's record of runs."""

from datetime import datetime
from pathlib import Path

import dagster as dg
from dagster._core.storage.dagster_run import FINISHED_STATUSES
from dagster._core.storage.event_log import SqliteEventLogStorage

_MOST_RUNS = 20  # at a time, since a tick must end within a minute


def prune_runs(instance: dg.DagsterInstance, before: datetime) -> int:
    """Delete the oldest runs that ended before a moment, with their logs. Gives how many."""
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
