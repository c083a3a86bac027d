"""This module sends a run's searches to the workers before the run needs their results.

Workers store their results where the run itself would. The run then goes on as it does on one
machine: it uses the stored results, and does any search that is missing.
"""

import logging
import pickle
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar
from uuid import uuid4

import dagster as dg
from dagster._core.events import RunFailureReason
from dagster._core.execution.api import execute_run_iterator

from dzwp_assets.defs.cluster.job import RESULTS, step_file, worker_job
from dzwp_assets.defs.runtime.home import QUIET, open_instance
from dzwp_assets.defs.runtime.monitoring import hold_run_lock
from dzwp_assets.defs.runtime.servers import key_prefix
from dzwp_assets.planning.progress import Advance, Progress
from dzwp_assets.workspace import Workspace

Result = TypeVar("Result")
Tasks = Sequence[Callable[[], Any]]

_log = logging.getLogger("dzwp")


def share(
    workspace: Workspace, progress: Progress, tasks: Sequence[Callable[[], Result]]
) -> list[Result]:
    """Run tasks on the workers, and return the results of the finished tasks in any order.

    Without a cluster, or with a single task, nothing is run. A task must be picklable, use one
    core, be safe to run twice, and return a value that JSON can hold.
    """
    if not workspace.settings.cluster.enabled or len(tasks) < 2:
        return []
    return run_on_workers(workspace, tasks, progress("On the workers", len(tasks)))


def run_on_workers(workspace: Workspace, tasks: Tasks, advance: Advance) -> list[Any]:
    """Run the job ``on_workers`` once, and return its results. A failure is only logged."""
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
    with _task_files(workspace, tasks, steps) as folder, open_instance(workspace) as instance:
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
        with hold_run_lock(workspace, run.run_id):
            yield from execute_run_iterator(job, run, instance)


@contextmanager
def _task_files(workspace: Workspace, tasks: Tasks, steps: int) -> Iterator[Path]:
    """Yield a temporary folder with a file of tasks for each step.

    Tasks go to the steps in turn, which evens out the sizes of the steps.
    """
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
