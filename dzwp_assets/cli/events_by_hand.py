"""This module carries out `dzwp event`. It reads the event as a table's row, and records it."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import polars as pl

from dzwp_assets.cli.follow_up import follow_up
from dzwp_assets.dispatch.record import receive, record_rows
from dzwp_assets.exports.text.entries import entry_in_words
from dzwp_assets.ledger.clock import advance_clock, utc_now
from dzwp_assets.ledger.entries import BY_COMMAND, entries_with_keys
from dzwp_assets.sources.inbox.ingest.doubts import CLOCK_SLACK
from dzwp_assets.sources.inbox.ingest.scan import rules_of
from dzwp_assets.sources.inbox.parse.columns import EVENT
from dzwp_assets.sources.inbox.parse.ids import clean_id
from dzwp_assets.sources.inbox.parse.records import read_records
from dzwp_assets.sources.inbox.parse.times import TIME_ONLY
from dzwp_assets.workspace import Workspace
from solver import InputError

Cells = dict[str, str | None]

_ROUTES = "SELECT DISTINCT wave FROM routes WHERE driver_id = ? AND free_at > ? ORDER BY starts_at"
_SIGN_UPS = "SELECT starts_at FROM sign_ups WHERE driver_id = ? AND starts_at BETWEEN ? AND ?"
_LATELY = timedelta(hours=12)


def record_event(workspace: Workspace, cells: Cells) -> Iterator[str]:
    """Record an event, and yield sentences on what it changed. An invalid event is refused."""
    ledger, began = workspace.ledger, utc_now()
    receive(workspace, began)
    now = advance_clock(ledger, began)
    rows = read_cells(workspace, _with_dates(workspace, cells, now))
    with ledger.writing():
        [row] = record_rows(workspace, rows, now)
        if row["status"] == "rejected":
            raise InputError(row["reason"])
        if cells.get("coordinates") and row["lat"] is None:
            raise InputError(f"--place {cells['coordinates']!r} is not like 52.520,13.405")
        entry = entries_with_keys(ledger, [row["key"]])[-1]
    recorded = "Recorded" if row["is_new"] else "Recorded already,"
    yield f"{recorded} as entry {entry['entry']}: {entry_in_words(workspace, entry)}."
    yield from follow_up(workspace, began, None if entry["starts_at"] else entry["id"])


def _with_dates(workspace: Workspace, cells: Cells, now: datetime) -> Cells:
    """Fill in the wave and the time where they are missing, and give a bare time its day."""
    timezone, wave = workspace.settings.calendar.tzinfo, cells["wave"]
    until = now + CLOCK_SLACK
    if "order_id" not in cells:
        driver_id = clean_id(cells["driver_id"] or "")
        if wave and TIME_ONLY.fullmatch(wave):
            wave = _nearest_wave(workspace, cells, driver_id, now)
        cells = cells | {"wave": wave or _only_route(workspace, driver_id, now)}
        # An event of a wave of some days ago is dated near that wave.
        if start := read_cells(workspace, cells | {"at": now.isoformat()})["starts_at"].item():
            until = min(until, start + timedelta(hours=23))
    if not (at := cells["at"]):
        return cells | {"at": now.astimezone(timezone).isoformat(" ", "seconds")}
    if not TIME_ONLY.fullmatch(at):
        return cells
    day = until.astimezone(timezone).date()
    that_day, day_before = (cells | {"at": f"{day - timedelta(n)} {at}"} for n in (0, 1))
    moment = read_cells(workspace, that_day)["at"].item()
    return day_before if moment and moment > until else that_day


def _nearest_wave(workspace: Workspace, cells: Cells, driver_id: str, now: datetime) -> str:
    """Give a wave's bare time the day of the driver's nearest sign-up for it, or else today."""
    today = workspace.settings.calendar.day_of(now)
    named = (f"{today + timedelta(n)} {cells['wave']}" for n in (0, -1, 1))
    read = {w: read_cells(workspace, cells | {"wave": w, "at": now.isoformat()}) for w in named}
    starts = {wave: rows["starts_at"].item() for wave, rows in read.items()}
    own = workspace.ledger.column(_SIGN_UPS, driver_id, now - timedelta(2), now + timedelta(2))
    signed_up = [wave for wave, start in starts.items() if start in own]
    return min(signed_up, key=lambda wave: abs(starts[wave] - now), default=next(iter(starts)))


def _only_route(workspace: Workspace, driver_id: str, now: datetime) -> str:
    found = workspace.ledger.column(_ROUTES, driver_id, now - _LATELY)
    if len(found) != 1:
        waves = f"routes in {', '.join(found)}" if found else "no route now"
        raise InputError(f"driver {driver_id!r} has {waves}; say which wave with --wave")
    return found[0]


def read_cells(workspace: Workspace, cells: Cells) -> pl.DataFrame:
    """Read an event's cells as a table of one row."""
    contents = read_records([cells], EVENT, BY_COMMAND, rules_of(workspace.settings))
    if len(contents.rows) != 1:
        raise InputError("that is no event that can be read")
    return contents.rows
