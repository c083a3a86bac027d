"""This module defines the job that the workers run, with one step for each file of tasks."""

import pickle
from pathlib import Path

import dagster as dg

RESULTS = "results"


def worker_job(folder: str, steps: int, prefix: str, patience: float) -> dg.JobDefinition:
    """Return the job ``on_workers``. Each worker builds it again from the same arguments."""

    @dg.executor(name="celery")
    def celery(_: dg.InitExecutorContext) -> dg.Executor:
        # Imported here, so that this module loads without the cluster extra.
        from dzwp_assets.defs.cluster.executor import ResendingExecutor

        return ResendingExecutor(prefix, patience)

    @dg.job(executor_def=celery)
    def on_workers() -> None:
        """Run the searches that a dispatch run or a study has sent to the workers."""
        for step in range(steps):
            _step(step_file(Path(folder), step))()

    return on_workers


def step_file(folder: Path, step: int) -> Path:
    """Return the path of the file that holds a step's tasks."""
    return folder / f"share_{step:04}.pickle"


def _step(file: Path) -> dg.OpDefinition:
    @dg.op(name=file.stem, out=dg.Out(dg.Nothing))
    def do_tasks() -> dg.Output[None]:
        # The file is deleted when its run is stopped.
        results = [task() for task in pickle.loads(file.read_bytes()) if file.exists()]
        return dg.Output(None, metadata={RESULTS: dg.MetadataValue.json(results)})

    return do_tasks
