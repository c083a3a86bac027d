"""The inbox is a letterbox: what has changed in it is added to the record, and no more."""

import os
from collections import Counter
from collections.abc import Collection, Iterable
from datetime import datetime
from typing import Any

import polars as pl

from dzwp_assets.sources.inbox.columns import ORDER, SIGN_UP
from dzwp_assets.sources.inbox.errors import describe
from dzwp_assets.sources.inbox.files import InboxFile, listing
from dzwp_assets.sources.inbox.reading import Contents, read_file
from dzwp_assets.sources.inbox.repeats import settle_repeats
from dzwp_assets.sources.inbox.rows import IS_GOOD, IS_SIGN_UP, KEY, READING, ROWS
from dzwp_assets.sources.inbox.rules import Rules
from dzwp_assets.sources.inbox.source import ACCEPTED, zones_of
from dzwp_assets.workspace import Workspace
from warehouse.schema import BASE
from warehouse.store.fingerprints import fingerprint
from warehouse.store.record import Record

_READERS_VERSION = 2  # Raise it when the same file and settings would give other rows or faults.


def receive(workspace: Workspace, now: datetime) -> Record:
    """Add what is new in the inbox to the record."""
    store = workspace.store
    with store.lock:
        saved = Record.open(store)
        record = with_inbox(saved, workspace, now)
        return saved if record is saved else record.save()


def with_inbox(record: Record, workspace: Workspace, now: datetime) -> Record:
    """The record as it would be once the inbox was received: itself, if nothing is new."""
    inbox = _Inbox(workspace)
    known = {file["file"]: file for file in record.files.iter_rows(named=True)}
    gone = known.keys() - inbox.marks.keys()
    rows = inbox.read(n for n, mark in inbox.marks.items() if known.get(n, {}).get("mark") != mark)
    entries = record.unsaved
    if gone or inbox.readable:
        # A repeat can only be judged with all its rows in view, and may have lost its rival.
        rows = inbox.read(name for name, file in known.items() if file["faults"])
        holders = record.latest.filter(ACCEPTED).join(rows.select(key=KEY), "key", "semi")
        rows = inbox.read(holders["file"].unique())
        current = workspace.store.current()
        now = max(now, current.started_until)
        stored = (r.starts_at for r in current.revisions.values() if r.scenario == BASE)
        started = [start for start in stored if start and start <= now]
        rows = _as_first_read(rows, record.latest.filter(ACCEPTED, _starts_in(started)))
        rows = _judged(rows, record.latest, inbox.unreadable)
        taken = _taken_away(rows, record.latest, [*gone, *inbox.readable], now)
        entries = pl.concat([_changed(rows, record.latest), taken], how="diagonal")
    by_file = rows.partition_by("file", as_dict=True)
    listed = [inbox.summary(n, by_file.get((n,), rows.clear())) or known[n] for n in inbox.marks]
    files = pl.DataFrame(listed, record.files.schema)
    if entries.is_empty() and files.equals(record.files):
        return record
    return record.with_entries(entries.with_columns(received_at=now), files)


class _Inbox:
    """The inbox's files, each read at most once."""

    def __init__(self, workspace: Workspace) -> None:
        settings, self._folder = workspace.settings, workspace.inbox
        calendar = settings.calendar
        self._rules = Rules(settings.inbox, calendar.tzinfo, tuple(zones_of(settings)), calendar)
        terms = fingerprint(
            _READERS_VERSION,
            settings.inbox.model_dump(exclude={"settle_seconds"}),
            calendar.model_dump(exclude={"days_ahead"}),
            self._rules.zones,
        )
        self._files = {
            os.fsencode(file.name).decode(errors="backslashreplace"): file
            for file in listing(self._folder)
        }
        self.marks = {name: fingerprint(terms, file) for name, file in self._files.items()}
        self._contents: dict[str, Contents] = {}

    @property
    def readable(self) -> list[str]:
        """Of those read. The rows that an unreadable file once had stay as they were."""
        return [name for name, contents in self._contents.items() if not contents.unreadable]

    @property
    def unreadable(self) -> list[str]:
        return [name for name, contents in self._contents.items() if contents.unreadable]

    def read(self, names: Iterable[str]) -> pl.DataFrame:
        """The rows of these files and of those read before, in the order of the files' names."""
        for name in (set(names) & self._files.keys()) - self._contents.keys():
            self._contents[name] = self._read(name, self._files[name])
        return pl.concat([ROWS.to_frame(), *(c.rows for _, c in sorted(self._contents.items()))])

    def summary(self, name: str, rows: pl.DataFrame) -> dict[str, Any] | None:
        """The file's row of ``inbox_files``, if it was read."""
        if (contents := self._contents.get(name)) is None:
            return None
        kinds = Counter(rows["kind"].to_list())
        counts = {"orders": kinds[ORDER.noun], "sign-ups": kinds[SIGN_UP.noun], **contents.left_out}
        return {
            "file": name,
            "mark": None if contents.unreadable else self.marks[name],
            "starts_at": rows["starts_at"].min(),
            "counts": [{"what": what, "number": number} for what, number in counts.items()],
            "faults": [contents.unreadable] if contents.unreadable else describe(rows),
        }

    def _read(self, name: str, file: InboxFile) -> Contents:
        path = self._folder / file.name
        contents = read_file(path, name, self._rules)
        try:
            status = path.stat(follow_symlinks=path.is_file())
            if (status.st_size, status.st_mtime_ns) == (file.size, file.mtime_ns):
                return contents
        except OSError:
            pass
        return Contents(ROWS.to_frame(), {}, f"{name}: changed while it was being read; run again")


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


def _judged(rows: pl.DataFrame, latest: pl.DataFrame, unreadable: list[str]) -> pl.DataFrame:
    """With each row's key, status and reason."""
    rows = rows.with_columns(key=KEY)
    # A repeat must not take a row's place just because that row's file cannot be read for now.
    is_unread = pl.col("file").is_in(unreadable)
    unread = latest.filter(ACCEPTED, is_unread).join(rows, "key", "semi")
    unread = unread.with_columns(header_faults=[], causes=[]).select(rows.columns).cast(rows.schema)
    rows = pl.concat([rows, unread])
    held = latest.filter(ACCEPTED).join(rows.filter(pl.col("key").is_duplicated()), "key", "semi")
    holders = {key: (file, v) for key, file, v in held.select("key", "file", "version").rows()}
    copy = pl.int_range(pl.len()).over("file", "version", "key")
    rows = settle_repeats(rows, holders).filter(~is_unread)
    return rows.with_columns(
        key=pl.coalesce("key", pl.format("row {} {} {}", "version", copy, "file")),
        status=pl.when(IS_GOOD).then(pl.lit("accepted")).otherwise(pl.lit("rejected")),
        reason=pl.when(~IS_GOOD).then(pl.concat_list("header_faults", "causes").list.join("; ")),
    )


def _changed(rows: pl.DataFrame, latest: pl.DataFrame) -> pl.DataFrame:
    """A good row that only moves up or down in its table is no news."""
    told = ["key", "status", "reason", "file", "sheet", "version", *READING]
    same = [*map(pl.col, told), pl.when(~ACCEPTED).then("row")]
    earlier = latest.join(rows, "key", "semi")
    return rows.join(earlier, same, "anti", nulls_equal=True, maintain_order="left")


def _taken_away(
    rows: pl.DataFrame, latest: pl.DataFrame, files: list[str], now: datetime
) -> pl.DataFrame:
    """Files are archived once their waves have started, and that withdraws no good row."""
    missing = latest.filter(pl.col("file").is_in(files), pl.col("status") != "withdrawn")
    missing = missing.join(rows, "key", "anti", maintain_order="left")
    # One name struck from a started wave's sign-ups is meant, for a replan by force.
    queues = rows.filter(IS_SIGN_UP).select("file", "kind", "starts_at").unique()
    missing = missing.join(
        queues.with_columns(struck=True), queues.columns, "left", maintain_order="left"
    )
    return missing.filter(~ACCEPTED | (pl.col("starts_at") > now) | pl.col("struck")).with_columns(
        status=pl.lit("withdrawn"), reason=pl.lit("its row was taken out of the inbox")
    )
