"""The inbox is a letterbox: what has changed in it is added to the record, and no more."""

import logging
from collections.abc import Collection
from datetime import datetime

import polars as pl

from dzwp_assets.sources.inbox.identity import as_upgraded, identified
from dzwp_assets.sources.inbox.letterbox import Letterbox
from dzwp_assets.sources.inbox.repeats import settle_repeats
from dzwp_assets.sources.inbox.rows import (
    IS_EVENT,
    IS_GOOD,
    IS_ORDER,
    IS_SIGN_UP,
    KEY,
    READING,
    ROWS,
)
from dzwp_assets.sources.inbox.source import ACCEPTED
from dzwp_assets.workspace import Workspace
from warehouse.schema import BASE
from warehouse.store.customers import DETAILS
from warehouse.store.outlines import has_hash, hashed, order_hash
from warehouse.store.record import Record, latest_of

_log = logging.getLogger("dzwp")


def receive(workspace: Workspace, now: datetime) -> Record:
    """Add what is new in the inbox to the record, and say once what a file's reading left out."""
    store = workspace.store
    with store.lock:
        saved = Record.open(store)
        record = with_inbox(saved, workspace, now)
        if record is saved:
            return saved
        said = set(saved.files["notes"].explode())
        for note in record.files["notes"].explode():
            if note and note not in said:
                _log.warning("%s", note)
        return record.save()


def with_inbox(record: Record, workspace: Workspace, now: datetime) -> Record:
    """The record as it would be once the inbox was received: itself, if nothing is new."""
    known = {file["file"]: file for file in record.files.iter_rows(named=True)}
    inbox, is_daily = Letterbox(workspace, known), workspace.settings.inbox.order_ids == "daily"
    rows, entries = inbox.read(inbox.changed), record.unsaved
    if inbox.gone or inbox.readable:
        # A repeat can only be judged with all its rows in view, and may have lost its rival.
        rows = inbox.read(name for name, file in known.items() if file["faults"])
        told = _bearing_on(record, rows, [*inbox.gone, *inbox.readable])
        keys = identified(rows, latest_of(told), is_daily).select(key=KEY)
        holders = (
            latest_of(told)
            .filter(~IS_EVENT, pl.col("status") != "rejected")
            .join(keys, "key", "semi")
        )
        read, rows = len(inbox.readable), inbox.read(holders["file"].unique())
        if len(inbox.readable) > read:
            told = _bearing_on(record, rows, [*inbox.gone, *inbox.readable])
        latest = latest_of(told)
        rows = identified(rows, latest, is_daily)
        current = workspace.store.current()
        now = max(now, current.started_until)
        stored = (r.starts_at for r in current.revisions.values() if r.scenario == BASE)
        started = [start for start in stored if start and start <= now]
        rows = _as_first_read(rows, latest.filter(ACCEPTED, IS_EVENT | _starts_in(started)))
        rows = _told_once(_with_one_driver(rows, latest))
        rows = _without_cancelled(_judged(rows, latest, inbox.unreadable), told)
        rows = as_upgraded(rows, latest, _starts_in(started))
        taken = _taken_away(rows, latest, [*inbox.gone, *inbox.readable], now)
        entries = pl.concat([_changed(rows, latest), taken], how="diagonal")
    files = pl.DataFrame(inbox.listed(rows), record.files.schema)
    if entries.is_empty() and files.equals(record.files):
        return record
    details = rows.filter(IS_ORDER, ACCEPTED, pl.any_horizontal(pl.col(DETAILS).is_not_null()))
    details = details.select(*DETAILS, order_id="id", day=pl.col("wave").str.head(10).str.to_date())
    entries, details = (told.with_columns(received_at=now) for told in (entries, details))
    return record.with_entries(entries, files, details)


def _bearing_on(record: Record, rows: pl.DataFrame, files: list[str]) -> pl.DataFrame:
    """The entries that these rows and files could repeat, change or withdraw."""
    both = pl.concat([rows, rows.with_columns(id=pl.format("{}/{}", "day", "id"))])
    keys = both.select(hashed(KEY).append(order_hash("id"))).to_series()
    # A wave's local day is within one of its day in UTC.
    days = rows.select(pl.col("day").str.to_date("%F", strict=False).unique()).to_series()
    near = pl.concat([days.dt.offset_by(shift) for shift in ("-1d", "0d", "1d")])
    return record.entries_about(
        keys,
        has_hash("version_hash", rows["version"].drop_nulls().hash())
        | has_hash("file_hash", pl.Series(files, dtype=pl.String).hash())
        | pl.col("starts_at").dt.date().is_in(near.implode()),
    )


def _starts_in(moments: Collection[datetime]) -> pl.Expr:
    return pl.col("starts_at").is_in(pl.Series(moments, dtype=ROWS["starts_at"]).implode())


def _as_first_read(rows: pl.DataFrame, started: pl.DataFrame) -> pl.DataFrame:
    """New settings neither move nor make bad an event, or a row whose wave has started."""
    same_row = ["kind", "id", "version"]
    earlier = started.join(rows, same_row, "semi").unique(same_row, keep="last")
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


def _with_one_driver(rows: pl.DataFrame, latest: pl.DataFrame) -> pl.DataFrame:
    """A row is bad if it gives an event to another driver than the first that was named."""
    told = latest.filter(IS_EVENT, ACCEPTED), rows.filter(IS_EVENT, IS_GOOD)
    named = pl.concat(own.select(key=KEY, named="driver_id") for own in told).drop_nulls()
    named = named.unique("key", keep="first")
    both = rows.with_columns(key=KEY).join(named, "key", "left", maintain_order="left")
    cause = pl.format("the same event, at the same time, has been told of driver '{}'", "named")
    is_other = IS_GOOD & (pl.col("driver_id") != pl.col("named"))
    causes = pl.when(is_other).then(pl.concat_list(cause)).otherwise("causes")
    return both.with_columns(causes=causes).select(ROWS.names())


def _told_once(rows: pl.DataFrame) -> pl.DataFrame:
    """An event may come any number of times. The first that names a driver stands for all."""
    events = rows.filter(IS_EVENT, IS_GOOD).sort(pl.col("driver_id").is_null(), maintain_order=True)
    return pl.concat([rows.filter(~(IS_EVENT & IS_GOOD)), events.filter(KEY.is_first_distinct())])


def _judged(rows: pl.DataFrame, latest: pl.DataFrame, unreadable: list[str]) -> pl.DataFrame:
    """With each row's key, status and reason."""
    rows = rows.with_columns(key=pl.when(IS_GOOD | ~IS_EVENT).then(KEY))
    # A repeat must not take a row's place just because that row's file cannot be read for now.
    is_unread = pl.col("file").is_in(unreadable)
    unread = latest.filter(ACCEPTED, is_unread, ~IS_EVENT).join(rows, "key", "semi")
    unread = unread.with_columns(status=None, header_faults=[], causes=[])
    rows = pl.concat([rows, unread], how="diagonal_relaxed").select(rows.columns).cast(rows.schema)
    held = latest.filter(ACCEPTED).join(rows.filter(pl.col("key").is_duplicated()), "key", "semi")
    holders = {key: (file, v) for key, file, v in held.select("key", "file", "version").rows()}
    copy = pl.int_range(pl.len()).over("file", "version", "key")
    status = pl.col("status").fill_null("accepted")
    faults = pl.concat_list("header_faults", "causes").list.join("; ")
    rows = settle_repeats(rows, holders).filter(~is_unread)
    return rows.with_columns(
        key=pl.coalesce("key", pl.format("row {} {} {}", "version", copy, "file")),
        status=pl.when(IS_GOOD).then(status).otherwise(pl.lit("rejected")),
        reason=pl.when(IS_GOOD).then("reason").otherwise(faults),
    )


def _without_cancelled(rows: pl.DataFrame, told: pl.DataFrame) -> pl.DataFrame:
    """An order's old row does not undo the cancellation that came in another file."""
    cancelled = latest_of(told).filter(status="cancelled").join(rows, "key", "semi")
    if cancelled.is_empty():
        return rows
    old = told.filter(ACCEPTED).join(cancelled, "key", "semi")
    old = old.join(cancelled, ["key", "file"], "anti")
    return rows.join(old, ["key", "file", "version", "status"], "anti", maintain_order="left")


def _changed(rows: pl.DataFrame, latest: pl.DataFrame) -> pl.DataFrame:
    """A good row that only moves up or down in its table is no news."""
    told = ["key", "status", "reason", "file", "sheet", "version", *READING]
    same = [*map(pl.col, told), pl.when(status="rejected").then("row")]
    earlier = latest.join(rows, "key", "semi")
    heard = earlier.filter(IS_EVENT).select("key", named=pl.col("driver_id").is_not_null())
    rows = rows.join(heard, "key", "left", maintain_order="left")
    is_told = pl.col("named").is_null() | (~pl.col("named") & pl.col("driver_id").is_not_null())
    rows = rows.filter(is_told | ~IS_GOOD)
    return rows.join(earlier, same, "anti", nulls_equal=True, maintain_order="left")


def _taken_away(
    rows: pl.DataFrame, latest: pl.DataFrame, files: list[str], now: datetime
) -> pl.DataFrame:
    """Files are archived once their waves have started, and that withdraws no good row."""
    # What has happened stays so, though a platform writes each batch of events over the last.
    is_open = (pl.col("status") == "rejected") | (ACCEPTED & ~IS_EVENT)
    missing = latest.filter(pl.col("file").is_in(files), is_open)
    missing = missing.join(rows, "key", "anti", maintain_order="left")
    # One name struck from a started wave's sign-ups is meant, for a replan by force.
    queues = rows.filter(IS_SIGN_UP).select("file", "kind", "starts_at").unique()
    missing = missing.join(
        queues.with_columns(struck=True), queues.columns, "left", maintain_order="left"
    )
    return missing.filter(~ACCEPTED | (pl.col("starts_at") > now) | pl.col("struck")).with_columns(
        status=pl.lit("withdrawn"), reason=pl.lit("its row was taken out of the inbox")
    )
