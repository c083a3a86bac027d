"""The pipeline's source for a workspace's inbox."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cached_property
from pathlib import Path

import polars as pl

from dzwp_assets.sources.inbox.catalogue import Catalogue, Entry
from dzwp_assets.sources.inbox.errors import Fault, texts
from dzwp_assets.sources.inbox.examples import EXAMPLE_FILES
from dzwp_assets.sources.inbox.files import listing
from dzwp_assets.sources.inbox.rows import ROWS, as_orders, as_sign_ups
from dzwp_assets.sources.inbox.rules import Rules
from dzwp_assets.sources.source import Zone
from dzwp_assets.workspace.calendar import Wave
from dzwp_assets.workspace.settings import Settings
from solver.errors import InputError, list_faults


class InboxSource:
    """The tables in ``folder``, as they are on first use.

    A fault holds up only the zone-waves that it may belong to. If one may belong to any, all
    but ``zones`` and ``all_faults`` raise an ``InputError`` that lists every fault.
    """

    def __init__(self, folder: Path, cache: Path, settings: Settings) -> None:
        self._folder = folder
        self._cache = cache
        self._settings = settings

    @cached_property
    def description(self) -> str:
        names = {file.name for file in listing(self._folder)}
        if names.isdisjoint(EXAMPLE_FILES):
            return "the platform's own tables"
        others = ", and the platform's own tables" if names - {*EXAMPLE_FILES} else ""
        return f"synthetic examples{others}"

    def summary(self) -> Mapping[str, int]:
        counts = Counter({"files": len(self._entries), "orders": 0, "sign-ups": 0})
        for entry in self._entries.values():
            counts.update(entry.counts)
        return {**counts, "faults": len(self.all_faults())}

    def zones(self) -> Sequence[Zone]:
        return [
            Zone(name, zone.depot, zone.centre or zone.depot)
            for name, zone in sorted(self._settings.zones.items())
            if zone.depot
        ]

    def waves(self) -> list[Wave]:
        """Those with any row, good or bad, in order."""
        days = {date.fromisoformat(key[:10]) for key in self._files_by_wave}
        waves = (wave for day in sorted(days) for wave in self._settings.calendar.waves_on(day))
        return [wave for wave in waves if wave.key in self._files_by_wave]

    def orders(self, wave: Wave) -> pl.DataFrame:
        capacities = (entry.largest_capacity for entry in self._entries.values())
        return as_orders(self._good_rows(wave), max(filter(None, capacities), default=None))

    def sign_ups(self, wave: Wave) -> pl.DataFrame:
        return as_sign_ups(self._good_rows(wave))

    def faults(self, wave: Wave) -> Mapping[str, Sequence[str]]:
        own = self._faults_by_wave.get(wave.key, []) + self._faults_by_wave.get(None, [])
        by_zone = {
            zone.name: texts(fault for fault in own if fault.zone in (zone.name, None))
            for zone in self.zones()
        }
        return {zone: faults for zone, faults in by_zone.items() if faults}

    def all_faults(self) -> list[str]:
        """Every fault of every file, first those that hold up everything."""
        return texts(sorted(self._faults, key=lambda fault: fault.is_pinned))

    def _good_rows(self, wave: Wave) -> pl.DataFrame:
        files = map(self._catalogue.rows, self._files_by_wave.get(wave.key, ()))
        return pl.concat([ROWS.to_frame(), *files]).filter(
            pl.col("good"),
            pl.col("waves").list.first() == wave.key,
            ~pl.col("claim").is_in(self._catalogue.index.repeated),
        )

    @cached_property
    def _catalogue(self) -> Catalogue:
        calendar = self._settings.calendar
        rules = Rules(self._settings.inbox, calendar.tzinfo, tuple(self.zones()), calendar)
        return Catalogue(self._folder, self._cache, rules)

    @cached_property
    def _faults(self) -> list[Fault]:
        index = self._catalogue.index
        return [f for entry in index.entries.values() for f in entry.faults] + index.repeat_faults

    @cached_property
    def _entries(self) -> dict[str, Entry]:
        self._refuse_unpinned()
        return self._catalogue.index.entries

    @cached_property
    def _files_by_wave(self) -> dict[str, list[str]]:
        files: dict[str, list[str]] = {}
        for key, entry in self._entries.items():
            for wave in entry.waves:
                files.setdefault(wave, []).append(key)
        return files

    @cached_property
    def _faults_by_wave(self) -> dict[str | None, list[Fault]]:
        self._refuse_unpinned()
        faults: dict[str | None, list[Fault]] = {}
        for fault in self._faults:
            for wave in fault.waves or [None]:
                faults.setdefault(wave, []).append(fault)
        return faults

    def _refuse_unpinned(self) -> None:
        if not all(fault.is_pinned for fault in self._faults):
            raise InputError(list_faults(self._folder, self.all_faults()))
