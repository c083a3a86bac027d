"""This module records a check's faults for Dagster's UI, and reads them back for an alert.

Dagster renders a description as Markdown, but shows the cells of a table as they are.
"""

import re
from collections.abc import Sequence
from typing import Any

import dagster as dg

from solver.errors import list_faults

_TABLE = "found"
_COLUMNS = ("where", "fault")
_MOST_ROWS = 200
# A file's name or an id may have a colon, so a row's number is looked for first.
_AT_A_ROW = re.compile(r"(.*?, rows? \d[^:(]*(?:\(.*?\))?): (.*)", re.DOTALL)
# An underscore between two letters or digits is not emphasis.
_MARKUP = re.compile(r"[\\`*\[\]<>&~|#$]|(?<![^\W_])_|_(?![^\W_])")


def as_markdown(text: str) -> str:
    """Escape a sentence so that Markdown shows it as it is written."""
    return _MARKUP.sub(r"\\\g<0>", text)


def fault_report(faults: Sequence[str]) -> dict[str, Any]:
    """Return a check result's ``passed``, ``description`` and ``metadata``."""
    metadata: dict[str, Any] = {"faults": len(faults)}
    if not faults:
        return {"passed": True, "description": None, "metadata": metadata}
    rows = [_cells(fault) for fault in faults[:_MOST_ROWS]]
    if len(faults) > _MOST_ROWS:
        rows.append(("", f"and {len(faults) - _MOST_ROWS} more"))
    metadata[_TABLE] = dg.MetadataValue.table(
        [dg.TableRecord(dict(zip(_COLUMNS, row, strict=True))) for row in rows],
        dg.TableSchema([dg.TableColumn(name, "string") for name in _COLUMNS]),
    )
    count = f"{len(faults)} faults, listed in the table. The first: " if len(faults) > 1 else ""
    return {"passed": False, "description": count + as_markdown(faults[0]), "metadata": metadata}


def plain_text(result: dg.AssetCheckEvaluation) -> str:
    """Return what a check found, with a line for each fault and no Markdown."""
    table = result.metadata.get(_TABLE)
    if not isinstance(table, dg.TableMetadataValue):
        return re.sub(r"\\([^\w\s]|_)", r"\1", result.description or "")
    rows = ([str(record.data[name]) for name in _COLUMNS] for record in table.records)
    return list_faults("found", [": ".join(filter(None, row)) for row in rows])


def record_if_changed(instance: dg.DagsterInstance, key: dg.AssetCheckKey, **result: Any) -> None:
    """Record a check's result without a run, unless it says the same as the last one."""
    record = instance.get_latest_asset_check_evaluation_record(key)
    last = record.evaluation if record else None
    new = dg.AssetCheckEvaluation(key.asset_key, key.name, **result)
    if not isinstance(last, dg.AssetCheckEvaluation) or plain_text(last) != plain_text(new):
        instance.report_runless_asset_event(new)


def _cells(fault: str) -> tuple[str, str]:
    """Split a fault into its place and its cause."""
    if found := _AT_A_ROW.fullmatch(fault):
        return found[1], found[2]
    where, _, cause = fault.partition(": ")
    return (where, cause) if cause else ("", fault)
