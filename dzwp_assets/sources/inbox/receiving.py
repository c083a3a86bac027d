"""The inbox is a letterbox: what has changed in it is added to the record, and no more."""

import logging
from collections.abc import Collection
from datetime import datetime

import polars as pl

from dzwp_assets.sources.inbox.letterbox import Letterbox
from dzwp_assets.sources.inbox.repeats import settle_repeats
from dzwp_assets.sources.inbox.rows import IS_GOOD, IS_ORDER, IS_SIGN_UP, KEY, READING, ROWS
from dzwp_assets.sources.inbox.source import ACCEPTED
from dzwp_assets.workspace import Workspace
from warehouse.schema import BASE
from warehouse.store.record import Record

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
        keys = _identified(rows, record.latest, is_daily).select(key=KEY)
        holders = record.latest.filter(pl.col("status") != "rejected").join(keys, "key", "semi")
        rows = _identified(inbox.read(holders["file"].unique()), record.latest, is_daily)
        current = workspace.store.current()
        now = max(now, current.started_until)
        stored = (r.starts_at for r in current.revisions.values() if r.scenario == BASE)
        started = [start for start in stored if start and start <= now]
        rows = _as_first_read(rows, record.latest.filter(ACCEPTED, _starts_in(started)))
        rows = _without_cancelled(_judged(rows, record.latest), record)
        taken = _taken_away(rows, record.latest, [*inbox.gone, *inbox.readable], now)
        entries = pl.concat([_changed(rows, record.latest), taken], how="diagonal")
    files = pl.DataFrame(inbox.listed(rows), record.files.schema)
    if entries.is_empty() and files.equals(record.files):
        return record
    return record.with_entries(entries.with_columns(received_at=now), files)


def _identified(rows: pl.DataFrame, latest: pl.DataFrame, is_daily: bool) -> pl.DataFrame:
    """Daily numbers become ids such as 2026-03-04/17. A new setting renames no known order."""
    day = pl.col("wave").str.head(10)
    rows = rows.with_columns(day=pl.when(IS_ORDER).then(day))
    known = latest.filter(IS_ORDER, ACCEPTED, day.is_in(rows["day"].unique().implode()))
    known = known.select(day=day, known="id", id=pl.col("id").str.strip_prefix(day + "/"))
    rows = rows.join(known.unique(["day", "id"]), ["day", "id"], "left", maintain_order="left")
    daily = pl.format("{}/{}", "day", "id") if is_daily else pl.lit(None)
    return rows.with_columns(id=pl.coalesce("known", daily, "id")).select(ROWS.names())


def _starts_in(moments: Collection[datetime]) -> pl.Expr:
    return pl.col("starts_at").is_in(pl.Series(moments, dtype=ROWS["starts_at"]).implode())


def _as_first_read(rows: pl.DataFrame, started: pl.DataFrame) -> pl.DataFrame:
    """Once a row's wave has started, new settings neither move it nor make it bad."""
    same_row = ["kind", "id", "version"]
    earlier = started.join(rows, same_row, "semi").unique(same_row, keep="last")
    earlier = earlier.select(*same_row, *READING)
    both = rows.join(earlier, same_row, "left", suffix="_then", maintain_order="left")
    then = pl.col("starts_at_then")
    stands = then.is_not_null() & (~IS_GOOD | (then != pl.col("starts_at")))
    return both.with_columns(
        *(pl.when(stands).then(f"{c}_then").otherwise(c).alias(c) for c in READING),
        *(pl.when(stands).then([]).otherwise(c).alias(c) for c in ("header_faults", "causes")),
    ).select(ROWS.names())


def _judged(rows: pl.DataFrame, latest: pl.DataFrame) -> pl.DataFrame:
    """With each row's key, status and reason."""
    rows = rows.with_columns(key=KEY)
    held = latest.filter(ACCEPTED).join(rows.filter(pl.col("key").is_duplicated()), "key", "semi")
    holders = {key: (file, v) for key, file, v in held.select("key", "file", "version").rows()}
    copy = pl.int_range(pl.len()).over("file", "version", "key")
    status = pl.col("status").fill_null("accepted")
    faults = pl.concat_list("header_faults", "causes").list.join("; ")
    return settle_repeats(rows, holders).with_columns(
        key=pl.coalesce("key", pl.format("row {} {} {}", "version", copy, "file")),
        status=pl.when(IS_GOOD).then(status).otherwise(pl.lit("rejected")),
        reason=pl.when(IS_GOOD).then("reason").otherwise(faults),
    )


def _without_cancelled(rows: pl.DataFrame, record: Record) -> pl.DataFrame:
    """An order's old row does not undo the cancellation that came in another file."""
    cancelled = record.latest.filter(status="cancelled").join(rows, "key", "semi")
    if cancelled.is_empty():
        return rows
    old = record.entries.filter(ACCEPTED).join(cancelled, "key", "semi")
    old = old.join(cancelled, ["key", "file"], "anti")
    return rows.join(old, ["key", "file", "version", "status"], "anti", maintain_order="left")


def _changed(rows: pl.DataFrame, latest: pl.DataFrame) -> pl.DataFrame:
    """A good row that only moves up or down in its table is no news."""
    told = ["key", "status", "reason", "file", "sheet", "version", *READING]
    same = [*map(pl.col, told), pl.when(status="rejected").then("row")]
    earlier = latest.join(rows, "key", "semi")
    return rows.join(earlier, same, "anti", nulls_equal=True, maintain_order="left")


def _taken_away(
    rows: pl.DataFrame, latest: pl.DataFrame, files: list[str], now: datetime
) -> pl.DataFrame:
    """Files are archived once their waves have started, and that withdraws no good row."""
    is_open = pl.col("status").is_in(["accepted", "rejected"])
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
