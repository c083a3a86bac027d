"""This module finds what is new in the inbox, and turns it into entries for the ledger."""

from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

import polars as pl

from dzwp_assets.ledger.database import AMONG, Ledger, Row
from dzwp_assets.ledger.entries import as_frame, entries_with_keys
from dzwp_assets.ledger.erasure import QUOTED_COLUMNS, without_cells
from dzwp_assets.ledger.orders import ROW_TAKEN_OUT, order_key
from dzwp_assets.ledger.plans import current_plan, locked_until
from dzwp_assets.sources.inbox.ingest.doubts import (
    refuse_future_events,
    refuse_other_drivers,
    reused_ids,
)
from dzwp_assets.sources.inbox.ingest.finished import keep_sent_out
from dzwp_assets.sources.inbox.ingest.identity import as_upgraded, identified, with_event_days
from dzwp_assets.sources.inbox.ingest.scan import InboxScan
from dzwp_assets.sources.inbox.ingest.source import inbox_files
from dzwp_assets.sources.inbox.parse.repeats import settle_repeats
from dzwp_assets.sources.inbox.parse.rows import (
    ACCEPTED,
    IS_EVENT,
    IS_GOOD,
    IS_ORDER,
    IS_SIGN_UP,
    KEY,
    READING,
    ROWS,
)
from dzwp_assets.workspace import Workspace
from warehouse.sql.schema import DETAILS

_RELATED_KEYS = f"""
SELECT key FROM entries WHERE version {AMONG}
UNION SELECT key FROM entries INDEXED BY rejected_entries WHERE status = 'rejected' AND file {AMONG}
UNION SELECT key FROM entries INDEXED BY entries_by_file
    WHERE kind != 'event' AND file {AMONG} AND starts_at >= ?
UNION SELECT e.key FROM orders o JOIN entries e USING (entry)
    WHERE o.starts_at {AMONG} AND e.version IS NULL
"""


class InboxChanges(NamedTuple):
    """An ``InboxChanges`` holds what has changed in the inbox since it was last received."""

    entries: list[Row]
    customers: list[Row]  # the details of each good order that was read, also if they are blank
    files: list[Row]  # as the table inbox_files


def read_inbox(workspace: Workspace, now: datetime) -> InboxChanges | None:
    """Read the changed files and return what is new, or None if nothing is. Write nothing."""
    ledger, listed = workspace.ledger, inbox_files(workspace.ledger)
    known_files = {file["file"]: file for file in listed}
    inbox = InboxScan(workspace, known_files)
    rows, entries = inbox.read(inbox.changed), []
    if inbox.gone or inbox.readable:
        # Files with faults are read again: a repeated id can only be judged with all its rows, and
        # the other row may have gone.
        rows = inbox.read(name for name, file in known_files.items() if file["faults"])
        rows, known = _identified(workspace, rows, [*inbox.gone, *inbox.readable], now)
        holders = latest_of(known).filter(~IS_EVENT, pl.col("status") != "rejected")
        holders, read = holders.join(rows.select(key=KEY), "key", "semi"), len(inbox.readable)
        with_holders = inbox.read(holders["file"].unique())
        if len(inbox.readable) > read:
            rows, known = _identified(workspace, with_holders, [*inbox.gone, *inbox.readable], now)
        rows = _judged(ledger, rows, known, inbox.unreadable, now)
        taken = _taken_away(rows, latest_of(known), [*inbox.gone, *inbox.with_rows], now)
        entries = _as_entries(pl.concat([_changed(rows, known), taken], how="diagonal"), now)
    if (files := inbox.listed(rows)) == listed and not entries:
        return None
    return InboxChanges(entries, customers_of(rows, now), files)


def judge_rows(
    workspace: Workspace, rows: pl.DataFrame, now: datetime
) -> tuple[pl.DataFrame, list[Row]]:
    """Judge rows that come from no file of the inbox. Return them, and the entries that are new.

    Each row gets its ``key``, its ``status`` and, if it is rejected, its ``reason``.
    """
    rows, known = _identified(workspace, rows, [], now)
    # An event that is sent again after it was undone counts as new.
    known = known.filter(~pl.col("undone"))
    rows = _judged(workspace.ledger, rows, known, [], now)
    return rows, _as_entries(_changed(rows, known), now)


def latest_of(entries: pl.DataFrame) -> pl.DataFrame:
    """Return each key's last entry, in the order in which the keys first came."""
    in_order = entries.sort(pl.col("entry").first().over("key"), "entry")
    return in_order.filter(pl.col("key").is_last_distinct())


def _identified(
    workspace: Workspace, rows: pl.DataFrame, files: list[str], now: datetime
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Give each row its id. Return the rows, and the entries that they could repeat or change."""
    ledger, settings = workspace.ledger, workspace.settings
    is_daily = settings.inbox.order_ids == "daily"
    rows = with_event_days(ledger, rows, settings.calendar, is_daily)
    both = pl.concat([rows, rows.with_columns(id=pl.format("{}/{}", "day", "id"))])
    ids = both.filter(~IS_SIGN_UP)["id"].drop_nulls()
    keys = {*both.select(KEY).to_series().drop_nulls(), *map(order_key, ids)}
    # Of a file's old rows, only those of later waves and of these queues can be withdrawn.
    since = min([now, *rows.filter(IS_SIGN_UP)["starts_at"].drop_nulls()])
    versions = rows["version"].drop_nulls().to_list()
    starts = rows.filter(IS_ORDER)["starts_at"].drop_nulls().unique().dt.epoch("us").to_list()
    keys.update(ledger.column(_RELATED_KEYS, versions, files, files, since, starts))
    entries = entries_with_keys(ledger, keys)
    flags = {
        name: pl.Series([bool(entry[name]) for entry in entries], dtype=pl.Boolean)
        for name in ("undone", "erased")
    }
    known = as_frame(entries).with_columns(**flags)
    return identified(rows, latest_of(known), is_daily), known


def _judged(
    ledger: Ledger, rows: pl.DataFrame, known: pl.DataFrame, unreadable: list[str], now: datetime
) -> pl.DataFrame:
    """Give each row its key, status and reason."""
    latest = latest_of(known)
    until = locked_until(ledger, now)
    starts = latest["starts_at"].drop_nulls().unique()
    is_locked = _starts_in(
        [start for start in starts if start <= until and current_plan(ledger, start)]
    )
    rows = keep_sent_out(ledger, refuse_future_events(rows, known, now), now)
    rows = _as_first_read(rows, latest.filter(ACCEPTED, IS_EVENT | is_locked))
    rows = _with_events_merged(refuse_other_drivers(rows, latest))
    rows = reused_ids(ledger, rows, latest, now)
    has_key = (IS_GOOD | ~IS_EVENT) & ~pl.col("is_another")
    rows = rows.with_columns(key=pl.when(has_key).then(KEY)).drop("is_another")
    rows = _without_erased_cells(_with_repeats_settled(rows, latest, unreadable), known)
    copy = pl.int_range(pl.len()).over("file", "version", "key")
    faults = pl.concat_list("header_faults", "causes").list.join("; ")
    status = pl.col("status").fill_null("accepted")
    rows = rows.with_columns(
        key=pl.coalesce("key", pl.format("row {} {} {}", "version", copy, "file")),
        status=pl.when(IS_GOOD).then(status).otherwise(pl.lit("rejected")),
        reason=pl.when(IS_GOOD).then("reason").otherwise(faults),
    )
    return as_upgraded(_without_cancelled(rows, known), latest, is_locked)


def _starts_in(moments: Collection[datetime]) -> pl.Expr:
    return pl.col("starts_at").is_in(pl.Series(moments, dtype=ROWS["starts_at"]).implode())


def _as_first_read(rows: pl.DataFrame, fixed: pl.DataFrame) -> pl.DataFrame:
    """Keep new settings from moving or rejecting an event, or a row whose wave is locked."""
    same_row = ["kind", "id", "version"]
    earlier = fixed.join(rows, same_row, "semi").unique(same_row, keep="last")
    earlier = earlier.select(*same_row, *READING)
    both = rows.join(earlier, same_row, "left", suffix="_then", maintain_order="left")
    has_moved = pl.any_horizontal(
        pl.col(c).ne_missing(pl.col(f"{c}_then")) for c in ("at", "starts_at")
    )
    stands = pl.coalesce("at_then", "starts_at_then").is_not_null() & (~IS_GOOD | has_moved)
    return both.with_columns(
        *(pl.when(stands).then(f"{c}_then").otherwise(c).alias(c) for c in READING),
        *(pl.when(stands).then([]).otherwise(c).alias(c) for c in ("header_faults", "causes")),
    ).select(ROWS.names())


def _with_events_merged(rows: pl.DataFrame) -> pl.DataFrame:
    """Merge the rows that report the same event, keeping any driver, tip and place they give."""
    events = rows.filter(IS_EVENT, IS_GOOD).sort(pl.col("driver_id").is_null(), maintain_order=True)
    events = events.with_columns(pl.col("tip", "lat", "lng").drop_nulls().last().over(KEY))
    return pl.concat([rows.filter(~(IS_EVENT & IS_GOOD)), events.filter(KEY.is_first_distinct())])


def _with_repeats_settled(
    rows: pl.DataFrame, latest: pl.DataFrame, unreadable: list[str]
) -> pl.DataFrame:
    # A repeat must not take a row's place just because that row's file cannot be read for now.
    is_unread = pl.col("file").is_in(unreadable)
    unread = latest.filter(ACCEPTED, is_unread, ~IS_EVENT).join(rows, "key", "semi")
    unread = unread.with_columns(status=None, header_faults=[], causes=[])
    rows = pl.concat([rows, unread], how="diagonal_relaxed").select(rows.columns).cast(rows.schema)
    held = latest.filter(ACCEPTED).join(rows.filter(pl.col("key").is_duplicated()), "key", "semi")
    holders = {key: (file, v) for key, file, v in held.select("key", "file", "version").rows()}
    return settle_repeats(rows, holders).filter(~is_unread)


def _without_erased_cells(rows: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    """Blank the erased cells of a bad row, so that they are not recorded again."""
    is_erased = ~IS_GOOD & pl.col("version").is_in(known.filter("erased")["version"].implode())
    if rows.filter(is_erased).is_empty():
        return rows
    masked = pl.col("causes").map_elements(lambda own: [*map(without_cells, own)], ROWS["causes"])
    return rows.with_columns(
        *(pl.when(~is_erased).then(column).alias(column) for column in QUOTED_COLUMNS),
        causes=pl.when(is_erased).then(masked).otherwise("causes"),
    )


def _without_cancelled(rows: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    """Keep an order's old row from undoing the cancellation that came in another file."""
    cancelled = latest_of(known).filter(status="cancelled").join(rows, "key", "semi")
    if cancelled.is_empty():
        return rows
    old = known.filter(ACCEPTED).join(cancelled, "key", "semi")
    old = old.join(cancelled, ["key", "file"], "anti")
    return rows.join(old, ["key", "file", "version", "status"], "anti", maintain_order="left")


def _changed(rows: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    """Return the rows that differ from their latest entries. A good row's number is ignored."""
    compared = ["key", "status", "reason", "file", "sheet", "version", *READING]
    same = [*map(pl.col, compared), pl.when(status="rejected").then("row")]
    earlier = latest_of(known).join(rows, "key", "semi")
    # A repeated event is recorded only if it names another driver or gives another tip.
    events = earlier.filter(IS_EVENT).select("key", "undone", was_of="driver_id", had_tip="tip")
    rows = rows.join(events, "key", "left", maintain_order="left")
    adds = pl.any_horizontal(
        pl.col(new).is_not_null() & pl.col(new).ne_missing(pl.col(old))
        for new, old in (("driver_id", "was_of"), ("tip", "had_tip"))
    )
    stands = pl.col("undone").not_()
    rows = rows.filter(pl.col("undone").is_null() | adds | ~IS_GOOD).with_columns(
        driver_id=pl.coalesce("driver_id", pl.when(stands).then("was_of")),
        tip=pl.coalesce("tip", pl.when(stands).then("had_tip")),
    )
    return rows.join(earlier, same, "anti", nulls_equal=True, maintain_order="left")


def _taken_away(
    rows: pl.DataFrame, latest: pl.DataFrame, files: list[str], now: datetime
) -> pl.DataFrame:
    """Return withdrawals for the rows that have left these files, unless their waves started."""
    # Events are never withdrawn, because a platform may overwrite its file with each new batch.
    is_open = (pl.col("status") == "rejected") | (ACCEPTED & ~IS_EVENT)
    missing = latest.filter(pl.col("file").is_in(files), is_open)
    missing = missing.join(rows, "key", "anti", maintain_order="left")
    # If a started wave's other sign-ups are still in the file, a removal is deliberate, and a
    # forced replan should see it.
    queues = rows.filter(IS_SIGN_UP).select("file", "kind", "starts_at").unique()
    missing = missing.join(
        queues.with_columns(struck=True), queues.columns, "left", maintain_order="left"
    )
    reason = pl.when(ACCEPTED).then(pl.lit(ROW_TAKEN_OUT))
    return missing.filter(~ACCEPTED | (pl.col("starts_at") > now) | pl.col("struck")).with_columns(
        status=pl.lit("withdrawn"),
        reason=reason.otherwise(pl.lit("its bad row was taken out of the inbox")),
    )


def _as_entries(rows: pl.DataFrame, now: datetime) -> list[Row]:
    columns = [name for name in as_frame([]).columns if name in rows and name != "entry"]
    return rows.select(columns).with_columns(received_at=now).to_dicts()


def customers_of(rows: pl.DataFrame, now: datetime) -> list[Row]:
    """Return the details of each good order among judged rows, also if they are blank."""
    day = pl.col("wave").str.head(10)
    orders = rows.filter(IS_ORDER, ACCEPTED)
    return orders.select(*DETAILS, order_id="id", day=day, received_at=now).to_dicts()
