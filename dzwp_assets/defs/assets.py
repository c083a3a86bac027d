"""From raw files to the warehouse."""

import warnings
from collections.abc import Sequence

import dagster as dg

from dzwp_assets.defs import metadata
from dzwp_assets.defs.checks import checks_of
from dzwp_assets.defs.cluster.sharing import share_searches
from dzwp_assets.defs.next_wave import next_wave_is_planned
from dzwp_assets.defs.partitions import partition_key, wave_partitions
from dzwp_assets.defs.resources import WorkspaceResource
from dzwp_assets.defs.settling import wait_for_quiet_inbox
from dzwp_assets.dispatch.progress import Progress
from dzwp_assets.workspace.calendar import Calendar
from solver import InputError
from warehouse.store.publication import publish

_GROUP = "dispatch"
# Each stage's inputs, what it is doing while it runs, and what one of its rows is.
_STAGES = {
    "orders": (["zones"], "Taking orders", "One row is an order placed for a wave."),
    "sign_ups": (["zones"], "Taking sign-ups", "One row is a driver's offer to drive in a wave."),
    "zone_waves": (
        ["orders", "sign_ups"],
        "Selecting drivers",
        "One row is a zone in a wave, with its drivers selected first come, first served.",
    ),
    "frontiers": (
        ["zone_waves"],
        "Searching",
        "One row is a plan that no other found beats on both cost and inequity.",
    ),
    "allocations": (
        ["frontiers"],
        "Allocating",
        "One row is a driver's route in the fairest plan within a budget.",
    ),
    "equity_reports": (
        ["allocations"],
        "Reporting",
        "One row is a zone-wave at a budget: what equity costs, and what that buys.",
    ),
}

dispatch_job = dg.define_asset_job(
    "dispatch",
    dg.AssetSelection.groups(_GROUP) - dg.AssetSelection.checks(next_wave_is_planned),
    description="Plan some waves and publish them. Only what has changed is solved again.",
)


@dg.asset(group_name=_GROUP, kinds={"polars"})
def stops(context: dg.AssetExecutionContext, workspace: WorkspaceResource) -> None:
    """The source's files, read and counted: Amazon's stops, or the inbox's rows."""
    if {"dagster/schedule_name", "dagster/sensor_name"} & context.run.tags.keys():
        wait_for_quiet_inbox(workspace.opened)
    source = workspace.opened.source
    context.add_asset_metadata({"source": source.description, **source.summary()})


@dg.asset(deps=[stops], group_name=_GROUP, kinds={"polars"})
def zones(context: dg.AssetExecutionContext, workspace: WorkspaceResource) -> None:
    """One row is a zone, with its depot and terms."""
    context.add_asset_metadata(metadata.of_zones(workspace.opened))


def wave_assets(calendar: Calendar) -> Sequence[dg.AssetsDefinition]:
    partitions = wave_partitions(calendar)
    with warnings.catch_warnings():
        # Of backfill_policy, which is ours to watch and nothing that a dispatcher can act on.
        warnings.simplefilter("ignore", dg.BetaWarning)
        return [*(_stage_asset(name, partitions) for name in _STAGES), _warehouse_asset(partitions)]


def _stage_asset(name: str, partitions: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    inputs, activity, description = _STAGES[name]
    checks = checks_of(name)

    @dg.asset(
        name=name,
        deps=inputs,
        description=description,
        check_specs=[check.spec for check in checks],
        partitions_def=partitions,
        backfill_policy=dg.BackfillPolicy.single_run(),
        group_name=_GROUP,
        kinds={"parquet"},
    )
    def stage(
        context: dg.AssetExecutionContext,
        workspace: WorkspaceResource,
        progress: dg.ResourceParam[Progress],
    ) -> dg.MaterializeResult:
        run = workspace.run(context)
        if name == "frontiers":
            share_searches(run, progress)
        advance = progress(activity, len(run.waves))
        for wave, tables in run.stage(name):
            key = partition_key(run.workspace.settings.calendar, wave)
            context.add_asset_metadata(metadata.of_stage(name, run, wave, tables), None, key)
            advance()
        return dg.MaterializeResult(check_results=[check.result(run) for check in checks])

    return stage


def _warehouse_asset(partitions: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    @dg.asset(
        deps=["equity_reports"],
        partitions_def=partitions,
        backfill_policy=dg.BackfillPolicy.single_run(),
        group_name=_GROUP,
        kinds={"duckdb"},
    )
    def warehouse(
        context: dg.AssetExecutionContext,
        workspace: WorkspaceResource,
        progress: dg.ResourceParam[Progress],
    ) -> None:
        """warehouse.duckdb, each wave whole. Later waves that depend on these are refreshed."""
        run = workspace.run(context)
        advance = progress("Publishing", 1)
        sealed = run.seal()
        publish(run.workspace.root)
        advance()
        if sealed.unfinished:
            raise InputError(
                f"{', '.join(sealed.unfinished)} not published. Materialise every stage of each "
                "first, or wait for the run that has begun to replan it."
            )
        for wave in run.waves:
            key = partition_key(run.workspace.settings.calendar, wave)
            context.add_asset_metadata(metadata.of_publication(run, wave, sealed), None, key)

    return warehouse
