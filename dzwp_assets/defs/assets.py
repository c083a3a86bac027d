"""This module defines the assets of dispatch, from the source's files to the exports.

Each check runs in its asset's step. For a check in a step of its own, Dagster lists every partition
of the calendar, which takes longer with each day that passes.
"""

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import dagster as dg

from dzwp_assets.defs import metadata
from dzwp_assets.defs.checks import (
    AUDIT_SPECS,
    INPUT_IS_CLEAN,
    ROADS_ANSWERED,
    check_result,
    next_wave_is_planned,
    settings_are_valid,
)
from dzwp_assets.defs.cluster.sharing import share
from dzwp_assets.defs.partitions import partition_key, wave_partitions
from dzwp_assets.defs.resources import WorkspaceResource, is_unattended
from dzwp_assets.dispatch.run import Run
from dzwp_assets.exports.files.refresh import refresh_exports
from dzwp_assets.ledger.backup import has_snapshot, take_snapshot
from dzwp_assets.ledger.erasure import without_cells
from dzwp_assets.planning.audit import AuditError
from dzwp_assets.sources.inbox.ingest.files import listing
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Calendar, Wave
from solver import InputError

_GROUP = "dispatch"
# The dependencies and the description of each asset that the step `plans` makes.
_PLANNED_ASSETS = {
    "zone_waves": (
        ["orders", "sign_ups"],
        "One row is a zone in a wave, with the drivers who were selected from its queue.",
    ),
    "frontiers": (
        ["zone_waves"],
        "One row is a plan that no other plan found beats on both cost and inequity.",
    ),
    "allocations": (
        ["frontiers"],
        "One row is a driver's route in the fairest plan within a budget.",
    ),
    "equity_reports": (
        ["allocations"],
        "One row is a zone-wave at a budget, with its extra cost and the inequity removed.",
    ),
}

dispatch_job = dg.define_asset_job(
    "dispatch",
    dg.AssetSelection.groups(_GROUP)
    - dg.AssetSelection.checks(next_wave_is_planned, settings_are_valid),
    description="Plan some waves and publish them. Only changed zone-waves are solved again.",
)
_MOST_WAITS = 6


@dg.asset(group_name=_GROUP, kinds={"polars"})
def stops(context: dg.AssetExecutionContext, workspace: WorkspaceResource) -> None:
    """Read the source's files and count their rows. New rows in the inbox go into the ledger."""
    if is_unattended(context.run):
        wait_for_quiet_inbox(workspace.opened)
    source = workspace.run(context).source
    context.add_asset_metadata({"source": source.description, **source.summary()})


@dg.asset(deps=[stops], group_name=_GROUP, kinds={"polars"})
def zones(context: dg.AssetExecutionContext, workspace: WorkspaceResource) -> None:
    """One row is a zone, with its depot and its dispatch settings."""
    context.add_asset_metadata(metadata.of_zones(workspace.run(context)))


def orders(context: dg.AssetExecutionContext, workspace: WorkspaceResource) -> dg.MaterializeResult:
    """One row is an order placed for a wave."""
    run = workspace.run(context)
    _add_metadata(context, run, lambda wave: metadata.of_orders(run.source.orders(wave)))
    # A shifted row can put a customer's details in any cell, and this history is never erased.
    faults = [without_cells(fault) for fault in run.source.faults()]
    return dg.MaterializeResult(check_results=[check_result(INPUT_IS_CLEAN.key, faults)])


def sign_ups(context: dg.AssetExecutionContext, workspace: WorkspaceResource) -> None:
    """One row is a driver's offer to drive in a wave."""
    run = workspace.run(context)
    _add_metadata(context, run, lambda wave: metadata.of_sign_ups(run.source.sign_ups(wave)))


def plans(context: dg.AssetExecutionContext, workspace: WorkspaceResource) -> Iterator[Any]:
    """Plan the waves in order, from the selection of drivers to the equity reports.

    This is one step, because a wave's drivers depend on the routes before it. All of a wave's rows
    are made and issued together, whichever of the assets are asked for.
    """
    run = workspace.run(context)
    run.share = partial(share, run.workspace, run.progress)
    checks = {key.name: key for key in context.selected_asset_check_keys}
    try:
        run.plan(run.progress("Planning", len(run.waves)))
    except AuditError as error:
        if error.check in checks:
            yield check_result(checks[error.check], error.faults)
        raise
    asked = [name for name in _PLANNED_ASSETS if dg.AssetKey(name) in context.selected_asset_keys]
    found = {wave: metadata.of_wave(run, wave) for wave in run.stored_waves()}
    for name in asked:
        _add_metadata(
            context, run, {wave: own.assets[name] for wave, own in found.items()}.get, name
        )
        yield dg.MaterializeResult(asset_key=name)
    if len(asked) == len(_PLANNED_ASSETS):
        metadata.note_reported(run, found.values())
    faults = {ROADS_ANSWERED.name: metadata.road_faults(run)}
    yield from (check_result(key, faults.get(name, [])) for name, key in checks.items())


def warehouse(context: dg.AssetExecutionContext, workspace: WorkspaceResource) -> None:
    """Publish the ledger and every wave's current plan to warehouse.duckdb."""
    run = workspace.run(context)
    advance = run.progress("Publishing", 1)
    run.publish()
    advance()
    stored = run.stored_waves()
    if not run.result and (missing := [wave.key for wave in run.waves if wave not in stored]):
        raise InputError(f"there is no plan to publish for {', '.join(missing)}; make zone_waves")
    _add_metadata(context, run, lambda wave: metadata.of_publication(run, wave, stored.get(wave)))
    metadata.report_changed_waves(context.instance, run)


def exports(context: dg.AssetExecutionContext, workspace: WorkspaceResource) -> None:
    """Write the manifests, pay statements, routes and report of each day that has changed.

    The first run of each day also takes a snapshot of the ledger. This step does nothing for
    simulated waves, whose files `dzwp export` writes.
    """
    run, written = workspace.run(context), []
    if run.workspace.is_live:
        written = refresh_exports(run.workspace, run.days, run.clock())
        ledger, today = run.workspace.ledger, run.workspace.settings.calendar.day_of(run.clock())
        if not has_snapshot(ledger, today):
            take_snapshot(ledger, today)
    _add_metadata(context, run, lambda wave: {"written": wave.day in written})


def wave_assets(calendar: Calendar) -> Sequence[dg.AssetsDefinition]:
    """Return the assets that have a partition for each wave of the calendar."""
    with warnings.catch_warnings():
        # Dagster warns that backfill_policy is in beta, and a dispatcher cannot act on that.
        warnings.simplefilter("ignore", dg.BetaWarning)
        by_wave: dict[str, Any] = {
            "partitions_def": wave_partitions(calendar),
            "backfill_policy": dg.BackfillPolicy.single_run(),
            "group_name": _GROUP,
        }
        specs = [
            dg.AssetSpec(name, deps=deps, description=row, kinds={"parquet"}, skippable=True)
            for name, (deps, row) in _PLANNED_ASSETS.items()
        ]
        return [
            dg.asset(orders, deps=[zones], check_specs=[INPUT_IS_CLEAN], **by_wave),
            dg.asset(sign_ups, deps=[zones], **by_wave),
            dg.multi_asset(
                specs=specs, check_specs=[*AUDIT_SPECS, ROADS_ANSWERED], can_subset=True, **by_wave
            )(plans),
            dg.asset(warehouse, deps=["equity_reports"], kinds={"duckdb"}, **by_wave),
            dg.asset(exports, deps=["warehouse"], **by_wave),
        ]


def _add_metadata(
    context: dg.AssetExecutionContext,
    run: Run,
    describe: Callable[[Wave], metadata.Metadata | None],
    asset: str | None = None,
) -> None:
    """Attach the metadata that ``describe`` returns for each wave to that wave's partition."""
    for wave in run.waves:
        key = partition_key(run.workspace.settings.calendar, wave)
        context.add_asset_metadata(describe(wave) or {}, asset, key)


def wait_for_quiet_inbox(workspace: Workspace) -> None:
    """Wait until no file in the inbox has changed for ``inbox.settle_seconds``.

    The wait is limited, because a wave may be about to start.
    """
    settle = workspace.settings.inbox.settle_seconds
    for _ in range(_MOST_WAITS if workspace.is_live else 0):
        newest = max((file.mtime_ns for file in listing(workspace.inbox)), default=0)
        age = time.time() - newest / 1e9
        if not 0 <= age < settle:
            return
        time.sleep(settle - age)
