"""The check that no wave is about to start without a plan."""

from datetime import UTC, datetime, timedelta

import dagster as dg

import warehouse
from dzwp_assets.defs.resources import WorkspaceResource
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Wave

_ZONES = "SELECT zone, status FROM zone_waves WHERE scenario = 'base' AND starts_at = ? ORDER BY 1"


@dg.asset_check(asset="warehouse")
def next_wave_is_planned(workspace: WorkspaceResource) -> dg.AssetCheckResult:
    """Every wave that starts within alerts.lead_minutes is published, with no zone held."""
    faults = _faults(workspace.opened, datetime.now(UTC))
    return dg.AssetCheckResult(passed=not faults, description=faults)


def check_next_wave(workspace: Workspace, instance: dg.DagsterInstance, now: datetime) -> None:
    """Evaluate the check without a run, and record the result if it is news."""
    key, faults = next_wave_is_planned.check_key, _faults(workspace, now)
    record = instance.get_latest_asset_check_evaluation_record(key)
    last = record.evaluation if record else None
    if not isinstance(last, dg.AssetCheckEvaluation) or last.description != faults:
        instance.report_runless_asset_event(
            dg.AssetCheckEvaluation(key.asset_key, key.name, not faults, description=faults)
        )


def _faults(workspace: Workspace, now: datetime) -> str | None:
    calendar = workspace.settings.calendar
    until = now + timedelta(minutes=workspace.settings.alerts.lead_minutes)
    waves = calendar.waves_of_days(calendar.day_of(now), calendar.day_of(until))
    faults = (_fault(workspace, wave) for wave in waves if now <= wave.starts_at <= until)
    return " ".join(filter(None, faults)) or None


def _fault(workspace: Workspace, wave: Wave) -> str | None:
    try:
        zones = warehouse.query(_ZONES, [wave.starts_at], workspace=workspace.root).rows()
    except warehouse.WarehouseError as error:
        return f"Wave {wave.key} has no plan: {error}."
    if held := [zone for zone, status in zones if status == "held"]:
        return f"Wave {wave.key} is held in {', '.join(held)}."
    return None if zones else f"Wave {wave.key} has no plan."
