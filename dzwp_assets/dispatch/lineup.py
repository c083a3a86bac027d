"""Which waves a run has to look at, and which stored ones the calendar no longer has."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property

from dzwp_assets.workspace.calendar import Calendar, Wave
from warehouse.schema import BASE
from warehouse.store.revisions import Revision


@dataclass
class Lineup:
    calendar: Calendar
    asked: Sequence[Wave]
    is_live: bool  # real drivers go out on these plans
    now: datetime
    _days: dict[date, dict[datetime, str]] = field(default_factory=dict)

    @cached_property
    def asked_starts(self) -> set[datetime]:
        return {wave.starts_at for wave in self.asked}

    def keeps(self, revision: Revision) -> bool:
        """Whether a stored wave stays. A study's scenario has just the waves that it asks for."""
        assert revision.starts_at
        if self.is_live and revision.starts_at <= self.now:
            return True
        key = self._calendar_key(revision.starts_at)
        is_wanted = revision.scenario == BASE or revision.starts_at in self.asked_starts
        return is_wanted and key is not None and (self.is_live or key == revision.wave)

    def waves(self, stored: Sequence[Wave]) -> list[Wave]:
        """Any wave that real drivers have yet to go out on is kept true to the record."""
        if not self.is_live:
            return sorted({*self.asked, *(w for w in stored if self.asked and w > self.asked[0])})
        started = {start: key for start, key in stored if start <= self.now}
        taken, waves = set(started.values()), []
        for start in sorted(self.asked_starts | {s for s, _ in stored if s > self.now}):
            key = self._calendar_key(start) or ""
            if key in taken:  # by a wave that started in another time zone
                key = f"{start.astimezone(self.calendar.tzinfo):%Y-%m-%dT%H:%M%z}"
            waves.append(Wave(start, started.get(start, key)))
        return waves

    def _calendar_key(self, start: datetime) -> str | None:
        if (day := self.calendar.day_of(start)) not in self._days:
            self._days[day] = dict(self.calendar.waves_on(day))
        return self._days[day].get(start)
