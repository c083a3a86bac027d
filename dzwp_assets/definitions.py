"""What Dagster loads: the assets, checks, jobs, schedules and sensors of one workspace."""

import dagster as dg

from dzwp_assets.defs.assets import dispatch_job, stops, wave_assets, zones
from dzwp_assets.defs.automation import automation
from dzwp_assets.defs.next_wave import next_wave_is_planned
from dzwp_assets.defs.resources import WorkspaceResource
from dzwp_assets.defs.studies import study_assets, study_job
from dzwp_assets.defs.watchdog import watchdog
from dzwp_assets.dispatch.progress import Progress, silent
from dzwp_assets.studies.catalogue import STUDIES
from dzwp_assets.workspace import Workspace


def build_definitions(workspace: Workspace, progress: Progress = silent) -> dg.Definitions:
    studies = {name: study_assets(study) for name, study in STUDIES.items()}
    schedules, sensors = automation(workspace.settings)
    return dg.Definitions(
        assets=[stops, zones, *wave_assets(workspace.settings.calendar), *studies.values()],
        asset_checks=[next_wave_is_planned],
        jobs=[
            dispatch_job,
            *(study_job(STUDIES[name], assets) for name, assets in studies.items()),
        ],
        schedules=schedules,
        sensors=[*sensors, watchdog],
        resources={"workspace": WorkspaceResource(path=str(workspace.root)), "progress": progress},
        # Searches run in parallel inside an asset; a process for each step would only add start-up.
        executor=dg.in_process_executor,
    )


@dg.definitions
def defs() -> dg.Definitions:
    return build_definitions(Workspace.open())
