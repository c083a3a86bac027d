"""What dzwp should have made of an order's rows, from the inbox alone."""

from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from tests.simulation.platform import Order, Platform


class Told(NamedTuple):
    status: str  # unknown, good, rejected, withdrawn, cancelled, or open: it may be any
    file: str = ""
    row: Order | None = None
    starts_at: datetime | None = None


UNKNOWN = Told("unknown")


def after_reading(
    was: Told, id_: str, platform: Platform, frozen: Collection[datetime], latest: datetime
) -> set[Told]:
    """All that may be so once the inbox is read. ``latest`` is the latest time that a run saw."""
    rows = [
        (name, row)
        for name, own in sorted(platform.files.items())
        for row in own
        if isinstance(row, Order) and row.order_id == id_ and name not in platform.unreadable
    ]
    if was.status in ("cancelled", "open") or any(row.status for _, row in rows):
        # Which row wins between a cancellation and a rival is left open.
        is_plain = all(
            row.status and row == rows[0][1] and platform.start_of(row) for _, row in rows
        )
        is_told = bool(rows) or was.status == "cancelled"
        return {Told("cancelled" if is_plain and is_told and not platform.unreadable else "open")}
    if was.starts_at is None:
        # Which of its rejected rows stood for it, and so in which file, is left open.
        still = {was} if was.status == "rejected" and platform.unreadable else set()
        gone = Told("withdrawn") if was.status == "rejected" else was
        return still | {_read(rows, platform) if rows else gone}
    if was.file in platform.unreadable:
        return {was}
    # After the clock is set back, dzwp may or may not know that the wave has started.
    has_started = was.starts_at <= platform.now or was.starts_at in frozen
    may_have_started = {was} if was.starts_at <= latest else set()
    if not rows:
        return {was} if has_started else {Told("withdrawn"), *may_have_started}
    rows = [(name, row) for name, row in rows if name == was.file] or rows
    rows = [(name, row) for name, row in rows if row == was.row] or rows
    if rows[0][1] != was.row:
        return {_read(rows, platform)}
    kept = {told._replace(file=rows[0][0]) for told in may_have_started}
    return kept if was.starts_at in frozen else {_read(rows, platform), *kept}


def _read(rows: list[tuple[str, Order]], platform: Platform) -> Told:
    name, row = rows[0]
    start = platform.start_of(row)
    if start is None or any(other != row for _, other in rows):
        return Told("rejected")
    return Told("good", name, row, start)
