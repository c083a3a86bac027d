"""The moments that a row's clock times stand for, given its wave."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from functools import cache

from dzwp_assets.sources.inbox.formats.sheets import Cell, as_text, is_blank
from dzwp_assets.sources.inbox.parse.cells import CLOCK_COLUMNS, CellError, CellReader
from dzwp_assets.sources.inbox.parse.table import Table
from dzwp_assets.sources.inbox.parse.units import UNITS
from dzwp_assets.sources.inbox.parse.windows import read_clock
from dzwp_assets.sources.inbox.parse.zones import Causes
from dzwp_assets.workspace.calendar import Wave

NO_DAY = date(2000, 1, 1)  # of the clock times in rows that have no wave
_DAY = timedelta(days=1)
# Past midnight: a time so soon after the wave's start, or an end so soon after its window's.
_AFTER_WAVE, _AFTER_OPENING = timedelta(hours=6), timedelta(hours=12)


def clock_times(
    table: Table, reader: CellReader, waves: Sequence[Wave | None]
) -> tuple[dict[str, list[datetime | None]], Causes]:
    if table.cells.keys().isdisjoint(CLOCK_COLUMNS):
        return {column: [None] * len(waves) for column in CLOCK_COLUMNS}, []
    columns = [table.cells.get(column) or [""] * len(waves) for column in CLOCK_COLUMNS]
    found = list(map(cache(_ClockReader(table, reader).row), waves, *columns))
    moments = {
        column: [None if isinstance(row, str) else row[place] for row in found]
        for place, column in enumerate(CLOCK_COLUMNS)
    }
    return moments, [(n, row) for n, row in enumerate(found) if isinstance(row, str)]


class _ClockReader:
    def __init__(self, table: Table, reader: CellReader) -> None:
        self._reader, self._units = reader, table.header.units
        self._timezone = table.sheet.rules.timezone

    def row(self, wave: Wave | None, *cells: Cell) -> list[datetime | None] | str:
        """A moment for each of ``CLOCK_COLUMNS``, or what is wrong."""
        start = wave.starts_at if wave else None
        moments: dict[str, datetime | None] = {}
        for column, cell in zip(CLOCK_COLUMNS, cells, strict=True):
            opening = moments["earliest"] if column == "latest" else None
            try:
                near = (opening, _AFTER_OPENING) if opening else (start, _AFTER_WAVE)
                moments[column] = moment = self._moment(cell, column, *near)
                if opening and moment and moment < opening:
                    raise CellError(f"is before earliest, {as_text(cells[0])!r:.60}")
            except CellError as error:
                return f"{column} {as_text(cell)!r:.60} {error}"
        return list(moments.values())

    def _moment(
        self, cell: Cell, column: str, near: datetime | None, reach: timedelta
    ) -> datetime | None:
        if is_blank(cell):
            return None
        if (clock := read_clock(as_text(cell))) is None:
            if len(as_text(cell)) <= 8:
                raise CellError("is not a clock time such as 09:30")
            return self._reader.moment(cell, column)
        is_utc = UNITS["utc"] in (self._units.get(column), self._units.get("window"))
        here = near and (near if is_utc else near.astimezone(self._timezone))
        local = datetime.combine(here.date() if here else NO_DAY, time()) + clock
        if here and local + _DAY - here.replace(tzinfo=None) <= reach:
            local += _DAY
        stated = local.replace(tzinfo=UTC) if is_utc else local
        return self._reader.choose_hour(self._reader.instants(stated))
