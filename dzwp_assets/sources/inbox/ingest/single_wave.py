"""One zone-wave from two tables, for `dzwp solve`."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime, time
from pathlib import Path
from zoneinfo import ZoneInfo

import polars as pl

from dzwp_assets.sources.inbox.formats.sheets import as_text, is_blank
from dzwp_assets.sources.inbox.parse.cells import CLOCK_COLUMNS, CellError, CellReader
from dzwp_assets.sources.inbox.parse.clock_times import NO_DAY
from dzwp_assets.sources.inbox.parse.columns import ORDER, SIGN_UP
from dzwp_assets.sources.inbox.parse.faults import describe
from dzwp_assets.sources.inbox.parse.reading import read_file
from dzwp_assets.sources.inbox.parse.repeats import settle_repeats
from dzwp_assets.sources.inbox.parse.rows import as_orders, as_sign_ups, largest_capacity
from dzwp_assets.sources.inbox.parse.table import Table
from dzwp_assets.sources.inbox.parse.windows import read_clock
from dzwp_assets.sources.inbox.rules import Rules
from dzwp_assets.sources.source import ORDERS, Zone
from dzwp_assets.workspace.calendar import Wave
from dzwp_assets.workspace.settings import InboxSettings
from solver.errors import InputError, list_faults


def only_wave(tables: Sequence[Table], stated: str | None, rules: Rules) -> Wave | None:
    """What the tables' clock times count from: ``stated``, or else their own wave column."""

    def filled(*columns: str) -> Iterator[tuple[Table, str]]:
        cells = ((t, cell) for c in columns for t in tables for cell in t.cells.get(c, ()))
        return ((table, as_text(cell)) for table, cell in cells if not is_blank(cell))

    if not any(filled(*CLOCK_COLUMNS)):
        return None
    table, start = (tables[0], stated) if stated else next(filled("wave"), (tables[0], ""))
    if not start:
        raise InputError("the tables have clock times; say when the wave starts, as --wave 08:00")
    try:
        if (clock := read_clock(start)) is None:
            return Wave(CellReader(table, rules).moment(start, "earliest"), start)
    except CellError as error:
        raise InputError(f"the wave {start!r} {error}") from None
    day = NO_DAY
    for table, text in filled(*CLOCK_COLUMNS, "date"):
        if read_clock(text) is None:
            with suppress(CellError):  # reading reports it
                day = CellReader(table, rules).written(text, "date")[0].moment.date()
            break
    return Wave((datetime.combine(day, time(), rules.timezone) + clock).astimezone(UTC), start)


def read_wave_tables(
    orders: Path,
    drivers: Path,
    depot: tuple[float, float],
    inbox_settings: InboxSettings,
    timezone: ZoneInfo,
    wave: Wave | None = None,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The orders as ``ORDERS``, and the queue as ``SIGN_UPS``, by time and then by id.

    One workbook may hold both. Raises an ``InputError`` that lists the faults of both files.
    """
    rules = Rules(inbox_settings, timezone, (Zone("zone", depot, depot),), None, wave)
    wanted = [(orders, ORDER), (drivers, SIGN_UP)]
    files = {path: read_file(path, str(path), rules) for path in dict(wanted)}
    faults = [contents.unreadable for contents in files.values() if contents.unreadable]
    frames = []
    for path, kind in wanted:
        frames.append(files[path].rows.filter(kind=kind.noun))
        if frames[-1].is_empty() and not files[path].unreadable:
            faults.append(f"{path}: has no {kind.noun}s (rows with {', '.join(kind.required)})")
    rows = settle_repeats(pl.concat(frames).with_columns(key=pl.col("kind") + pl.col("id")), {})
    if faults := faults + describe(rows):
        raise InputError(faults[0] if len(faults) == 1 else list_faults("the tables", faults))
    return as_orders(rows, largest_capacity(rows)).select(ORDERS.names()), as_sign_ups(rows)
