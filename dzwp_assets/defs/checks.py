"""Asset checks. One that blocks keeps its waves out of the warehouse.

They run in their asset's step. For a check in a step of its own, Dagster lists every partition of
the calendar, which takes longer with each day that passes.
"""

from collections.abc import Callable
from typing import NamedTuple

import dagster as dg

from dzwp_assets.dispatch.audit import order_faults, plan_faults
from dzwp_assets.dispatch.run import Run
from solver.errors import list_faults


class Check(NamedTuple):
    spec: dg.AssetCheckSpec
    find_faults: Callable[[Run], list[str]]

    def result(self, run: Run) -> dg.AssetCheckResult:
        faults, severity = self.find_faults(run), dg.AssetCheckSeverity
        return dg.AssetCheckResult(
            check_name=self.spec.name,
            passed=not faults,
            severity=severity.ERROR if self.spec.blocking else severity.WARN,
            description=list_faults("found", faults) if faults else None,
            metadata={"faults": len(faults)},
        )


_CHECKS = [
    Check(
        dg.AssetCheckSpec(
            "input_is_clean",
            asset="orders",
            description="No bad row holds up a zone in these waves.",
        ),
        Run.bad_rows,
    ),
    Check(
        dg.AssetCheckSpec(
            "plans_are_valid",
            asset="allocations",
            description="The independent checker accepts every allocation, and its figures.",
            blocking=True,
        ),
        lambda run: run.faults(plan_faults),
    ),
    Check(
        dg.AssetCheckSpec(
            "orders_are_accounted_for",
            asset="allocations",
            description="Every order is planned once, postponed, or undeliverable with a reason.",
            blocking=True,
        ),
        lambda run: run.faults(order_faults),
    ),
]


def checks_of(asset: str) -> list[Check]:
    return [check for check in _CHECKS if check.spec.asset_key == dg.AssetKey(asset)]
