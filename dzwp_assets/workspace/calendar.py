"""This module defines the calendar, which says which waves there are and when each starts."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from itertools import count, islice, product, takewhile
from typing import Annotated, NamedTuple, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from dzwp_assets.workspace.closures import read_closure
from dzwp_assets.workspace.time_zones import use_newest_database
from solver import InputError

# This runs before any time zone is looked up, so that planning and exports agree on the clocks.
use_newest_database()

KEY_FORMAT = "%Y-%m-%dT%H:%M"
CLOSED = "the platform is closed then"
_DAY_MINUTES = 24 * 60
_YEAR = timedelta(days=366)


def _check_timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise ValueError("should be an IANA time zone such as Europe/Berlin") from None
    return name


def _check_closure(entry: object) -> str:
    # TOML has dates of its own, which need no quotes.
    text = f"{entry:%Y-%m-%d %H:%M}" if isinstance(entry, datetime) else str(entry)
    read_closure(text)
    return text


TimeZoneName = Annotated[str, AfterValidator(_check_timezone)]


class Wave(NamedTuple):
    """A wave is a time slot of the day, from whose start drivers leave. Waves sort by time."""

    starts_at: datetime  # in UTC
    key: str  # the local start, as in the tables' `wave`

    @property
    def day(self) -> date:
        """Return the local day on which the wave starts."""
        return date.fromisoformat(self.key[:10])


class Calendar(BaseModel):
    """The calendar is the section ``[calendar]``.

    Its waves follow the local wall clock, exactly as Dagster's cron schedule does.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)

    start: date
    """The first day that has waves."""
    timezone: TimeZoneName = "America/Los_Angeles"
    """An IANA time zone. Every time here and in your tables is local to it."""
    first_wave: time = time(8)
    """When the day's first wave starts."""
    waves_per_day: int = Field(default=10, ge=1, le=96)
    """How many waves a day has."""
    wave_minutes: int = Field(default=60, ge=15, le=_DAY_MINUTES)
    """From the start of one wave to the start of the next."""
    days_ahead: int = Field(default=7, ge=1, le=366)
    """How far ahead waves can be planned."""
    closed: tuple[Annotated[str, BeforeValidator(_check_closure)], ...] = ()
    """When no wave goes out, such as ["sunday", "2027-01-01", "sat 13:00-18:00"]."""

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        if self.first_wave.second or self.first_wave.microsecond or self.first_wave.tzinfo:
            raise ValueError("first_wave should be a local hour and minute, such as 08:00")
        if self._offsets[-1] >= _DAY_MINUTES:
            raise ValueError("the day's last wave would start after midnight")
        if len(self._hours) * len(self._minutes) != self.waves_per_day:
            raise ValueError("waves should start at the same minutes in each hour that has one")
        return self

    @property
    def tzinfo(self) -> ZoneInfo:
        """Return the calendar's time zone."""
        return ZoneInfo(self.timezone)

    @property
    def cron(self) -> str:
        """Return the cron expression that fires at the start of each wave."""
        hours = "*" if self._round_the_clock else ",".join(map(str, self._hours))
        return f"{','.join(map(str, self._minutes))} {hours} * * *"

    @property
    def start_times(self) -> list[time]:
        """Return the local times at which the waves of an ordinary day start."""
        return [time(*divmod(offset, 60)) for offset in self._offsets]

    def day_of(self, moment: datetime) -> date:
        """Return the local day of a moment."""
        return moment.astimezone(self.tzinfo).date()

    def is_closed(self, wave: Wave) -> bool:
        """Say whether a wave starts while the platform is closed, so that nobody goes out in it."""
        local = datetime.fromisoformat(wave.key[:16])
        return any(read_closure(text).covers(local) for text in self.closed)

    def next_open_wave(self, after: datetime) -> Wave | None:
        """Return the first wave after a moment that is not closed, if the next year has one."""
        day = self.day_of(after)
        waves = takewhile(lambda wave: wave.day <= day + _YEAR, self.waves_from(day))
        return next((w for w in waves if w.starts_at > after and not self.is_closed(w)), None)

    def waves_on(self, day: date) -> list[Wave]:
        """Return a day's waves in order, even if the day is before the calendar's start."""
        waves = set()
        for hour, minute in product(self._hours, self._minutes):
            local = datetime.combine(day, time(hour, minute), self.tzinfo)
            again = local.replace(fold=1)
            if _is_skipped(local):
                if self._round_the_clock:
                    continue
                local = _start_after_gap(local)
            elif self._round_the_clock and again.utcoffset() != local.utcoffset():
                waves.add(Wave(again.astimezone(UTC), again.strftime(f"{KEY_FORMAT}%z")))
            waves.add(Wave(local.astimezone(UTC), local.strftime(KEY_FORMAT)))
        return sorted(waves)

    def waves_from(self, day: date) -> Iterator[Wave]:
        """Yield waves without end, from ``day`` or from the calendar's start if that is later."""
        for offset in count():
            yield from self.waves_on(max(day, self.start) + timedelta(offset))

    def first_waves(self, number: int, day: date | None = None) -> list[Wave]:
        """Return the first ``number`` waves from ``day``, or from the calendar's start."""
        return list(islice(self.waves_from(day or self.start), number))

    def waves_of_days(self, first: date, last: date) -> list[Wave]:
        """Return the calendar's waves from the day ``first`` through the day ``last``."""
        return list(takewhile(lambda wave: wave.day <= last, self.waves_from(first)))

    def last_day(self, now: datetime) -> date:
        """Return the last day whose waves can be planned at the time ``now``."""
        return self.day_of(now) + timedelta(self.days_ahead)

    def wave(self, key: str) -> Wave:
        """Return the wave with this key, or raise ``InputError`` if there is none."""
        for wave in self.waves_on(date.fromisoformat(key[:10])):
            if wave.key == key:
                return wave
        raise InputError(f"no wave starts at {key}; see [calendar] in dzwp.toml")

    def wave_at(self, moment: datetime) -> Wave | None:
        """Return the wave in progress at ``moment``, or None if the day has none then."""
        begun = [wave for wave in self.waves_on(self.day_of(moment)) if wave.starts_at <= moment]
        under_way = begun and moment - begun[-1].starts_at < timedelta(minutes=self.wave_minutes)
        return begun[-1] if under_way else None

    def number(self, wave: Wave) -> int:
        """Return a wave's index from 0, counting ``waves_per_day`` for every earlier day."""
        days = (wave.day - self.start).days
        return days * self.waves_per_day + self.waves_on(wave.day).index(wave)

    @property
    def _offsets(self) -> list[int]:
        first = 60 * self.first_wave.hour + self.first_wave.minute
        return [first + number * self.wave_minutes for number in range(self.waves_per_day)]

    @property
    def _hours(self) -> list[int]:
        return sorted({offset // 60 for offset in self._offsets})

    @property
    def _minutes(self) -> list[int]:
        return sorted({offset % 60 for offset in self._offsets})

    @property
    def _round_the_clock(self) -> bool:
        return len(self._hours) == 24


def _start_after_gap(skipped: datetime) -> datetime:
    """Return the start of a wave whose local time the clocks skip, as Dagster's cron has it.

    Between 01:00 and 03:59, the wave starts when the gap ends. At other hours, it starts later by
    the gap's length.
    """
    if skipped.hour not in (1, 2, 3):
        later = skipped.astimezone(UTC).astimezone(skipped.tzinfo)
        # A wave's name holds its day, so one that is pushed past midnight keeps its name.
        return later if later.date() == skipped.date() else skipped
    while _is_skipped(skipped):
        skipped += timedelta(minutes=1)
    return skipped


def _is_skipped(local: datetime) -> bool:
    return local.astimezone(UTC).astimezone(local.tzinfo).time() != local.time()
