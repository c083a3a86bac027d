"""One run of the job that workers do."""

import logging
import pickle
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from uuid import uuid4

import dagster as dg
from dagster._core.events import RunFailureReason
from dagster._core.execution.api import execute_run_iterator

from dzwp_assets.defs.cluster.job import RESULTS, step_file, worker_job
from dzwp_assets.defs.home import QUIET, open_instance
from dzwp_assets.defs.liveness import alive
from dzwp_assets.defs.services import key_prefix
from dzwp_assets.planning.progress import Advance
from dzwp_assets.workspace import Workspace

Tasks = Sequence[Callable[[], Any]]

_log = logging.getLogger("dzwp")


def run_on_workers(workspace: Workspace, tasks: Tasks, advance: Advance) -> list[Any]:
    results, interrupted = [], False
    for event in _events(workspace, tasks):
        if event.is_successful_output:
            for result in event.step_output_data.metadata[RESULTS].value:
                results.append(result)
                advance()
        elif _is_interruption(event):
            interrupted = True
        elif event.is_job_failure:
            error = event.job_failure_data.error
            _log.warning(
                "The workers left %d of %d tasks, which this machine will do. %s",
                len(tasks) - len(results),
                len(tasks),
                error.message.strip() if error else event.message,
            )
    if interrupted:
        raise dg.DagsterExecutionInterruptedError
    return results


def _events(workspace: Workspace, tasks: Tasks) -> Iterator[Any]:
    cluster = workspace.settings.cluster
    steps = min(len(tasks), cluster.max_steps)
    with _dealt(workspace, tasks, steps) as folder, open_instance(workspace) as instance:
        job = dg.build_reconstructable_job(
            worker_job.__module__,
            worker_job.__name__,
            reconstructable_kwargs={
                "folder": str(folder),
                "steps": steps,
                "prefix": key_prefix(workspace.root),
                "patience": cluster.patience_seconds,
            },
            reconstructor_working_directory=str(workspace.dagster_home),
        )
        run = instance.create_run_for_job(job.get_definition(), run_config=QUIET)
        with alive(workspace, run.run_id):
            yield from execute_run_iterator(job, run, instance)


@contextmanager
def _dealt(workspace: Workspace, tasks: Tasks, steps: int) -> Iterator[Path]:
    """A folder with a file of tasks for each step. Dealing them in turn evens out their sizes."""
    folder = workspace.root / "cache" / "cluster" / uuid4().hex
    folder.mkdir(parents=True)
    try:
        for step in range(steps):
            step_file(folder, step).write_bytes(pickle.dumps(tasks[step::steps]))
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _is_interruption(event: Any) -> bool:
    if event.is_job_failure:
        return event.job_failure_data.failure_reason == RunFailureReason.UNEXPECTED_TERMINATION
    return event.event_type == dg.DagsterEventType.RUN_CANCELED
