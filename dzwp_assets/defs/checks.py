"""This module defines the asset checks.

The dispatch job evaluates the checks that are given here as specs. The watchdog evaluates
``settings_are_valid`` and ``next_wave_is_planned`` without a run.
"""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import dagster as dg

import warehouse
from dzwp_assets.defs.resources import WorkspaceResource
from dzwp_assets.defs.runtime.check_results import as_markdown, fault_report, record_if_changed
from dzwp_assets.ledger.erasure import without_cells
from dzwp_assets.planning.audit import ORDERS_ARE_ACCOUNTED_FOR, PLANS_ARE_VALID
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Wave

_AUDITS = {
    PLANS_ARE_VALID: "The independent checker accepts every allocation and its figures.",
    ORDERS_ARE_ACCOUNTED_FOR: "Every order is planned once, or is left out with a reason.",
}
INPUT_IS_CLEAN = dg.AssetCheckSpec(
    "input_is_clean", asset="orders", description="The inbox has no bad row or unreadable file."
)
ROADS_ANSWERED = dg.AssetCheckSpec(
    "roads_answered",
    asset="zone_waves",
    description="No zone-wave fell back on estimates because the road server failed.",
)
AUDIT_SPECS = [
    dg.AssetCheckSpec(name, asset="allocations", description=claim, blocking=True)
    for name, claim in _AUDITS.items()
]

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


def check_result(check: dg.AssetCheckKey, faults: Sequence[str]) -> dg.AssetCheckResult:
    """Return a check's result. A failed audit is an error, and any other failure a warning."""
    severity = dg.AssetCheckSeverity
    return dg.AssetCheckResult(
        asset_key=check.asset_key,
        check_name=check.name,
        severity=severity.ERROR if check.name in _AUDITS else severity.WARN,
        **fault_report(faults),
    )


@dg.asset_check(asset="zones")
def settings_are_valid(workspace: WorkspaceResource) -> dg.AssetCheckResult:
    """The file dzwp.toml can be read. While it has an error, nothing is planned."""
    return dg.AssetCheckResult(**_settings_result(workspace.settings_fault))


def check_settings(fault: str | None, instance: dg.DagsterInstance) -> None:
    """Record the result of ``settings_are_valid`` without a run, if the result has changed."""
    record_if_changed(instance, settings_are_valid.check_key, **_settings_result(fault))


def _settings_result(fault: str | None) -> dict[str, Any]:
    # In Markdown, two spaces keep the end of a line.
    description = fault and as_markdown(fault).replace("\n", "  \n")
    return {"passed": not fault, "description": description}


@dg.asset_check(asset="warehouse")
def next_wave_is_planned(workspace: WorkspaceResource) -> dg.AssetCheckResult:
    """Each wave that starts within alerts.lead_minutes has a published plan.

    In that plan no zone is held, and each zone with orders has a route.
    """
    faults = _next_wave_faults(workspace.opened, datetime.now(UTC))
    return dg.AssetCheckResult(passed=not faults, description=faults)


def check_next_wave(workspace: Workspace, instance: dg.DagsterInstance, now: datetime) -> None:
    """Evaluate ``next_wave_is_planned`` without a run, and record a result that has changed."""
    key, faults = next_wave_is_planned.check_key, _next_wave_faults(workspace, now)
    record_if_changed(instance, key, passed=not faults, description=faults)


def _next_wave_faults(workspace: Workspace, now: datetime) -> str | None:
    """Return Markdown that says what is wrong with the waves about to start, or else None."""
    calendar = workspace.settings.calendar
    until = now + timedelta(minutes=workspace.settings.alerts.lead_minutes)
    waves = calendar.waves_of_days(calendar.day_of(now), calendar.day_of(until))
    due = (w for w in waves if now <= w.starts_at <= until and not calendar.is_closed(w))
    faults = (_wave_fault(workspace, wave) for wave in due)
    return as_markdown(" ".join(filter(None, faults))) or None


def _wave_fault(workspace: Workspace, wave: Wave) -> str | None:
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
