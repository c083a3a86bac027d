"""The check that dzwp.toml can be read."""

from typing import Any

import dagster as dg

from dzwp_assets.defs.faults import as_markdown, record_if_changed
from dzwp_assets.defs.resources import WorkspaceResource


@dg.asset_check(asset="zones")
def settings_are_valid(workspace: WorkspaceResource) -> dg.AssetCheckResult:
    """dzwp.toml can be read. While it cannot, nothing is planned."""
    return dg.AssetCheckResult(**_result(workspace.settings_fault))


def check_settings(fault: str | None, instance: dg.DagsterInstance) -> None:
    """Record the check's result if it is news."""
    record_if_changed(instance, settings_are_valid.check_key, **_result(fault))


def _result(fault: str | None) -> dict[str, Any]:
    # In Markdown, two spaces keep the end of a line.
    description = fault and as_markdown(fault).replace("\n", "  \n")
    return {"passed": not fault, "description": description}
