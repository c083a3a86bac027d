"""Running a job from the command line, so that it shows in the UI like any other."""

from typing import Any

import dagster as dg

from dzwp_assets.defs.assets import dispatch_job
from dzwp_assets.defs.graph import graph
from dzwp_assets.defs.home import QUIET, open_instance
from dzwp_assets.defs.metadata import report_changed_waves
from dzwp_assets.defs.partitions import range_tags
from dzwp_assets.defs.storage_faults import explaining_storage_faults
from dzwp_assets.defs.studies import job_name, step_name
from dzwp_assets.dispatch.run import Run
from dzwp_assets.planning.progress import Progress, silent
from dzwp_assets.studies.study import Study
from dzwp_assets.workspace import Workspace


def dispatch(run: Run) -> Run:
    """Materialise a range of waves, from the source to the warehouse."""
    workspace, waves = run.workspace, run.waves
    config = {"path": str(workspace.root), "force": run.force, "move_on": run.move_on}
    tags = range_tags(workspace.settings.calendar, waves)
    run_config = {"resources": {"workspace": {"config": config}}}
    job = graph(workspace, [], run=run).resolve_job_def(dispatch_job.name)
    _execute(workspace, job, run_config, tags)
    return run


def report_changes(run: Run) -> None:
    """Show in Dagster's UI the waves that a command has changed without a Dagster run."""
    if (home := run.workspace.dagster_home).exists():
        with explaining_storage_faults(home), open_instance(run.workspace) as instance:
            report_changed_waves(instance, run)


def run_study(
    workspace: Workspace, study: Study, quick: bool, progress: Progress = silent
) -> dg.ExecuteInProcessResult:
    job = graph(workspace, [study], progress).resolve_job_def(job_name(study))
    return _execute(workspace, job, {"ops": {step_name(study): {"config": {"quick": quick}}}}, {})


def _execute(
    workspace: Workspace, job: dg.JobDefinition, config: dict[str, Any], tags: dict[str, str]
) -> dg.ExecuteInProcessResult:
    with explaining_storage_faults(workspace.dagster_home), open_instance(workspace) as instance:
        try:
            return job.execute_in_process(config | QUIET, instance, tags=tags)
        except dg.DagsterExecutionInterruptedError:
            raise KeyboardInterrupt from None
