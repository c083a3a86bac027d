"""The assets, checks, jobs, schedules and sensors of one workspace."""

from collections.abc import Iterable

import dagster as dg

from dzwp_assets.defs.assets import dispatch_job, stops, wave_assets, zones
from dzwp_assets.defs.automation import automation
from dzwp_assets.defs.next_wave import next_wave_is_planned
from dzwp_assets.defs.resources import workspace_resource
from dzwp_assets.defs.settings_check import settings_are_valid
from dzwp_assets.defs.studies import study_assets, study_job
from dzwp_assets.defs.watchdog import watchdog
from dzwp_assets.dispatch.run import Run
from dzwp_assets.planning.progress import Progress, silent
from dzwp_assets.studies.study import Study
from dzwp_assets.workspace import Workspace


def graph(
    workspace: Workspace,
    studies: Iterable[Study],
    progress: Progress = silent,
    run: Run | None = None,
) -> dg.Definitions:
    """For a command that runs a job in its own process: a study's ``progress``, or its ``run``."""
    tables = {study: study_assets(study) for study in studies}
    schedules, sensors = automation(workspace.settings)
    return dg.Definitions(
        assets=[stops, zones, *wave_assets(workspace.settings.calendar), *tables.values()],
        asset_checks=[next_wave_is_planned, settings_are_valid],
        jobs=[dispatch_job, *(study_job(study, assets) for study, assets in tables.items())],
        schedules=schedules,
        sensors=[*sensors, watchdog],
        resources={
            "workspace": workspace_resource(workspace.root, run),
            "progress": progress,
        },
        # Searches run in parallel inside an asset; a process for each step would only add start-up.
        executor=dg.in_process_executor,
    )
