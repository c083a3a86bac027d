"""This module reads a table of past deliveries. Each row gives both an order and its driver."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, time
from functools import cache
from pathlib import Path
from typing import NamedTuple

import polars as pl

from dzwp_assets.sources.inbox.formats.sheets import Cell, UnreadableError, as_text, is_blank
from dzwp_assets.sources.inbox.parse import times
from dzwp_assets.sources.inbox.parse.cells import CellError, CellReader
from dzwp_assets.sources.inbox.parse.clock_times import NO_DAY
from dzwp_assets.sources.inbox.parse.columns import SIGN_UP, header_of, is_same, own_headers
from dzwp_assets.sources.inbox.parse.faults import describe, table_label
from dzwp_assets.sources.inbox.parse.layout import complete
from dzwp_assets.sources.inbox.parse.notes import Survey
from dzwp_assets.sources.inbox.parse.reading import open_tables, read_tables
from dzwp_assets.sources.inbox.parse.repeats import settle_repeats
from dzwp_assets.sources.inbox.parse.table import Table
from dzwp_assets.sources.inbox.parse.unit_checks import in_orders_unit, unit_faults
from dzwp_assets.sources.inbox.rules import Rules
from dzwp_assets.workspace.calendar import Wave
from solver.errors import InputError, list_faults

OF_DRIVER = (
    *("capacity", "vehicle", "bonus", "max_minutes", "max_weight", "max_stops", "cost_per_km"),
    *("profile", "speed_kmh"),
)
_STOP_NAMES = (
    *("stop", "stop_number", "stop_no", "stop_nr", "stop_sequence", "stop_order", "stop_index"),
    *("sequence", "sequence_number", "seq", "visit_order", "visiting_order", "drop_number"),
)
_TIME_NAMES = (
    *("delivered_at", "delivered", "delivered_time", "time_delivered", "time_of_delivery"),
    *("completed_at", "delivery_time"),
)
_ONLY_WAVE = "all"
_Where = tuple[str | None, int]  # a sheet and a row


class PastDispatch(NamedTuple):
    """A past dispatch holds a table's orders and drivers, with the columns of ``ROWS``.

    ``notes`` says what was assumed in reading them.
    """

    orders: pl.DataFrame  # each with its ``driver_id`` and, if that is known, its ``turn``
    drivers: pl.DataFrame  # one for each driver in each wave
    notes: list[str]


def read_past_dispatch(path: Path, rules: Rules, stop_header: str | None = None) -> PastDispatch:
    """Read the file, or raise an ``InputError`` that lists all its faults."""
    name = str(path)
    try:
        found = open_tables(path, rules)
    except UnreadableError as error:
        raise InputError(f"{name}: {error}") from None
    if not (tables := [table for table in found.tables if table.rows]):
        raise InputError(f"{name}: has no orders that were delivered")
    rules, faults = in_orders_unit(tables, rules), list[str]()
    driver_tables = [_driver_table(table) for table in tables]
    turns = {k: v for t in tables for k, v in _place_rows(t, name, stop_header, faults).items()}
    orders, drivers = (
        read_tables(Survey(own, passed), name, rules)
        for own, passed in ((tables, found.passed_over), (driver_tables, []))
    )
    key = pl.concat_str("wave", "id", separator=" ")
    rows = settle_repeats(orders.rows.with_columns(key=key), {})
    labelled = [(table_label(name, t.sheet.name), t.header) for t in (*tables, *driver_tables)]
    faults += unit_faults(labelled, rules) + describe(pl.concat([rows.drop("key"), drivers.rows]))
    whose = drivers.rows.select("sheet", "row", *OF_DRIVER, driver_id="id")
    rows = rows.drop(*OF_DRIVER, "driver_id").join(whose, ["sheet", "row"], nulls_equal=True)
    fleet = rows.unique(["wave", "driver_id", *OF_DRIVER], keep="first", maintain_order=True)
    twice = fleet.filter(~pl.struct("wave", "driver_id").is_first_distinct())
    faults = faults or [
        f"{table_label(name, sheet)}, row {row}: driver {id_!r} has another vehicle or other terms "
        f"than in an earlier row of wave {wave}"
        for sheet, row, id_, wave in twice["sheet", "row", "driver_id", "wave"].rows()
    ]
    if faults:
        raise InputError(faults[0] if len(faults) == 1 else list_faults("the table", faults))
    turn = pl.Series([turns.get(where) for where in rows["sheet", "row"].rows()], dtype=pl.Float64)
    return PastDispatch(rows.with_columns(turn=turn), fleet, [*orders.notes, *drivers.notes])


def _driver_table(orders: Table) -> Table:
    """Return a table's columns of drivers as sign-ups, and mark those columns as used."""
    names, rules = orders.header.names, orders.sheet.rules
    found = header_of(names, SIGN_UP, rules).positions
    own = {found[column] for column in ("driver_id", *OF_DRIVER) if column in found}
    # A bare "id" is the order's.
    own -= {orders.header.positions.get("order_id")}
    _mark_used(orders, own)
    kept = [name if at in own else "" for at, name in enumerate(names)]
    header = header_of([*kept, "signed_up_at"], SIGN_UP, rules)
    table = Table(orders.sheet, header, orders.header_row, cells={c: [] for c in header.positions})
    for number in orders.rows:
        cells = orders.raw_rows[number]
        table.add(number, [*(cells[at] if at in own else "" for at in range(len(names))), "00:00"])
    complete(table)
    return table


def _mark_used(table: Table, positions: set[int]) -> None:
    used = {table.header.names[at] for at in positions}
    table.header.unused[:] = [name for name in table.header.unused if name not in used]


def _place_rows(
    table: Table, file: str, stop_header: str | None, faults: list[str]
) -> dict[_Where, float]:
    """Set each row's wave in the table, and return the rows' stop numbers or delivery times."""
    rules, label = table.sheet.rules, table_label(file, table.sheet.name)
    stops = _column(table, [stop_header] if stop_header else _STOP_NAMES)
    if stop_header and stops is None:
        faults.append(f"--column stop={stop_header}: {label} has no such header")
    clocks = _column(table, own_headers("delivered_at", rules) or _TIME_NAMES)
    blanks: list[Cell] = [""] * len(table.rows)
    reader, turns = _Reader(table, clocks or blanks), {}
    when = [table.cells.get(column, blanks) for column in ("wave", "date")]
    stated = [cells for cells in when if cells is not blanks] or [clocks or blanks]
    wave_of = cache(reader.wave)
    for place, number in enumerate(table.rows):
        wave = None
        try:
            if all(is_blank(cells[place]) for cells in stated) and stated[0] is not blanks:
                raise CellError("has no wave or date")
            day = stated[-1][place] if "wave" not in table.cells else when[1][place]
            wave = wave_of(when[0][place], day)
            if not is_blank(cell := (stops or clocks or blanks)[place]):
                turns[table.sheet.name, number] = (reader.stop if stops else reader.seconds)(cell)
        except CellError as error:
            faults.append(f"{label}, row {number}: {error}")
        table.waves.append(wave)
    return turns


def _column(table: Table, wanted: Sequence[str]) -> list[Cell] | None:
    """Return the cells under the first of these headers that the table has."""
    names = list(enumerate(table.header.names))
    for position in (at for own in wanted for at, name in names if own and is_same(name, own)):
        _mark_used(table, {position})
        return [table.raw_rows[number][position] for number in table.rows]
    return None


class _Reader:
    """This reader parses the cells that give a row's wave, stop number and time of delivery."""

    def __init__(self, table: Table, clocks: list[Cell]) -> None:
        # The order of day and month is found from all of a table's dates.
        dated = Table(table.sheet, table.header, 0, cells=table.cells | {"placed_at": clocks})
        self._cells, self._zone = CellReader(dated, table.sheet.rules), table.sheet.rules.timezone

    def wave(self, wave: Cell, day: Cell) -> Wave:
        """Return a row's wave. Its cell may be a moment, a time of day, a name, or blank."""
        text, date = "" if is_blank(wave) else as_text(wave), NO_DAY
        if not is_blank(day) and not times.TIME_ONLY.fullmatch(as_text(day)):
            date = self._moment(as_text(day), "date").date()
        is_clock = times.TIME_ONLY.fullmatch(text)
        if is_clock or times.read_time(text, None, self._zone):
            start = self._moment(f"{date} {text}" if is_clock else text, "wave")
            key = f"{start:%Y-%m-%dT%H:%M}".removeprefix(f"{NO_DAY}T")
        else:
            start = datetime.combine(date, time(), self._zone)
            key = f"{date} {text}".removeprefix(str(NO_DAY)).strip() or _ONLY_WAVE
        return Wave(start.astimezone(UTC), key)

    def stop(self, cell: Cell) -> float:
        """Return a stop's number."""
        with suppress(ValueError):
            if (number := float(as_text(cell))).is_integer():
                return number
        raise CellError(f"the stop number {as_text(cell)!r:.60} is not a whole number")

    def seconds(self, cell: Cell) -> float:
        """Return a time of delivery as a number that sorts."""
        text = as_text(cell)
        dated = f"{NO_DAY} {text}" if times.TIME_ONLY.fullmatch(text) else text
        return self._moment(dated, "the time of delivery").timestamp()

    def _moment(self, text: str, what: str) -> datetime:
        try:
            self._cells.refuse_doubtful_order(written := self._cells.written(text, "placed_at"))
        except CellError as error:
            raise CellError(f"{what} {text!r:.60} {error}") from None
        moment = written[0].moment
        return moment.astimezone(self._zone) if moment.tzinfo else moment.replace(tzinfo=self._zone)
