"""This module erases customers' details from the ledger and from its copies in the store."""

import re
import shutil
from collections.abc import Collection
from datetime import date
from typing import Any

from dzwp_assets.ledger.backup import staging_folder, take_snapshot
from dzwp_assets.ledger.database import AMONG, Ledger, Row
from warehouse.sql.schema import DETAILS

# A row whose cells are shifted can have a customer's details in any of these.
QUOTED_COLUMNS = (
    *("zone", "lat", "lng", "size", "pay", "service_minutes", "weight", "skills", "remark"),
    *("tip", "capacity", "bonus", "max_minutes", "max_weight", "pinned_driver"),
    *("vehicle", "max_stops", "cost_per_km", "speed_kmh"),
)
# A quoted cell. One that was cut short has no closing quote, so it runs to the limit of 60.
_QUOTE = re.compile(
    r"""(?<!\w)(?<!\(order )(?<!\(driver )(?<!\(event of )(?<!sheet )"""
    r"""('(?:[^'\\]|\\.){0,58}'|"(?:[^"\\]|\\.){0,58}"|['"].{59})"""
)
_LONG_NUMBER = re.compile(r"(?<![\w'.,-])-?\d[\d,.]{6,}(e\+\d+)?(?![\w'-]|\.\w)")
_BAD_ROWS = """
SELECT * FROM entries WHERE erased IS NULL AND key IN (
    SELECT key FROM entries INDEXED BY rejected_entries WHERE status = 'rejected'
) AND status != 'accepted' AND (wave IS NULL OR wave < ?)
"""


def without_cells(fault: str) -> str:
    """Return a fault's text without the cells that it quotes. It still names the row and its id."""
    return _LONG_NUMBER.sub("…", _QUOTE.sub("'…'", fault))


def erase_details(ledger: Ledger, order_ids: Collection[str]) -> None:
    """Erase these orders' addresses, names, phones and notes. They are not taken in again."""
    blanks = ", ".join(f"{column} = NULL" for column in DETAILS)
    sql = f"UPDATE customers SET {blanks}, erased = 1 WHERE order_id {AMONG} AND NOT erased"
    ledger.execute(sql, list(order_ids))


def erase_bad_rows(ledger: Ledger, before: date) -> list[Row]:
    """Erase the cells of bad rows that are for an earlier day or for none. Return their entries."""
    blanks = ", ".join(f"{column} = NULL" for column in QUOTED_COLUMNS)
    with ledger.writing():
        for entry in (entries := ledger.rows(_BAD_ROWS, before)):
            reason = entry["reason"] and without_cells(entry["reason"])
            sql = f"UPDATE entries SET {blanks}, reason = ?, erased = 1 WHERE entry = ?"
            ledger.execute(sql, reason, entry["entry"])
        sql = f"SELECT file, faults FROM inbox_files WHERE file {AMONG}"
        for file in ledger.rows(sql, {entry["file"] for entry in entries}):
            faults = [*map(without_cells, file["faults"])]
            ledger.execute("UPDATE inbox_files SET faults = ? WHERE file = ?", faults, file["file"])
    return entries


def erase_service_data(ledger: Ledger, before: date) -> tuple[int, int]:
    """Erase earlier days' photos, webhooks and customers' links. Count the first two.

    The stored answers to requests lose the cells that they quote, whatever their day.
    """
    with ledger.writing():
        photos = ledger.rows("DELETE FROM photos WHERE day < ? RETURNING 1", before)
        webhooks = ledger.rows("DELETE FROM outbox WHERE day < ? RETURNING 1", before)
        erased = "SELECT order_id FROM customers WHERE erased"
        ledger.execute(f"DELETE FROM credentials WHERE kind = 'customer' AND holder IN ({erased})")
        for row in ledger.rows("SELECT rowid, answer FROM requests WHERE answer LIKE '%rejected%'"):
            ledger.execute(
                "UPDATE requests SET answer = ? WHERE rowid = ?",
                _masked(row["answer"]),
                row["rowid"],
            )
    for folder in (ledger.store.root / "photos").glob("*"):
        if folder.name < str(before):
            shutil.rmtree(folder)
    return len(photos), len(webhooks)


def _masked(answer: Any) -> Any:
    """Return an answer's JSON without the cells that its reasons quote."""
    if isinstance(answer, list):
        return [*map(_masked, answer)]
    if not isinstance(answer, dict):
        return answer
    return {k: without_cells(v) if k == "reason" and v else _masked(v) for k, v in answer.items()}


def erase_copies(ledger: Ledger, today: date) -> None:
    """Replace the snapshots with a new one, and delete the copies of damaged files."""
    take_snapshot(ledger, today, kept=1)
    shutil.rmtree(ledger.store.root / "damaged", ignore_errors=True)
    with staging_folder(ledger.store):
        pass  # This deletes what a killed backup has left.
