"""Running a job from the command line, so that it shows in the UI like any other."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any
from uuid import uuid4

import dagster as dg

from dzwp_assets.definitions import build_definitions
from dzwp_assets.defs import metadata
from dzwp_assets.defs.assets import dispatch_job
from dzwp_assets.defs.home import QUIET, keeping_logs_open, open_instance
from dzwp_assets.defs.partitions import range_tags
from dzwp_assets.defs.storage_faults import explaining_storage_faults
from dzwp_assets.defs.studies import job_name, step_name
from dzwp_assets.dispatch.audit import AuditError
from dzwp_assets.dispatch.progress import Progress, silent
from dzwp_assets.dispatch.run import Run
from dzwp_assets.studies.study import Study
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Wave
from solver import InputError


@dataclass(frozen=True)
class Outcome:
    """What a run did, beyond what the warehouse shows."""

    searches: int
    search_seconds: float
    frozen: int  # zone-waves that had started, and so kept their plans
    kept_as: list[str]  # the scenarios that hold the plans which force replaced
    refreshed: list[str]  # later waves
    faults: list[str]  # the bad rows and passed limits that hold up zones


def dispatch(
    workspace: Workspace, waves: Sequence[Wave], force: bool = False, progress: Progress = silent
) -> Outcome:
    """Materialise a range of waves, from the source to the warehouse."""
    last_day = workspace.settings.calendar.last_day(datetime.now(UTC))
    if waves[-1].day > last_day:
        raise InputError(
            f"wave {waves[-1].key} is too far ahead: waves can be planned up to {last_day}; "
            "see calendar.days_ahead in dzwp.toml"
        )
    resources = {"workspace": {"config": {"path": str(workspace.root), "force": force}}}
    run = Run(workspace, waves, force=force)
    frozen = run.frozen_zone_waves()
    tags = range_tags(workspace.settings.calendar, waves)
    result = _execute(workspace, dispatch_job.name, {"resources": resources}, tags, progress)
    refreshed = _reported(result, "warehouse", metadata.REFRESHED)
    return Outcome(
        searches=sum(_reported(result, "frontiers", metadata.SEARCHES)),
        search_seconds=sum(_reported(result, "frontiers", metadata.SEARCH_SECONDS)),
        frozen=frozen,
        kept_as=sorted(set(_reported(result, "warehouse", metadata.KEPT_AS))),
        refreshed=refreshed[0] if refreshed else [],
        faults=run.bad_rows() + run.refusals(),
    )


def run_study(
    workspace: Workspace, study: Study, quick: bool, progress: Progress = silent
) -> dg.ExecuteInProcessResult:
    config = {"ops": {step_name(study): {"config": {"quick": quick}}}}
    return _execute(workspace, job_name(study), config, {}, progress)


def _reported(result: dg.ExecuteInProcessResult, asset: str, name: str) -> list[Any]:
    waves = result.asset_materializations_for_node(asset)
    return [wave.metadata[name].value for wave in waves if name in wave.metadata]


def _execute(
    workspace: Workspace, job: str, config: dict[str, Any], tags: dict[str, str], progress: Progress
) -> dg.ExecuteInProcessResult:
    definition = build_definitions(workspace, progress).resolve_job_def(job)
    run_id = str(uuid4())
    with (
        explaining_storage_faults(workspace.dagster_home),
        open_instance(workspace) as instance,
        keeping_logs_open(instance, run_id),
    ):
        try:
            return definition.execute_in_process(config | QUIET, instance, tags=tags, run_id=run_id)
        except dg.DagsterExecutionInterruptedError:
            raise KeyboardInterrupt from None
        except dg.DagsterError:
            _raise_failed_check(instance, run_id)
            raise


def _raise_failed_check(instance: dg.DagsterInstance, run_id: str) -> None:
    """Dagster's own error names the check, but not what it found."""
    for entry in instance.all_logs(run_id, dg.DagsterEventType.ASSET_CHECK_EVALUATION):
        check = entry.get_dagster_event().asset_check_evaluation_data
        if check.blocking and not check.passed:
            raise AuditError(f"not published, as {check.check_name} {check.description}") from None
