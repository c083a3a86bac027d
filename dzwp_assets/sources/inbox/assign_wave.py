"""The wave that each row belongs to."""

from datetime import date, datetime, time
from functools import cache
from typing import NamedTuple

from dzwp_assets.sources.inbox import times
from dzwp_assets.sources.inbox.cells import CellError, CellReader, is_blank
from dzwp_assets.sources.inbox.sheets import Cell, as_text
from dzwp_assets.sources.inbox.tables import Table
from dzwp_assets.workspace.calendar import Calendar, Wave


class Timing(NamedTuple):
    waves: tuple[str, ...]  # a good row's wave; those a bad row holds up, or none if it may be any
    cause: str | None = None


def time_rows(table: Table, reader: CellReader, calendar: Calendar) -> list[Timing]:
    blanks: list[Cell] = [""] * len(table.rows)
    columns = [table.cells.get(column, blanks) for column in ("wave", "delivery_time", "date")]
    return list(map(cache(_WaveFinder(reader, calendar).find), *columns))


class _WaveFinder:
    def __init__(self, reader: CellReader, calendar: Calendar) -> None:
        self._reader = reader
        self._calendar = calendar
        self._waves_on = cache(calendar.waves_on)
        self._wave_at = cache(calendar.wave_at)

    def find(self, wave: Cell, delivery_time: Cell, day: Cell) -> Timing:
        given = {"wave": wave, "delivery_time": delivery_time, "date": day}
        column = next((column for column, cell in given.items() if not is_blank(cell)), None)
        if column is None:
            return Timing((), "has no wave or delivery_time")
        text = as_text(given[column])
        if times.TIME_ONLY.fullmatch(text) and not is_blank(day):
            text = f"{as_text(day).removesuffix(' 00:00:00')} {text}"
        written: list[times.Written] = []
        try:
            written = self._reader.written(text, column)
            return Timing((self._only_wave(written, column).key,))
        except CellError as error:
            suspects = {wave for way in written for wave in self._suspects(way, column)}
            keys = tuple(wave.key for wave in sorted(suspects) if wave.day >= self._calendar.start)
            return Timing(keys, f"{column} {text!r:.60} {error}")

    def _only_wave(self, written: list[times.Written], column: str) -> Wave:
        self._reader.refuse_doubtful_order(written)
        if self._is_bare_date(written[0]):
            wave, *others = self._waves_on(self._day(written[0].moment))
            if others:
                raise CellError("has no time of day")
        elif waves := self._waves(self._reader.instants(written[0].moment), column):
            starts = {wave.starts_at: wave for wave in waves}
            wave = starts[self._reader.choose_hour(sorted(starts))]
        else:
            day = self._waves_on(self._day(written[0].moment))
            raise CellError(
                f"is {'not the start of a' if column == 'wave' else 'not within a'} wave; by "
                f"[calendar] they start every {self._calendar.wave_minutes} minutes from "
                f"{day[0].key[11:16]} to {day[-1].key[11:16]}, {self._calendar.timezone} time"
            )
        if wave.day < self._calendar.start:
            raise CellError(f"is before [calendar] start, {self._calendar.start}")
        return wave

    def _is_bare_date(self, written: times.Written) -> bool:
        """A spreadsheet keeps a bare date as midnight."""
        midnight = written.moment.timetz() == time() and self._calendar.first_wave != time()
        return midnight or not written.has_clock

    def _waves(self, instants: list[datetime], column: str) -> list[Wave]:
        under_way = [(instant, self._wave_at(instant)) for instant in instants]
        return [w for at, w in under_way if w and (column != "wave" or w.starts_at == at)]

    def _suspects(self, written: times.Written, column: str) -> list[Wave]:
        """The waves that this reading names or, if it names none, all of its day."""
        instants = times.instants(written.moment, self._calendar.tzinfo)
        named = self._waves(instants, column) if written.has_clock else []
        return named or self._waves_on(self._day(written.moment))

    def _day(self, moment: datetime) -> date:
        return self._calendar.day_of(moment) if moment.tzinfo else moment.date()
