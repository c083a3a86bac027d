"""This module turns the clock times of windows and shifts into moments, given each row's wave."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, cached_property

from dzwp_assets.sources.inbox.formats.sheets import Cell, as_text, is_blank
from dzwp_assets.sources.inbox.parse import times
from dzwp_assets.sources.inbox.parse.cells import (
    CLOCK_COLUMNS,
    SHIFT,
    WINDOW,
    CellError,
    CellReader,
)
from dzwp_assets.sources.inbox.parse.table import Table
from dzwp_assets.sources.inbox.parse.units import UNITS
from dzwp_assets.sources.inbox.parse.windows import HALF_DAY, lacks_half, likely_clock, read_clock
from dzwp_assets.sources.inbox.parse.zones import Causes
from dzwp_assets.workspace.calendar import Wave

Span = tuple[str, str]  # the columns of its start and its end

NO_DAY = date(2000, 1, 1)  # of the clock times in rows that have no wave
_DAY = timedelta(days=1)
_MOST_LISTED = 5
# A clock time is on the next day if that puts it this soon after the wave's start, or, for a
# window's end, this soon after the window opens.
_AFTER_WAVE, _AFTER_OPENING = timedelta(hours=6), timedelta(hours=12)
_LONGEST_SHIFT = timedelta(hours=16)  # past midnight; a longer one is taken for a mistake
# "After 9" is seldom in the evening, unless the wave is shortly before then.
_AFTER_WAVE_IF_OPEN = timedelta(hours=2)


def clock_times(
    table: Table, reader: CellReader, waves: Sequence[Wave | None]
) -> tuple[dict[str, list[datetime | None]], Causes]:
    """Return each row's moments for ``CLOCK_COLUMNS``, and the faults.

    Any assumption about am, pm or a change of the clocks is added to the table's notes.
    """
    if table.cells.keys().isdisjoint(CLOCK_COLUMNS):
        return {column: [None] * len(waves) for column in CLOCK_COLUMNS}, []
    columns = [table.cells.get(column) or [""] * len(waves) for column in CLOCK_COLUMNS]
    clocks = _ClockReader(table, reader)
    found = list(map(cache(clocks.row), waves, *columns))
    for what, cases in clocks.assumed.items():
        listed = ", ".join(list(cases)[:_MOST_LISTED]) + " and more" * (len(cases) > _MOST_LISTED)
        if (sentence := f"{what}: {listed}") not in table.assumed:
            table.assumed.append(sentence)
    moments = {
        column: [None if isinstance(row, str) else row[place] for row in found]
        for place, column in enumerate(CLOCK_COLUMNS)
    }
    return moments, [(n, row) for n, row in enumerate(found) if isinstance(row, str)]


class _ClockReader:
    def __init__(self, table: Table, reader: CellReader) -> None:
        self._table, self._reader = table, reader
        self._timezone = table.sheet.rules.timezone
        # Each kind of assumption that was made, with its cases in the order they were met.
        self.assumed: dict[str, dict[str, None]] = defaultdict(dict)

    def row(self, wave: Wave | None, *cells: Cell) -> list[datetime | None] | str:
        """Return a row's moment for each of ``CLOCK_COLUMNS``, or the message of its fault."""
        start = wave.starts_at if wave else None
        texts = ["" if is_blank(cell) else as_text(cell) for cell in cells]
        try:
            return [*self._span(WINDOW, texts[:2], start), *self._span(SHIFT, texts[2:], start)]
        except CellError as error:
            return str(error)

    def _span(
        self, span: Span, written: list[str], start: datetime | None
    ) -> list[datetime | None]:
        """Return the two ends of a window or a shift. An error names the column and its cell."""
        # A shift's start alone may well be past, which says nothing about am or pm.
        texts = self._with_halves(span, written, start) if span is WINDOW or written[1] else written
        reach = _AFTER_OPENING if span is WINDOW else _LONGEST_SHIFT
        ends: list[datetime | None] = []
        for column, cell, text in zip(span, written, texts, strict=True):
            opening = ends[0] if ends else None
            try:
                near = (opening, reach) if opening else (start, _AFTER_WAVE)
                ends.append(moment := self._moment(text, column, *near) if text else None)
                if opening and moment and moment < opening:
                    raise CellError(f"is before {span[0]}, {written[0]!r:.60}")
            except CellError as error:
                raise CellError(f"{column} {cell!r:.60} {error}") from None
        return ends

    def _with_halves(self, span: Span, texts: list[str], start: datetime | None) -> list[str]:
        """Return a span's ends, with any that lacks am or pm rewritten on the 24-hour clock."""
        earliest, latest = texts
        opens, closes = written = [read_clock(text) for text in texts]
        if earliest and opens is None:
            with suppress(CellError):  # reading it reports this
                dated = self._reader.stated_moment(earliest, span[0])
                opens = written[0] = None if dated.tzinfo else _since_midnight(dated)
        if opens and closes and lacks_half(latest):
            # Two columns may name one moment, but the window 9-9 is twelve hours long.
            is_span = (span is SHIFT or "window" in self._table.cells) and opens < HALF_DAY
            if closes < opens < closes + HALF_DAY or (closes == opens and is_span):
                closes += HALF_DAY
        given = [text for text in texts if text]
        if given and all(map(lacks_half, given)) and self._is_later(given[0], opens, closes, start):
            opens, closes = (clock and clock + HALF_DAY for clock in (opens, closes))
        settled = [
            f"{datetime.min + clock:%H:%M}" if clock and clock != before else text
            for text, clock, before in zip(texts, (opens, closes), written, strict=True)
        ]
        if settled != texts:
            case = f"{_window(*texts)} as {_window(*settled)}"
            what = "windows" if span is WINDOW else "shifts"
            self.assumed[f"{what} with no am or pm are read"][case] = None
        return settled

    def _is_later(
        self, first: str, opens: timedelta | None, closes: timedelta | None, start: datetime | None
    ) -> bool:
        """Return whether a window with no am or pm is twelve hours later than it is written."""
        is_small = likely_clock(first) != read_clock(first)
        if start is None or any(map(self._is_utc, CLOCK_COLUMNS)):
            return is_small and start is None
        now = _since_midnight(start.astimezone(self._timezone))
        begins, ends = opens or closes or now, closes or opens or now
        is_over = ends < now or (ends == now and bool(opens and closes))
        if not is_over or begins + _DAY - now <= _AFTER_WAVE:
            return False
        reach = _AFTER_WAVE if closes else _AFTER_WAVE_IF_OPEN
        is_near = now <= ends + HALF_DAY and begins + HALF_DAY - now <= reach
        return is_small or (is_near and not self._has_24_hour_clock)

    @cached_property
    def _has_24_hour_clock(self) -> bool:
        cells = {cell for column in CLOCK_COLUMNS for cell in self._table.cells.get(column, ())}
        return any(re.match(r"(0\d|1[3-9]|2[0-4])[:.]\d\d$", as_text(cell)) for cell in cells)

    def _is_utc(self, column: str) -> bool:
        return UNITS["utc"] in map(self._table.header.units.get, (column, "window"))

    def _moment(self, text: str, column: str, near: datetime | None, reach: timedelta) -> datetime:
        if (clock := read_clock(text)) is None:
            if len(text) <= 8 and not text.isdigit():
                raise CellError("is not a clock time such as 09:30")
            return self._instant(self._reader.stated_moment(text, column), near)
        is_utc = self._is_utc(column)
        here = near and (near if is_utc else near.astimezone(self._timezone))
        local = datetime.combine(here.date() if here else NO_DAY, time()) + clock
        if here and local + _DAY - here.replace(tzinfo=None) <= reach:
            local += _DAY
        return self._instant(local.replace(tzinfo=UTC) if is_utc else local, near)

    def _instant(self, stated: datetime, near: datetime | None) -> datetime:
        """Return a local time's instant. If it repeats, prefer the first one from ``near`` on."""
        found = times.instants(stated, self._timezone)
        if len(found) == 1 or (found and self._table.sheet.rules.settings.repeated_hour):
            return self._reader.choose_hour(found)
        if found:
            instant = found[1] if near and found[0] < near <= found[1] else found[0]
        else:
            instant = times.end_of_gap(stated, self._timezone)
        case = f"{stated:%Y-%m-%d %H:%M} as {instant.astimezone(self._timezone):%H:%M%z}"
        self.assumed["times that the clocks skip or repeat are read"][case] = None
        return instant


def _since_midnight(moment: datetime) -> timedelta:
    return timedelta(hours=moment.hour, minutes=moment.minute, seconds=moment.second)


def _window(earliest: str, latest: str) -> str:
    if earliest and latest:
        return f"{earliest}-{latest}"
    return f"after {earliest}" if earliest else f"before {latest}"
