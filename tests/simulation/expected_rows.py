"""This module says what dzwp should have made of an order's rows, from the inbox alone."""

from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from tests.simulation.platform import Order, Platform


class ExpectedRow(NamedTuple):
    """The row that should stand for an order."""

    status: str  # unknown, good, rejected, withdrawn, cancelled, or any
    file: str = ""
    row: Order | None = None
    starts_at: datetime | None = None


UNKNOWN = ExpectedRow("unknown")


def after_reading(
    was: ExpectedRow, id_: str, platform: Platform, locked: Collection[datetime], now: datetime
) -> set[ExpectedRow]:
    """Return each row that may stand for an order once the inbox has been read."""
    rows = [
        (name, row)
        for name, own in sorted(platform.files.items())
        for row in own
        if isinstance(row, Order) and row.order_id == id_ and name not in platform.unreadable
    ]
    if was.status in ("cancelled", "any") or any(row.status for _, row in rows):
        # Which row wins between a cancellation and a rival is left open.
        is_plain = all(
            row.status and row == rows[0][1] and platform.start_of(row) for _, row in rows
        )
        is_sure = is_plain and (rows or was.status == "cancelled") and not platform.unreadable
        return {ExpectedRow("cancelled" if is_sure else "any")}
    if was.starts_at is None:
        # Which of its rejected rows stood for it, and so in which file, is left open.
        still = {was} if was.status == "rejected" and platform.unreadable else set()
        gone = ExpectedRow("withdrawn") if was.status == "rejected" else was
        return still | {_read(rows, platform) if rows else gone}
    if was.file in platform.unreadable:
        return {was}
    has_started = was.starts_at <= now
    if not rows:
        return {was if has_started else ExpectedRow("withdrawn")}
    rows = [(name, row) for name, row in rows if name == was.file] or rows
    rows = [(name, row) for name, row in rows if row == was.row] or rows
    if rows[0][1] != was.row:
        return {_read(rows, platform)}
    # New settings cannot move a row of a locked wave. A killed run may have locked it unseen.
    kept = {was._replace(file=rows[0][0])} if has_started or was.starts_at in locked else set()
    return kept if was.starts_at in locked else {_read(rows, platform), *kept}


def _read(rows: list[tuple[str, Order]], platform: Platform) -> ExpectedRow:
    name, row = rows[0]
    start = platform.start_of(row)
    if start is None or any(other != row for _, other in rows):
        return ExpectedRow("rejected")
    return ExpectedRow("good", name, row, start)
