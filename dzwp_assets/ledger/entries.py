"""This module stores entries: each version of an order or a sign-up, each event, each decision."""

import getpass
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime
from enum import StrEnum
from functools import cache
from typing import Any, NamedTuple

import polars as pl

from dzwp_assets.ledger.database import AMONG, Ledger, Row, as_microseconds
from warehouse.sql.schema import filled, table_schemas

# These stand for the file of an entry that came from none.
BY_COMMAND, BY_API, BY_DRIVER = "(command)", "(api)", "(driver)"
BY_BOARD, BY_SERVICE = "(board)", "(service)"
DROP_OUTS = ("no_show", "withdrawn")  # a driver's other events are "accepted" and "started"
# This holds of the entry `e` if a later entry has withdrawn it.
IS_UNDONE = "EXISTS (SELECT 1 FROM entries u WHERE u.key = 'undo ' || e.key AND u.entry > e.entry)"

_origin: ContextVar[Row] = ContextVar("origin")


class Decision(StrEnum):
    """This enum lists a dispatcher's decisions, as an entry's column ``event`` holds them."""

    UNDO = "undo"
    DISMISS = "dismiss"
    CLOSE = "close"
    ADJUST = "adjust"
    FORCE = "force"
    MOVE = "move"
    CHOOSE = "choose"
    RESET_CLOCK = "reset_clock"
    RESTORE = "restore"


class Event(NamedTuple):
    """An event is something that happened to an order, or to a driver in a wave."""

    entry: int
    id: str
    event: str
    at: datetime
    driver_id: str | None = None
    remark: str | None = None
    tip: float | None = None
    lat: float | None = None  # where a driver withdrew
    lng: float | None = None


def append(ledger: Ledger, entries: Iterable[Mapping[str, Any]]) -> list[int]:
    """Add entries, and return their numbers."""
    with ledger.writing():
        first = last_entry(ledger) + 1
        numbered = [{**entry, "entry": n} for n, entry in enumerate(entries, first)]
        ledger.insert("entries", numbered)
    return [entry["entry"] for entry in numbered]


def last_entry(ledger: Ledger) -> int:
    """Return the number of the latest entry, or -1 if there is none."""
    return ledger.value("SELECT coalesce(max(entry), -1) FROM entries")


def decision_entry(decision: Decision, now: datetime, about: object = "", **cells: Any) -> Row:
    """Make the entry for a decision."""
    named = {"kind": "decision", "event": decision, "key": f"{decision} {about}".strip()}
    return named | origin() | {"status": "accepted", "received_at": now, "at": now} | cells


def event_entry(event: str, id_: str, at: datetime, now: datetime, **cells: Any) -> Row:
    """Make the entry for an event. That of a driver needs the cells ``wave`` and ``starts_at``."""
    start = int(cells["starts_at"].timestamp()) if "starts_at" in cells else 0
    named = {"kind": "event", "event": event, "id": id_, "at": at}
    key = f"{event} {as_microseconds(at) // 1000} {start} {id_}"
    return named | origin() | {"key": key, "status": "accepted", "received_at": now} | cells


@contextmanager
def acting(channel: str, author: str | None) -> Iterator[None]:
    """Set the channel and the author of the entries that are made inside the block."""
    previous = _origin.set({"file": channel, "author": author})
    try:
        yield
    finally:
        _origin.reset(previous)


def origin() -> Row:
    """Return the ``file`` and the ``author`` of a new entry. The default is this user's command."""
    if given := _origin.get(None):
        return given
    try:
        return {"file": BY_COMMAND, "author": getpass.getuser()}
    except (KeyError, OSError):
        return {"file": BY_COMMAND, "author": None}


def find_entry(ledger: Ledger, number: int) -> Row | None:
    """Return an entry, with the column ``undone``."""
    found = ledger.rows(f"SELECT *, {IS_UNDONE} AS undone FROM entries e WHERE entry = ?", number)
    return found[0] if found else None


def entries_with_keys(ledger: Ledger, keys: Collection[str]) -> list[Row]:
    """Return every entry of these keys, in order, with the column ``undone``."""
    sql = f"SELECT *, {IS_UNDONE} AS undone FROM entries e WHERE key {AMONG} ORDER BY entry"
    return ledger.rows(sql, list(keys))


def standing_events(
    ledger: Ledger, ids: Collection[str], start: datetime | None = None
) -> list[Event]:
    """Return the events of these orders or, given a wave's start, of these drivers in that wave.

    They come in the order of their times. An event that was told twice is there once, and one
    that was undone is left out.
    """
    sql = f"""
        SELECT key, {", ".join(Event._fields)} FROM entries e INDEXED BY events_by_subject
        WHERE kind = 'event' AND id {AMONG} AND starts_at IS ? AND status = 'accepted'
            AND NOT {IS_UNDONE}
        ORDER BY entry
    """
    by_key = {row.pop("key"): Event(**row) for row in ledger.rows(sql, list(ids), start)}
    return sorted(by_key.values(), key=lambda event: (event.at, event.event))


def standing_moves(ledger: Ledger, order_ids: Collection[str]) -> dict[str, Row]:
    """Return each of these orders' latest move that has not been undone, if it has one."""
    sql = f"""
        SELECT * FROM entries e INDEXED BY moves
        WHERE event = '{Decision.MOVE}' AND id {AMONG} AND NOT {IS_UNDONE} ORDER BY entry
    """
    return {row["id"]: row for row in ledger.rows(sql, list(order_ids))}


def standing_decisions(ledger: Ledger, decision: Decision, start: datetime) -> list[Row]:
    """Return a wave's decisions of one kind that have not been undone, in order."""
    sql = f"""
        SELECT * FROM entries e INDEXED BY decisions_by_wave
        WHERE kind = 'decision' AND starts_at = ? AND event = ? AND NOT {IS_UNDONE} ORDER BY entry
    """
    return ledger.rows(sql, start, decision)


def closed_through(ledger: Ledger) -> date | None:
    """Return the last day whose pay is closed."""
    day = ledger.value("SELECT max(id) FROM entries WHERE key = ?", Decision.CLOSE)
    return date.fromisoformat(day) if day else None


def as_frame(entries: Iterable[Mapping[str, Any]]) -> pl.DataFrame:
    """Return entries as a frame with the columns of the warehouse's ``record``."""
    return filled(_no_entries(), entries)


@cache
def _no_entries() -> pl.DataFrame:
    return table_schemas()["record"].to_frame().drop("part")
