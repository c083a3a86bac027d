"""The check that no wave is about to start without a plan, or without drivers."""

from datetime import UTC, datetime, timedelta

import dagster as dg

import warehouse
from dzwp_assets.defs.faults import as_markdown, record_if_changed
from dzwp_assets.defs.resources import WorkspaceResource
from dzwp_assets.ledger.erasure import without_cells
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Wave

# A zone's own status stays 'planned' when all its drivers drop out, so its orders are counted.
_ZONES = """
SELECT
    zone, z.status,
    planned: count(*) FILTER (o.status = 'planned'),
    unplanned: count(*) FILTER (o.status IN ('postponed', 'undeliverable')),
    reason: first(o.reason ORDER BY o.status, order_id) FILTER (o.status != 'cancelled')
FROM zone_waves z LEFT JOIN orders o USING (scenario, zone, wave)
WHERE scenario = 'base' AND z.starts_at = ? GROUP BY zone, z.status ORDER BY zone
"""


@dg.asset_check(asset="warehouse")
def next_wave_is_planned(workspace: WorkspaceResource) -> dg.AssetCheckResult:
    """Each wave within alerts.lead_minutes is published, and each zone with orders has a route."""
    faults = _faults(workspace.opened, datetime.now(UTC))
    return dg.AssetCheckResult(passed=not faults, description=faults)


def check_next_wave(workspace: Workspace, instance: dg.DagsterInstance, now: datetime) -> None:
    """Evaluate the check without a run, and record the result if it is news."""
    key, faults = next_wave_is_planned.check_key, _faults(workspace, now)
    record_if_changed(instance, key, passed=not faults, description=faults)


def _faults(workspace: Workspace, now: datetime) -> str | None:
    calendar = workspace.settings.calendar
    until = now + timedelta(minutes=workspace.settings.alerts.lead_minutes)
    waves = calendar.waves_of_days(calendar.day_of(now), calendar.day_of(until))
    due = (w for w in waves if now <= w.starts_at <= until and not calendar.is_closed(w))
    faults = (_fault(workspace, wave) for wave in due)
    return as_markdown(" ".join(filter(None, faults))) or None


def _fault(workspace: Workspace, wave: Wave) -> str | None:
    try:
        zones = warehouse.query(_ZONES, [wave.starts_at], workspace=workspace.root).rows()
    except warehouse.WarehouseError as error:
        return f"Wave {wave.key} has no plan: {error}."
    faults = [] if zones else [f"Wave {wave.key} has no plan."]
    if held := [zone for zone, status, *_ in zones if status == "held"]:
        faults.append(f"Wave {wave.key} is held in {', '.join(held)}.")
    for zone, status, planned, unplanned, reason in zones:
        if unplanned and not planned and status != "held":
            count = f"{unplanned} order{'s' * (unplanned > 1)}"
            why = f": {without_cells(reason)}" if reason else ""
            faults.append(f"Wave {wave.key} has no driver for {count} in {zone}{why}.")
    return " ".join(faults)
