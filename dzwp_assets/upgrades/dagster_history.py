"""This module masks the cells that older releases quoted in Dagster's history.

`dzwp erase` does not reach that history, and a cell may hold a customer's details.
"""

import json
import logging
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from dzwp_assets.ledger.erasure import without_cells

_CHECK = "input_is_clean"
# Each table that can hold the check's result, with its column of JSON.
_RESULTS = {"event_logs": "event", "asset_check_executions": "evaluation_event"}
_BUSY_SECONDS = 60

_log = logging.getLogger("dzwp")


def mask_quoted_cells(home: Path) -> None:
    """Mask the cells in the results of the inbox's check, in each of Dagster's SQLite files."""
    for path in sorted(home.rglob("*.db")):
        try:
            with closing(sqlite3.connect(path, _BUSY_SECONDS, isolation_level=None)) as connection:
                _mask_file(connection)
        except sqlite3.Error as error:
            # Dispatch does not depend on this history, so it must not keep the workspace shut.
            _log.warning("%s may still quote the cells of bad rows: %s", path, error)


def _mask_file(connection: sqlite3.Connection) -> None:
    names = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
    if not (tables := sorted(names & _RESULTS.keys())):
        return
    connection.executescript("PRAGMA secure_delete = ON; BEGIN IMMEDIATE")
    for table in tables:
        column = _RESULTS[table]
        sql = f"SELECT id, {column} FROM {table} WHERE instr({column}, ?) AND json_valid({column})"
        for id_, text in connection.execute(sql, [_CHECK]).fetchall():
            event = json.loads(text)
            masks = {d: "\n".join(map(without_cells, d.split("\n"))) for d in _descriptions(event)}
            if (masked := _replaced(event, masks)) != event:
                sql = f"UPDATE {table} SET {column} = ? WHERE id = ?"
                connection.execute(sql, [json.dumps(masked), id_])
    connection.execute("COMMIT")
    # The rows of runs that were deleted earlier are still in the file's free space.
    connection.execute("VACUUM")
    is_busy, *_ = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
    if is_busy:
        raise sqlite3.OperationalError("another program is reading it")


def _descriptions(value: Any) -> Iterator[str]:
    """Yield the description of each result of the check within an event."""
    if isinstance(value, dict):
        if value.get("check_name") == _CHECK and value.get("description"):
            yield value["description"]
        for item in value.values():
            yield from _descriptions(item)


def _replaced(value: Any, masks: Mapping[str, str]) -> Any:
    """Replace the descriptions in each of an event's texts, since its messages repeat them."""
    if isinstance(value, dict):
        return {name: _replaced(item, masks) for name, item in value.items()}
    if isinstance(value, str):
        for description, masked in masks.items():
            value = value.replace(description, masked)
    return value
