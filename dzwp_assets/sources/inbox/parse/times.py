"""This module parses dates and times in the many forms in which people write them."""

import re
import unicodedata
from bisect import bisect_left
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

from dateutil import parser

_YEAR_LAST = re.compile(r"(?<![\d:./-])(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?![\d:])")
_YEAR_FIRST = re.compile(r"(?<!\d)(\d{4})[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)日?")
_CLOCK = re.compile(r"\d:\d\d|\d ?[ap]\.?m\b|\dT\d|\dh\d\d", re.IGNORECASE)
TIME_ONLY = re.compile(r"\d\d?(:\d\d){1,2}(\.\d+)?( ?[ap]\.?m\.?)?|\d\d? ?[ap]\.?m\.?", re.I)
_DOTTED_CLOCK = re.compile(r"(?<= )(\d\d?)\.(\d\d)$")
_NAMED_OFFSET = re.compile(r"(:\d\d.*[+-]\d\d:?\d\d) ?(\[.*\]|\(.*\)|[A-Z]{3,5})$")
_SPAN = re.compile(r"(?<![\dT:])(\d\d?:\d\d)(:\d\d)? ?(?:-|\u2013|to) ?(\d\d?:\d\d)(?(2):\d\d)$")
_COUNT = re.compile(r"(\d{5}|\d{10}|\d{13})([.,]\d+)?", re.ASCII)
_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 30)
_YEARS = range(1990, 2200)
_MOST_LETTERS = 100


class Written(NamedTuple):
    """A ``Written`` is one possible reading of a cell's date and time."""

    moment: datetime  # naive unless the cell gives an offset
    has_clock: bool


def shown_orders(texts: Iterable[str]) -> set[str]:
    """Return the date orders ("dmy", "mdy") of the dates that can be read in only one way."""
    days = {(int(m[1]), int(m[3])) for text in texts if (m := _YEAR_LAST.search(text))}
    return {
        "dmy" if first > 12 else "mdy" for first, second in days if (first > 12) != (second > 12)
    }


def read_time(text: str, date_order: str | None, zone: ZoneInfo) -> list[Written]:
    """Return the readings of ``text``: none if it is no date, and two if its order is ambiguous."""
    if len(text) > _MOST_LETTERS:
        return []
    text = unicodedata.normalize("NFKC", text).removeprefix("'").removesuffix(" Uhr")
    text = _DOTTED_CLOCK.sub(r"\1:\2", _NAMED_OFFSET.sub(r"\1", text))
    spellings = [text]
    if date := _YEAR_LAST.search(text):
        first, separator, second, year = date.groups()
        # Wherever dates are written with dots, the day comes first.
        order = date_order or ("dmy" if separator == "." else None)
        days = {"dmy": [(second, first)], "mdy": [(first, second)]}.get(
            order or "", [(second, first), (first, second)]
        )
        century = "20" if len(year) == 2 else ""
        spellings = [text.replace(date[0], f"{century}{year}-{m:0>2}-{d:0>2}") for m, d in days]
    found = []
    for spelling in dict.fromkeys(spellings):
        with suppress(ValueError, OverflowError):
            if (written := _parse(spelling, zone)).moment.year in _YEARS:
                found.append(written)
    return found


def is_span(text: str, written: list[Written], zone: ZoneInfo) -> bool:
    """Return whether ``text`` ends in a span such as 08:00-09:00, and not in ``zone``'s offset."""
    span = _SPAN.search(text)
    if not span or span[1].zfill(5) >= span[3].zfill(5):
        return False
    return not any(w.moment.utcoffset() == w.moment.astimezone(zone).utcoffset() for w in written)


def instants(moment: datetime, zone: tzinfo) -> list[datetime]:
    """Return a time's UTC instants: none if the clocks skip it, and two if they repeat it."""
    if moment.tzinfo:
        return [moment.astimezone(UTC)]
    first, second = (moment.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    return [first] if first == second else [first, second] if first < second else []


def end_of_gap(moment: datetime, zone: tzinfo) -> datetime:
    """Return the instant, in UTC, at which the clocks jump over the local time ``moment``."""
    after, before = (moment.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    before, offset = before.replace(microsecond=0), after.astimezone(zone).utcoffset()

    def has_jumped(seconds: int) -> bool:
        return (before + timedelta(seconds=seconds)).astimezone(zone).utcoffset() == offset

    seconds = range(int((after - before).total_seconds()) + 1)
    return before + timedelta(seconds=bisect_left(seconds, True, key=has_jumped))


def _parse(text: str, zone: ZoneInfo) -> Written:
    if count := _COUNT.fullmatch(text):
        value = float(text.replace(",", "."))
        if len(count[1]) == 5:
            return Written(_SPREADSHEET_DAY_ZERO + timedelta(seconds=round(value * 86_400)), True)
        return Written(datetime.fromtimestamp(value / 1000 ** (len(count[1]) > 10), UTC), True)
    has_clock = bool(_CLOCK.search(text))
    with suppress(ValueError):
        if has_clock or len(text) <= 10:
            return Written(datetime.fromisoformat(text), has_clock)
    return Written(_parse_freely(text, has_clock, zone), has_clock)


def _parse_freely(text: str, has_clock: bool, zone: ZoneInfo) -> datetime:
    text = _YEAR_FIRST.sub(lambda m: f"{m[1]}-{m[2]:0>2}-{m[3]:0>2}", text)
    # dateutil would read GMT+2 as POSIX does, two hours behind.
    text = re.sub(r"(GMT|UTC) ?(?=[+-]\d)", "", text)
    if date := re.search(r"\d{4}-\d\d-\d\d", text):
        datetime.fromisoformat(date[0])  # dateutil would swap a 13th month with the day
    elif not re.search(r"[A-Za-z]{3}", text):
        raise ValueError("no whole date")

    def named_zone(name: str | None, offset: int | None) -> tzinfo | None:
        if offset is not None:
            return timezone(timedelta(seconds=offset))
        if name is None:
            return None
        for month in (1, 7):
            if (local := datetime(datetime.now().year, month, 1, tzinfo=zone)).tzname() == name:
                return timezone(local.utcoffset() or timedelta())
        raise ValueError("the abbreviation of another time zone")

    # dateutil fills gaps from its default, so a date is whole only if two defaults agree.
    defaults = [datetime(2000, 1, 1)] if date else [datetime(2000, 1, 1), datetime(2004, 3, 3)]
    moment, *others = (parser.parse(text, default=day, tzinfos=named_zone) for day in defaults)
    if any(other != moment for other in others) or (not has_clock and moment.hour):
        raise ValueError("no whole date")
    return moment
