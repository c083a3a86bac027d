"""This module finds the wave that each row belongs to."""

import re
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from functools import cache
from typing import Any

import numpy as np

from dzwp_assets.sources.inbox.formats.sheets import Cell, as_text
from dzwp_assets.sources.inbox.parse import times
from dzwp_assets.sources.inbox.parse.cells import CellError, CellReader, is_blank
from dzwp_assets.sources.inbox.parse.layout import Table
from dzwp_assets.sources.inbox.parse.windows import lacks_half, likely_clock, read_clock
from dzwp_assets.sources.inbox.parse.zones import Causes
from dzwp_assets.sources.inbox.rules import Rules
from dzwp_assets.workspace.calendar import Calendar, Wave
from solver.model.geometry import great_circle_km
from solver.model.legs import driving_minutes

_WHEN = ("wave", "delivery_time", "date")
_MIDNIGHT = re.compile(r"[ T]00:00(:00(\.0+)?)?(Z|[+-]\d\d:\d\d)?$")  # how a bare date is stored


def time_rows(
    table: Table, reader: CellReader, calendar: Calendar | None
) -> tuple[list[Wave | None], Causes]:
    """Return each row's wave, or None if it has none, and the faults of the rows."""
    if calendar is None:
        return table.waves or [table.sheet.rules.only_wave] * len(table.rows), []
    blanks: list[Cell] = [""] * len(table.rows)
    columns = [table.cells.get(column, blanks) for column in (*_WHEN, "earliest", "latest")]
    found = list(map(cache(_WaveFinder(reader, calendar).find), *columns))
    causes = [(n, cause) for n, cause in enumerate(found) if isinstance(cause, str)]
    return [None if isinstance(wave, str) else wave for wave in found], causes


def in_time(
    table: Table, waves: list[Wave | None], columns: Mapping[str, list[Any]], rules: Rules
) -> list[Wave | None]:
    """Move each order that names no wave to an earlier one, if its own would arrive too late.

    It goes in the day's last open wave that can reach it before its window closes, or else the
    first.
    """
    if (calendar := rules.calendar) is None or not rules.paces or not any(columns["latest"]):
        return waves
    waves_on, moved = cache(calendar.waves_on), list(waves)
    named = [table.cells[column] for column in _WHEN[:2] if column in table.cells]
    drives = _minutes_from_depot(columns, rules)
    for place, (wave, closes) in enumerate(zip(waves, columns["latest"], strict=True)):
        is_free = all(is_blank(cells[place]) for cells in named)
        if wave and closes and is_free and np.isfinite(drives[place]):
            last_start = min(wave.starts_at, closes - timedelta(minutes=drives[place]))
            first, *later = waves_on(wave.day)
            early = (w for w in later if w.starts_at <= last_start and not calendar.is_closed(w))
            moved[place] = max([first, *early])
    return moved


def is_count(text: str) -> bool:
    """Say whether a window's end is a bare number, such as 36000, and so names no day."""
    return text.isdigit() and len(text) <= 8


def _minutes_from_depot(columns: Mapping[str, list[Any]], rules: Rules) -> np.ndarray:
    """Estimate the drive straight to each order. It is NaN where the place is not known."""
    places, zones = np.array([columns["lat"], columns["lng"]], dtype=float).T, columns["zone"]
    minutes = np.full(len(zones), np.nan)
    for zone, pace in zip(rules.zones, rules.paces, strict=True):
        own = np.array([name == zone.name for name in zones])
        km = great_circle_km(places[own], np.array([zone.depot]))[:, 0] * pace.detour_factor
        minutes[own] = driving_minutes(km, pace.speed_kmh, pace.speed_gain)
    return minutes


class _WaveFinder:
    def __init__(self, reader: CellReader, calendar: Calendar) -> None:
        self._reader = reader
        self._calendar = calendar
        self._waves_on = cache(calendar.waves_on)
        self._wave_at = cache(calendar.wave_at)

    def find(self, wave: Cell, delivery_time: Cell, day: Cell, *window: Cell) -> Wave | str:
        """Return a row's wave, or a message that says why it has none."""
        given = {"wave": wave, "delivery_time": delivery_time, "date": day}
        column = next((column for column, cell in given.items() if not is_blank(cell)), None)
        if column in (None, "date") and not all(map(is_blank, window)):
            return self._by_window(day, *window)
        if column is None:
            return "has no wave or delivery_time"
        text = as_text(given[column])
        if times.TIME_ONLY.fullmatch(text) and not is_blank(day):
            text = f"{_MIDNIGHT.sub('', as_text(day))} {text}"
        try:
            return self._only_wave(self._reader.written(text, column), column)
        except CellError as error:
            return f"{column} {text!r:.60} {error}"

    def _by_window(self, day: Cell, earliest: Cell, latest: Cell) -> Wave | str:
        """Return the day's last wave that starts by the window's opening, or else its first."""
        ends = [end for end in (earliest, latest) if not is_count(as_text(end))]
        dated = [c for c in (*ends, day) if not is_blank(c) and read_clock(str(c)) is None]
        if not dated:
            return "has no wave, delivery_time or date"
        try:
            self._reader.refuse_doubtful_order(
                written := self._reader.written(as_text(dated[0]), "date")
            )
        except CellError as error:
            return f"date {as_text(dated[0])!r:.60} {error}"
        moment = written[0].moment
        if moment.tzinfo:
            moment = moment.astimezone(self._calendar.tzinfo)
        midnight = datetime.combine(moment.date(), time())
        # 1-3 is in the afternoon, and 1:00-13:00 is not.
        clock = likely_clock if is_blank(latest) or lacks_half(str(latest)) else read_clock
        opens = moment if dated[0] is earliest else midnight + (clock(str(earliest)) or timedelta())
        first, *later = self._waves_on(moment.date())
        if first.day < self._calendar.start:
            return f"its window is before [calendar] start, {self._calendar.start}"
        return max([first, *(wave for wave in later if wave.key[:16] <= f"{opens:%Y-%m-%dT%H:%M}")])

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
        """Return whether a cell is a date alone, which a spreadsheet stores as midnight."""
        midnight = written.moment.timetz() == time() and self._calendar.first_wave != time()
        return midnight or not written.has_clock

    def _waves(self, instants: list[datetime], column: str) -> list[Wave]:
        under_way = [(instant, self._wave_at(instant)) for instant in instants]
        return [w for at, w in under_way if w and (column != "wave" or w.starts_at == at)]

    def _day(self, moment: datetime) -> date:
        return self._calendar.day_of(moment) if moment.tzinfo else moment.date()
