"""This module handles repeated ids: an order's in any wave, and a driver's within one wave."""

from typing import Any

import polars as pl

from dzwp_assets.sources.inbox.parse.columns import ORDER
from dzwp_assets.sources.inbox.parse.faults import table_label
from dzwp_assets.sources.inbox.parse.rows import READING

_Row = dict[str, Any]


def settle_repeats(rows: pl.DataFrame, holders: dict[str, tuple[str, str]]) -> pl.DataFrame:
    """Leave each ``key`` with one row. The other rows lose the key and get a fault.

    ``holders`` gives the file and version of the row that has had a key so far, and so keeps it.
    Of new rows that agree, the first is taken. If they disagree, any may be the wrong one.
    """
    rows = rows.with_row_index("place")
    is_repeat = pl.col("key").is_duplicated() & pl.col("key").is_not_null()
    settled = []
    for (key,), group in rows.filter(is_repeat).group_by("key"):
        rivals = group.to_dicts()
        if cancelled := [row for row in rivals if _is_closed(row)]:
            # A cancellation often comes in a file of its own, while the order's is still there.
            settled.append(min(cancelled, key=lambda row: row["status"] != "cancelled"))
            continue
        winner = _winner(rivals, holders.get(key))
        keeper = winner or rivals[0]
        for row in rivals:
            if row is not winner:
                row["causes"].append(_cause(row, rivals[1] if row is keeper else keeper))
            settled.append(row if row is keeper else row | {"key": None})
    repeats = pl.DataFrame(settled, rows.schema)
    return pl.concat([rows.filter(~is_repeat), repeats]).sort("place").drop("place")


def _is_closed(row: _Row) -> bool:
    return row["status"] == "cancelled" or row["ending"] is not None


def _winner(rivals: list[_Row], holder: tuple[str, str] | None) -> _Row | None:
    if holder:
        in_its_file = [row for row in rivals if row["file"] == holder[0]]
        unchanged = [row for row in in_its_file or rivals if row["version"] == holder[1]]
        rivals = unchanged or in_its_file or rivals
    first = rivals[0]
    return first if all(row[c] == first[c] for row in rivals for c in READING) else None


def _cause(row: _Row, other: _Row) -> str:
    where = f"row {other['row']}"
    if (other["file"], other["sheet"]) != (row["file"], row["sheet"]):
        where = f"{table_label(other['file'], other['sheet'])}, {where}"
    if row["kind"] == ORDER.noun:
        return f"order_id is repeated in {where}"
    if row["zone"] and other["zone"] and row["zone"] != other["zone"]:
        return f"is in two zones of one wave: {row['zone']} here and {other['zone']} in {where}"
    return f"driver_id is repeated for this wave in {where}"
