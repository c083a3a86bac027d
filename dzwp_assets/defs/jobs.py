"""This module assembles a workspace's definitions, and runs their jobs for the commands.

A command runs its job in its own process. The run still shows in Dagster's UI like any other.
"""

from collections.abc import Iterable
from typing import Any

import dagster as dg

from dzwp_assets.defs.assets import dispatch_job, stops, wave_assets, zones
from dzwp_assets.defs.checks import next_wave_is_planned, settings_are_valid
from dzwp_assets.defs.metadata import report_changed_waves
from dzwp_assets.defs.partitions import range_tags
from dzwp_assets.defs.resources import workspace_resource
from dzwp_assets.defs.runtime.home import QUIET, explaining_storage_faults, open_instance
from dzwp_assets.defs.schedules import build_schedules
from dzwp_assets.defs.sensors import build_sensors
from dzwp_assets.defs.studies import job_name, step_name, study_assets, study_job
from dzwp_assets.dispatch.run import Run
from dzwp_assets.planning.progress import Progress, silent
from dzwp_assets.studies.study import Study
from dzwp_assets.workspace import Workspace


def workspace_definitions(
    workspace: Workspace,
    studies: Iterable[Study],
    progress: Progress = silent,
    run: Run | None = None,
) -> dg.Definitions:
    """Return the assets, checks, jobs, schedules and sensors of a workspace.

    A command that runs a job itself passes ``progress`` for a study, or its ``run`` for dispatch.
    """
    tables = {study: study_assets(study) for study in studies}
    return dg.Definitions(
        assets=[stops, zones, *wave_assets(workspace.settings.calendar), *tables.values()],
        asset_checks=[next_wave_is_planned, settings_are_valid],
        jobs=[dispatch_job, *(study_job(study, assets) for study, assets in tables.items())],
        schedules=build_schedules(workspace.settings),
        sensors=build_sensors(workspace.settings),
        resources={
            "workspace": workspace_resource(workspace.root, run),
            "progress": progress,
        },
        # Searches run in parallel inside an asset; a process for each step would only add start-up.
        executor=dg.in_process_executor,
    )


def dispatch(run: Run) -> Run:
    """Run the dispatch job for a run's waves in this process, and return the run."""
    workspace, waves = run.workspace, run.waves
    config = {"path": str(workspace.root), "force": run.force, "move_on": run.move_on}
    tags = range_tags(workspace.settings.calendar, waves)
    run_config = {"resources": {"workspace": {"config": config}}}
    job = workspace_definitions(workspace, [], run=run).resolve_job_def(dispatch_job.name)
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
    """Run a study's job in this process, and return Dagster's result."""
    job = workspace_definitions(workspace, [study], progress).resolve_job_def(job_name(study))
    return _execute(workspace, job, {"ops": {step_name(study): {"config": {"quick": quick}}}}, {})


def _execute(
    workspace: Workspace, job: dg.JobDefinition, config: dict[str, Any], tags: dict[str, str]
) -> dg.ExecuteInProcessResult:
    with explaining_storage_faults(workspace.dagster_home), open_instance(workspace) as instance:
        try:
            return job.execute_in_process(config | QUIET, instance, tags=tags)
        except dg.DagsterExecutionInterruptedError:
            raise KeyboardInterrupt from None
