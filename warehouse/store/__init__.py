"""The stored waves, from which the warehouse is built.

    format-N                            empty; a release of format N has written here
    drafts/SCENARIO/WAVE.parquet        a wave on its way through the stages
    drafts/SCENARIO/WAVE/MARK.parquet   a search of that wave, kept as soon as it ends
    sealing/SCENARIO/WAVE               empty; sealing began at this wave and has not ended
    unpublished/SCENARIO/WAVE           empty; it has ended, and awaits publication
    waves/SCENARIO/WAVE.parquet         a wave that is whole and checked: sealed
    studies/STUDY.parquet               a study's tables
    damaged/                            files that could not be read

A wave is one file, replaced in one step, so it is always whole: old or new.
"""

import logging
import os
import shutil
import time
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from filelock import FileLock

from warehouse import versions
from warehouse.drafts import Drafts
from warehouse.errors import DamagedError
from warehouse.journal import Journal
from warehouse.layout import (
    BASE,
    PLAIN_NAME,
    REPLACED,
    WAVE_NAME,
    names_in,
    place_of,
    wave_file,
    wave_order,
)
from warehouse.location import DATABASE_FILE
from warehouse.store.bundles import Bundle, read_bundle, write_bundle
from warehouse.store.recovery import Publication, publications, recover
from warehouse.versions import Tables

_log = logging.getLogger("dzwp")


class Store:
    """One workspace's stored files. Waves are named by scenario and key."""

    def __init__(self, workspace: Path) -> None:
        self.root = workspace / "store"
        self.database = workspace / DATABASE_FILE
        # Held to seal and to publish. It may be taken before a wave's lock, never after.
        self.lock = FileLock(self.root / "locks" / "store.lock")
        self.drafts, self.journal = Drafts(self.root), Journal(self.root)
        self._damaged: set[str] = set()

    def refuse_newer(self) -> None:
        """Raise ``WarehouseError`` if a newer release has written or published here."""
        versions.refuse_newer_marks(self.root)
        _ = self.published

    def seal(self, scenario: str, wave: str, bundle: Bundle) -> None:
        with self.lock:
            self._write(wave_file(scenario, wave), bundle)
        self.drafts.discard_searches(scenario, wave)

    def sealed(self, scenario: str, wave: str, only: list[str] | None = None) -> Bundle | None:
        """A sealed wave. If its file is damaged or gone, the warehouse's rows stand in for it."""
        file = wave_file(scenario, wave)
        try:
            bundle = read_bundle(self.root / file, only)
        except DamagedError as error:
            return self._stand_in(file, error)
        return bundle or (self._recover(file) if _is_irreplaceable(file) else None)

    def sealed_waves(self, scenario: str) -> list[str]:
        """The keys of the scenario's sealed waves, earliest first."""
        prefix = f"waves/{scenario}/"
        files = {prefix + name for name in names_in(self.root / prefix, WAVE_NAME)}
        if _is_irreplaceable(prefix):
            files |= {file for file in self.published if file.startswith(prefix)}
        return sorted((place_of(file)["wave"] for file in files), key=wave_order)

    def keep_replaced(self, wave: str, bundle: Bundle) -> str:
        """Keep a dispatched wave that is about to be replaced. Returns its new scenario."""
        number = 1
        while kept := self.sealed(f"{REPLACED}{number}", wave):
            # A run that died just after keeping it must not make a second copy.
            shared = kept.tables.keys() & bundle.tables.keys()
            if all(kept.tables[name].equals(bundle.tables[name]) for name in shared):
                break
            number += 1
        self.seal(f"{REPLACED}{number}", wave, bundle)
        return f"{REPLACED}{number}"

    def drop_waves(self, scenario: str, keep: set[str]) -> None:
        """Remove a study scenario's waves, apart from ``keep``."""
        with self.lock:
            for wave in set(self.sealed_waves(scenario)) - keep:
                (self.root / wave_file(scenario, wave)).unlink(missing_ok=True)

    def save_study(self, study: str, tables: Tables) -> None:
        """Store all the rows of a study's tables, in place of any it had."""
        with self.lock:
            self._write(f"studies/{study}.parquet", Bundle(tables))

    def editions(self) -> dict[str, str]:
        """Each sealed file and its edition."""
        scenarios = sorted(f"waves/{folder.name}" for folder in self.root.glob("waves/*"))
        folders = {"studies": PLAIN_NAME} | dict.fromkeys(scenarios, WAVE_NAME)
        files = (f"{f}/{n}" for f, names in folders.items() for n in names_in(self.root / f, names))
        return {file: self.edition(file) for file in files}

    def edition(self, file: str) -> str:
        """A mark that changes whenever the file does."""
        status = os.stat(f"{self.root}/{file}")  # noqa: PTH116 (a Path would cost more than the call)
        return f"{status.st_size}:{status.st_mtime_ns}"

    @cached_property
    def published(self) -> dict[str, Publication]:
        """The files that the warehouse held when first asked."""
        return publications(self.database)

    def is_published(self, scenario: str, wave: str) -> bool:
        """Whether the warehouse has the wave as it is sealed."""
        file = wave_file(scenario, wave)
        with suppress(FileNotFoundError):
            return file in self.published and self.published[file].edition == self.edition(file)
        return False

    def as_published(self, scenario: str, wave: str) -> Bundle | None:
        return self._recover(wave_file(scenario, wave))

    def restore_missing(self) -> None:
        """Write again, from the warehouse, the dispatched waves whose files have gone."""
        for file in filter(_is_irreplaceable, self.published.keys() - self.editions().keys()):
            bundle = self._recover(file)
            _log.warning("%s is missing; %s", self.root / file, _outlook(bundle))
            if bundle:
                self._write(file, bundle)

    def read_or_mend(self, file: str) -> Bundle | None:
        """A sealed file; if it is damaged, it is written again from the warehouse or set aside."""
        try:
            return read_bundle(self.root / file)
        except DamagedError as error:
            bundle = self._stand_in(file, error)
        if bundle:
            self._write(file, bundle)
        else:
            self._copy_aside(file)
            (self.root / file).unlink()
        return bundle

    def _write(self, file: str, bundle: Bundle) -> None:
        versions.mark_format(self.root)
        if file in self._damaged:
            self._copy_aside(file)
        write_bundle(self.root / file, bundle)

    def _stand_in(self, file: str, error: DamagedError) -> Bundle | None:
        bundle = self._recover(file)
        if file not in self._damaged:
            self._damaged.add(file)
            _log.warning("%s; %s", error, _outlook(bundle))
        return bundle

    def _recover(self, file: str) -> Bundle | None:
        publication = self.published.get(file)
        return recover(self.database, file, publication) if publication else None

    def _copy_aside(self, file: str) -> None:
        """Keep a damaged file, in case someone can still get something from it."""
        target = self.root / "damaged" / f"{file}.{time.time_ns()}"
        target.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):
            shutil.copyfile(self.root / file, target)
        self._damaged.discard(file)


def _is_irreplaceable(file: str) -> bool:
    """Whether drivers may have been paid on it. A study's files can be made again."""
    return file.startswith((f"waves/{BASE}/", f"waves/{REPLACED}"))


def _outlook(recovered: Bundle | None) -> str:
    if recovered:
        return "the warehouse's rows take its place"
    return "the warehouse cannot replace it, so restore it from a backup or plan it again"
