"""Asset checks. One that blocks keeps its waves out of the warehouse."""

import dagster as dg

from dzwp_assets.dispatch.audit import order_faults, plan_faults
from dzwp_assets.orchestration.resources import WorkspaceResource
from solver.errors import list_faults


@dg.asset_check(asset="orders")
def input_is_clean(
    context: dg.AssetCheckExecutionContext, workspace: WorkspaceResource
) -> dg.AssetCheckResult:
    """No bad row holds up a zone in these waves."""
    return _result(workspace.run(context).bad_rows(), dg.AssetCheckSeverity.WARN)


@dg.asset_check(asset="allocations", blocking=True)
def plans_are_valid(
    context: dg.AssetCheckExecutionContext, workspace: WorkspaceResource
) -> dg.AssetCheckResult:
    """The independent checker accepts every allocation, and agrees with its figures."""
    return _result(workspace.run(context).faults(plan_faults), dg.AssetCheckSeverity.ERROR)


@dg.asset_check(asset="allocations", blocking=True)
def orders_are_accounted_for(
    context: dg.AssetCheckExecutionContext, workspace: WorkspaceResource
) -> dg.AssetCheckResult:
    """Every order is planned once, postponed, or undeliverable with a reason."""
    return _result(workspace.run(context).faults(order_faults), dg.AssetCheckSeverity.ERROR)


CHECKS = [input_is_clean, plans_are_valid, orders_are_accounted_for]


def _result(faults: list[str], severity: dg.AssetCheckSeverity) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        passed=not faults,
        severity=severity,
        description=list_faults("found", faults) if faults else None,
        metadata={"faults": len(faults)},
    )
