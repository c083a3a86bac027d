"""This module parses ``[calendar] closed``, the days and hours at which a platform is closed."""

import re
from datetime import date, datetime, time, timedelta
from functools import cache
from typing import NamedTuple

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DATE, _CLOCK = r"\d{4}-\d\d-\d\d", r"\d\d?:\d\d"
_TO = r"\s*(?:to|\.\.|/|-|\u2013)\s*"
_MOMENT = rf"({_DATE})(?:[ t]({_CLOCK}))?"
_SPAN = re.compile(rf"{_MOMENT}(?:{_TO}(?:{_MOMENT}|({_CLOCK})))?")
_WEEKLY = re.compile(rf"([a-z]{{3,}})?\s*(?:({_CLOCK}){_TO}({_CLOCK}))?")
_DAY, _WEEK = timedelta(days=1), timedelta(weeks=1)
_A_MONDAY = datetime(2001, 1, 1)
_EXAMPLES = '"2027-01-01", "sunday", "12:00-14:00", "sat 13:00-18:00" or "2026-12-24 to 2026-12-26"'


class Closure(NamedTuple):
    """A closure is a span of local time, which may repeat at a fixed interval."""

    begins: datetime
    length: timedelta
    every: timedelta | None = None

    def covers(self, local: datetime) -> bool:
        """Say whether a local time is in the span. Its end is not."""
        since = local - self.begins
        return timedelta() <= (since % self.every if self.every else since) < self.length


@cache
def read_closure(text: str) -> Closure:
    """Parse one entry of ``closed``. Raise ``ValueError`` if it is not valid."""
    words = " ".join(text.lower().split())
    if span := _SPAN.fullmatch(words):
        closure = _span(*span.groups())
    elif words and (weekly := _WEEKLY.fullmatch(words)):
        closure = _weekly(*weekly.groups())
    else:
        raise ValueError(f"should be like {_EXAMPLES}")
    if closure.length <= timedelta():
        raise ValueError("should end after it begins")
    return closure


def _span(
    first: str, opens: str | None, last: str | None, closes: str | None, same_day: str | None
) -> Closure:
    begins, ends = (datetime.combine(date.fromisoformat(d), time()) for d in (first, last or first))
    until = closes or same_day
    begins += _since_midnight(opens or "0:00")
    if opens and not (last or until):
        return Closure(begins, timedelta(minutes=1))  # the one wave that starts then
    return Closure(begins, ends + (_since_midnight(until) if until else _DAY) - begins)


def _weekly(day: str | None, opens: str | None, closes: str | None) -> Closure:
    numbers = [n for n, name in enumerate(_WEEKDAYS) if f"{name}s".startswith(day or "monday")]
    if not numbers:
        raise ValueError(f"names no weekday; it should be like {_EXAMPLES}")
    begins, ends = _since_midnight(opens or "0:00"), _since_midnight(closes or "24:00")
    length = ends - begins + (_DAY if ends < begins else timedelta())
    return Closure(_A_MONDAY + numbers[0] * _DAY + begins, length, _WEEK if day else _DAY)


def _since_midnight(clock: str) -> timedelta:
    hours, minutes = map(int, clock.split(":"))
    if minutes > 59 or (since := timedelta(hours=hours, minutes=minutes)) > _DAY:
        raise ValueError(f"{clock} is no time of day")
    return since
