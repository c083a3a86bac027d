"""From raw files to the warehouse.

Checks run in their asset's step. For a check in a step of its own, Dagster lists every partition
of the calendar, which takes longer with each day that passes.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import dagster as dg

from dzwp_assets.defs import metadata
from dzwp_assets.defs.cluster.sharing import share
from dzwp_assets.defs.faults import fault_report
from dzwp_assets.defs.next_wave import next_wave_is_planned
from dzwp_assets.defs.partitions import partition_key, wave_partitions
from dzwp_assets.defs.quiet_inbox import wait_for_quiet_inbox
from dzwp_assets.defs.resources import WorkspaceResource, is_unattended
from dzwp_assets.defs.settings_check import settings_are_valid
from dzwp_assets.dispatch.run import Run
from dzwp_assets.exports.files.refresh import refresh_exports
from dzwp_assets.ledger.backup import has_snapshot, take_snapshot
from dzwp_assets.ledger.erasure import without_cells
from dzwp_assets.planning.audit import ORDERS_ARE_ACCOUNTED_FOR, PLANS_ARE_VALID, AuditError
from dzwp_assets.workspace.calendar import Calendar, Wave
from solver import InputError

_GROUP = "dispatch"
# What each is made from, and what one of its rows is.
_PLANNED = {
    "zone_waves": (
        ["orders", "sign_ups"],
        "One row is a zone in a wave, with its drivers selected first come, first served.",
    ),
    "frontiers": (
        ["zone_waves"],
        "One row is a plan that no other found beats on both cost and inequity.",
    ),
    "allocations": (
        ["frontiers"],
        "One row is a driver's route in the fairest plan within a budget.",
    ),
    "equity_reports": (
        ["allocations"],
        "One row is a zone-wave at a budget: what equity costs, and what that buys.",
    ),
}
_AUDITS = {
    PLANS_ARE_VALID: "The independent checker accepts every allocation, and its figures.",
    ORDERS_ARE_ACCOUNTED_FOR: "Every order is planned once, or left with a reason.",
}
_INPUT_IS_CLEAN = dg.AssetCheckSpec(
    "input_is_clean", asset="orders", description="The inbox has no bad row or unreadable file."
)
_ON_ROADS = dg.AssetCheckSpec(
    "roads_answered",
    asset="zone_waves",
    description="No zone-wave is on estimates because the road server failed.",
)

dispatch_job = dg.define_asset_job(
    "dispatch",
    dg.AssetSelection.groups(_GROUP)
    - dg.AssetSelection.checks(next_wave_is_planned, settings_are_valid),
    description="Plan some waves and publish them. Only what has changed is solved again.",
)


@dg.asset(group_name=_GROUP, kinds={"polars"})
def stops(context: dg.AssetExecutionContext, workspace: WorkspaceResource) -> None:
    """The source's files, read and counted: Amazon's stops, or the inbox, added to the ledger."""
    if is_unattended(context.run):
        wait_for_quiet_inbox(workspace.opened)
    source = workspace.run(context).source
    context.add_asset_metadata({"source": source.description, **source.summary()})


@dg.asset(deps=[stops], group_name=_GROUP, kinds={"polars"})
def zones(context: dg.AssetExecutionContext, workspace: WorkspaceResource) -> None:
    """One row is a zone, with its depot and terms."""
    context.add_asset_metadata(metadata.of_zones(workspace.run(context)))


def orders(context: dg.AssetExecutionContext, workspace: WorkspaceResource) -> dg.MaterializeResult:
    """One row is an order placed for a wave."""
    run = workspace.run(context)
    _describe(context, run, lambda wave: metadata.of_orders(run.source.orders(wave)))
    # A shifted row can put a customer's details in any cell, and this history is never erased.
    faults = [without_cells(fault) for fault in run.source.faults()]
    return dg.MaterializeResult(check_results=[_result(_INPUT_IS_CLEAN.key, faults)])


def sign_ups(context: dg.AssetExecutionContext, workspace: WorkspaceResource) -> None:
    """One row is a driver's offer to drive in a wave."""
    run = workspace.run(context)
    _describe(context, run, lambda wave: metadata.of_sign_ups(run.source.sign_ups(wave)))


def plans(context: dg.AssetExecutionContext, workspace: WorkspaceResource) -> Iterator[Any]:
    """Plans waves in order. A wave's drivers depend on the routes before it, so this is one step.

    Whichever of its assets are asked for, all of a wave's rows are made and issued together.
    """
    run = workspace.run(context)
    run.share = partial(share, run.workspace, run.progress)
    checks = {key.name: key for key in context.selected_asset_check_keys}
    try:
        run.plan(run.progress("Planning", len(run.waves)))
    except AuditError as error:
        if error.check in checks:
            yield _result(checks[error.check], error.faults)
        raise
    asked = [name for name in _PLANNED if dg.AssetKey(name) in context.selected_asset_keys]
    found = {wave: metadata.of_wave(run, wave) for wave in run.stored_waves()}
    for name in asked:
        _describe(context, run, {wave: own.assets[name] for wave, own in found.items()}.get, name)
        yield dg.MaterializeResult(asset_key=name)
    if len(asked) == len(_PLANNED):
        metadata.note_reported(run, found.values())
    faults = {_ON_ROADS.name: metadata.road_faults(run)}
    yield from (_result(key, faults.get(name, [])) for name, key in checks.items())


def warehouse(context: dg.AssetExecutionContext, workspace: WorkspaceResource) -> None:
    """warehouse.duckdb: the ledger and every wave's current plan."""
    run = workspace.run(context)
    advance = run.progress("Publishing", 1)
    run.publish()
    advance()
    stored = run.stored_waves()
    if not run.result and (missing := [wave.key for wave in run.waves if wave not in stored]):
        raise InputError(f"there is no plan to publish for {', '.join(missing)}; make zone_waves")
    _describe(context, run, lambda wave: metadata.of_publication(run, wave, stored.get(wave)))
    metadata.report_changed_waves(context.instance, run)


def exports(context: dg.AssetExecutionContext, workspace: WorkspaceResource) -> None:
    """Manifests, pay statements, routes and the report, for each day that has changed.

    Only for a platform's own orders. `dzwp export` writes those of simulated waves.
    The first run of each day also takes a snapshot of the ledger.
    """
    run, written = workspace.run(context), []
    if run.workspace.is_live:
        written = refresh_exports(run.workspace, run.days, run.clock())
        ledger, today = run.workspace.ledger, run.workspace.settings.calendar.day_of(run.clock())
        if not has_snapshot(ledger, today):
            take_snapshot(ledger, today)
    _describe(context, run, lambda wave: {"written": wave.day in written})


def wave_assets(calendar: Calendar) -> Sequence[dg.AssetsDefinition]:
    with warnings.catch_warnings():
        # Of backfill_policy, which is ours to watch and nothing that a dispatcher can act on.
        warnings.simplefilter("ignore", dg.BetaWarning)
        by_wave: dict[str, Any] = {
            "partitions_def": wave_partitions(calendar),
            "backfill_policy": dg.BackfillPolicy.single_run(),
            "group_name": _GROUP,
        }
        specs = [
            dg.AssetSpec(name, deps=deps, description=row, kinds={"parquet"}, skippable=True)
            for name, (deps, row) in _PLANNED.items()
        ]
        audits = [
            dg.AssetCheckSpec(name, asset="allocations", description=claim, blocking=True)
            for name, claim in _AUDITS.items()
        ]
        return [
            dg.asset(orders, deps=[zones], check_specs=[_INPUT_IS_CLEAN], **by_wave),
            dg.asset(sign_ups, deps=[zones], **by_wave),
            dg.multi_asset(
                specs=specs, check_specs=[*audits, _ON_ROADS], can_subset=True, **by_wave
            )(plans),
            dg.asset(warehouse, deps=["equity_reports"], kinds={"duckdb"}, **by_wave),
            dg.asset(exports, deps=["warehouse"], **by_wave),
        ]


def _describe(
    context: dg.AssetExecutionContext,
    run: Run,
    describe: Callable[[Wave], metadata.Metadata | None],
    asset: str | None = None,
) -> None:
    for wave in run.waves:
        key = partition_key(run.workspace.settings.calendar, wave)
        context.add_asset_metadata(describe(wave) or {}, asset, key)


def _result(check: dg.AssetCheckKey, faults: Sequence[str]) -> dg.AssetCheckResult:
    severity = dg.AssetCheckSeverity
    return dg.AssetCheckResult(
        asset_key=check.asset_key,
        check_name=check.name,
        severity=severity.ERROR if check.name in _AUDITS else severity.WARN,
        **fault_report(faults),
    )
