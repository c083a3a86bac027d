"""A scenario's waves as one run sees them: as stored, and with those that it has planned."""

import math
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator
from copy import copy
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Self

import polars as pl

from dzwp_assets.dispatch.trips import LONGEST_TRIP, Trip, trips_of
from dzwp_assets.workspace.calendar import Wave
from warehouse.store.revisions import Revision
from warehouse.store.store import Store
from warehouse.versions import Tables


class WaveHistory:
    def __init__(self, store: Store, revisions: Iterable[Revision]) -> None:
        self.store = store
        self.revisions = {r.starts_at: r for r in revisions if r.starts_at}
        self.waves = sorted(Wave(start, r.wave or "") for start, r in self.revisions.items())
        self._guesses: dict[datetime, Tables] = {}
        self._read = lru_cache(4096)(lambda revision, name: store.read(revision, [name])[name])
        self._trips = lru_cache(512)(self._read_trips)

    def table(self, wave: Wave, name: str) -> pl.DataFrame:
        if guess := self._guesses.get(wave.starts_at):
            return guess[name]
        return self._read(self.revisions[wave.starts_at], name)

    def add(self, wave: Wave, revision: Revision) -> None:
        self.revisions[wave.starts_at] = revision
        self._list(wave)

    def with_guess(self, wave: Wave, tables: Tables) -> Self:
        """A history in which the wave has these tables, which are not stored."""
        guessed = copy(self)
        guessed._guesses, guessed.waves = self._guesses | {wave.starts_at: tables}, [*self.waves]
        guessed._list(wave)
        return guessed

    def before(self, wave: Wave) -> list[Wave]:
        return self.waves[: bisect_left(self.waves, (wave.starts_at,))]

    def trips(self, wave: Wave, direction: int) -> Iterator[Trip]:
        """The routes of the waves just before this one (-1), or just after it (1)."""
        ends = sorted([wave.starts_at, wave.starts_at + direction * LONGEST_TRIP])
        first, last = (bisect_left(self.waves, (end,)) for end in ends)
        for other in self.waves[first:last]:
            if other.starts_at != wave.starts_at and other.starts_at not in self._guesses:
                yield from self._trips(self.revisions[other.starts_at])

    def balances(self, wave: Wave, days: int, drivers: set[str]) -> dict[str, float]:
        """Each driver's sum of (u − ū) / ū over the trailing window, in any zone."""
        since = datetime.fromisoformat(wave.key[:16]) - timedelta(days)
        gains = defaultdict(list)
        for earlier in self.before(wave):
            if earlier.key >= since.isoformat(timespec="minutes"):
                shares = self.table(earlier, "balances").select("driver_id", "relative_profit")
                for driver, share in shares.iter_rows():
                    gains[driver].append(share - 1)
        return {driver: math.fsum(gains[driver]) for driver in drivers & gains.keys()}

    def _list(self, wave: Wave) -> None:
        self.waves = [other for other in self.waves if other.starts_at != wave.starts_at]
        insort(self.waves, wave)

    def _read_trips(self, revision: Revision) -> list[Trip]:
        tables = self.store.read(revision, ["zone_waves", "drivers", "route_stops"])
        return trips_of(revision.wave or "", tables)
