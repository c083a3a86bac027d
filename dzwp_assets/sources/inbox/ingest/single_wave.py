"""This module reads tables as one zone-wave, without a workspace, for `solve` and `preview`."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, time
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import polars as pl

from dzwp_assets.sources.inbox.formats.sheets import UnreadableError, as_text, is_blank
from dzwp_assets.sources.inbox.parse.cells import CLOCK_COLUMNS, CellError, CellReader
from dzwp_assets.sources.inbox.parse.clock_times import NO_DAY
from dzwp_assets.sources.inbox.parse.columns import ORDER, SIGN_UP, Kind, is_same, own_headers
from dzwp_assets.sources.inbox.parse.faults import describe, table_label
from dzwp_assets.sources.inbox.parse.notes import Survey
from dzwp_assets.sources.inbox.parse.reading import open_tables, read_tables
from dzwp_assets.sources.inbox.parse.repeats import settle_repeats
from dzwp_assets.sources.inbox.parse.rows import IS_EVENT, NO_ROWS
from dzwp_assets.sources.inbox.parse.table import Table
from dzwp_assets.sources.inbox.parse.unit_checks import in_orders_unit, unit_faults
from dzwp_assets.sources.inbox.parse.units import find_unit
from dzwp_assets.sources.inbox.parse.waves import is_count
from dzwp_assets.sources.inbox.parse.windows import read_clock
from dzwp_assets.sources.inbox.rules import Rules
from dzwp_assets.workspace.calendar import Wave
from solver.errors import InputError, list_faults
from warehouse.currencies import decimals_of


class Reading(NamedTuple):
    """A reading holds the tables, rows, notes and faults of files that were read together."""

    tables: list[tuple[str, Table]]  # each with its file's name
    rows: pl.DataFrame  # as ROWS
    notes: list[str]
    faults: list[str]
    rules: Rules  # with the unit of sizes and the wave that the tables settle

    @property
    def decimals(self) -> int:
        """Return the decimals of the currency that is set, or else of the pay's currency."""
        units = (table.header.units.get(c) for _, table in self.tables for c in ("pay", "tip"))
        unit = find_unit(self.rules.currency or "") or next(filter(None, units), None)
        return decimals_of(unit.name if unit else self.rules.currency)

    @property
    def lacks_wave(self) -> bool:
        """Return whether the tables have clock times, but no wave's start to count them from."""
        has_times = any(_filled([table for _, table in self.tables], *CLOCK_COLUMNS))
        return has_times and self.rules.calendar is None and self.rules.only_wave is None


def read_as_one_wave(
    files: Mapping[Path, Collection[Kind]], rules: Rules, wave: str | None = None
) -> Reading:
    """Read each file's tables of the kinds that are wanted of it. ``wave`` is the wave's start."""
    surveys, faults = {}, []
    for path, kinds in files.items():
        try:
            found = open_tables(path, rules)
        except UnreadableError as error:
            faults.append(f"{path}: {error}")
            continue
        wanted = [table for table in found.tables if table.header.kind in kinds]
        surveys[str(path)] = Survey(wanted, found.passed_over)
    named = [(name, table) for name, found in surveys.items() for table in found.tables]
    tables = [table for _, table in named if table.rows]
    rules = in_orders_unit(tables, rules)
    try:
        rules = replace(rules, only_wave=_only_wave(tables, wave, rules))
    except CellError as error:
        faults.append(str(error))
    contents = [read_tables(found, name, rules) for name, found in surveys.items()]
    rows = pl.concat([NO_ROWS, *(own.rows for own in contents)])
    key = pl.when(~IS_EVENT).then(pl.col("kind") + pl.col("id"))
    rows = settle_repeats(rows.with_columns(key=key), {})
    headers = [(table_label(name, t.sheet.name), t.header) for name, t in named if t.rows]
    faults += unit_faults(headers, rules) + describe(rows)
    return Reading(named, rows, [note for own in contents for note in own.notes], faults, rules)


def read_wave_tables(orders: Path, drivers: Path, rules: Rules, wave: str | None = None) -> Reading:
    """Read the orders and the sign-ups of `dzwp solve`. One workbook may hold both."""
    files = (
        {orders: [ORDER, SIGN_UP]} if orders == drivers else {orders: [ORDER], drivers: [SIGN_UP]}
    )
    reading = read_as_one_wave(files, rules, wave)
    faults = reading.faults
    for path, kind in ((orders, ORDER), (drivers, SIGN_UP)):
        own = [table for _, table in reading.tables if table.header.kind is kind]
        if any(table.rows for table in own) or any(f.startswith(f"{path}: ") for f in faults):
            continue
        if any(table.skipped for table in own):
            faults.append(f"every order of {path} is left out for its status")
        else:
            faults.append(f"{path}: has no {kind.noun}s (rows with {', '.join(kind.required)})")
    if {table.header.kind for _, table in reading.tables} == {ORDER, SIGN_UP}:
        faults += _unmatched_columns([table for _, table in reading.tables], rules)
    if reading.lacks_wave and not wave:
        faults.append("the tables have clock times; say when the wave starts, as --wave 08:00")
    return reading


def refuse_faults(reading: Reading) -> None:
    """Raise an ``InputError`` that lists the faults of all the files, if there are any."""
    if faults := reading.faults:
        raise InputError(faults[0] if len(faults) == 1 else list_faults("the tables", faults))


def _filled(tables: Sequence[Table], *columns: str) -> Iterator[tuple[Table, str]]:
    cells = ((t, cell) for c in columns for t in tables for cell in t.cells.get(c, ()))
    return ((table, as_text(cell)) for table, cell in cells if not is_blank(cell))


def _only_wave(tables: Sequence[Table], stated: str | None, rules: Rules) -> Wave | None:
    """Return what the tables' clock times count from: ``stated``, or else their wave column."""
    if not any(_filled(tables, *CLOCK_COLUMNS)):
        return None
    table, start = (tables[0], stated) if stated else next(_filled(tables, "wave"), (tables[0], ""))
    if not start:
        return None
    try:
        if (clock := read_clock(start)) is None:
            starts_at = CellReader(table, rules).moment(start, "earliest")
            return Wave(starts_at, start)
    except CellError as error:
        raise CellError(f"the wave {start!r} {error}") from None
    day = NO_DAY
    ends = (end for end in _filled(tables, *CLOCK_COLUMNS) if not is_count(end[1]))
    for table, text in chain(ends, _filled(tables, "date")):
        if read_clock(text) is None:
            with suppress(CellError):  # reading reports it
                day = CellReader(table, rules).written(text, "date")[0].moment.date()
                break
    return Wave((datetime.combine(day, time(), rules.timezone) + clock).astimezone(UTC), start)


def _unmatched_columns(tables: list[Table], rules: Rules) -> list[str]:
    """Return a fault for each --column that names a header which no table has.

    A typing mistake would otherwise silently drop an optional column, such as the pay.
    """
    names = list(dict.fromkeys(name for table in tables for name in table.header.names if name))
    return [
        f"--column {column}={given}: there is no such header among {', '.join(map(repr, names))}"
        for column in rules.settings.columns
        for given in own_headers(column, rules)
        if given and not any(is_same(name, given) for name in names)
    ]
