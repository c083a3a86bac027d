"""The job that workers do: one step for each file of tasks."""

import pickle
from pathlib import Path

import dagster as dg

from dzwp_assets.defs.cluster.executor import WatchfulExecutor

RESULTS = "results"


def worker_job(folder: str, steps: int, prefix: str, patience: float) -> dg.JobDefinition:
    """Built again by each worker, from the same arguments."""

    @dg.executor(name="celery")
    def celery(_: dg.InitExecutorContext) -> dg.Executor:
        return WatchfulExecutor(prefix, patience)

    @dg.job(executor_def=celery)
    def on_workers() -> None:
        """Searches that a dispatch run or a study has shared out."""
        for step in range(steps):
            _step(step_file(Path(folder), step))()

    return on_workers


def step_file(folder: Path, step: int) -> Path:
    return folder / f"share_{step:04}.pickle"


def _step(file: Path) -> dg.OpDefinition:
    @dg.op(name=file.stem, out=dg.Out(dg.Nothing))
    def do_tasks() -> dg.Output[None]:
        # The file goes when its run is stopped.
        results = [task() for task in pickle.loads(file.read_bytes()) if file.exists()]
        return dg.Output(None, metadata={RESULTS: dg.MetadataValue.json(results)})

    return do_tasks
