"""The stored waves, from which the warehouse is built.

    format-N                            empty; a release of format N has written here
    drafts/SCENARIO/WAVE.parquet        a wave on its way through the stages
    drafts/SCENARIO/WAVE/MARK.parquet   a search of that wave, kept as soon as it ends
    sealing/SCENARIO/WAVE               empty; sealing began at this wave and has not ended
    waves/SCENARIO/WAVE.parquet         a wave that is whole and checked: sealed
    studies/STUDY.parquet               a study's tables
    damaged/                            files that could not be read

A wave is one file, replaced in one step, so it is always whole: old or new.
"""

import logging
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path

from filelock import BaseFileLock, FileLock

from warehouse import versions
from warehouse.bundles import Bundle, read_bundle, write_bundle
from warehouse.errors import DamagedError
from warehouse.files import replacing
from warehouse.layout import (
    PLAIN_NAME,
    WAVE_NAME,
    key_of,
    names_in,
    place_of,
    stem,
    wave_file,
    wave_order,
)
from warehouse.location import DATABASE_FILE
from warehouse.recovery import Publication, publications, recover
from warehouse.versions import Tables

BASE = "base"
REPLACED = "replaced-"
_DRAFTS_IN_MEMORY = 200
_SMALL_DRAFT_BYTES = 500_000

_log = logging.getLogger("dzwp")


class Store:
    """One workspace's stored files. Waves are named by scenario and key."""

    def __init__(self, workspace: Path) -> None:
        self.root = workspace / "store"
        self.database = workspace / DATABASE_FILE
        # Held to seal and to publish. It may be taken before a wave's lock, never after.
        self.lock = FileLock(self.root / "locks" / "store.lock")
        self._damaged: set[str] = set()
        # Each stage and check reads the draft again, and parsing it would be a fifth of their time.
        self._saved_drafts: dict[tuple[str, str], tuple[bytes, Bundle]] = {}

    def refuse_newer(self) -> None:
        """Raise ``WarehouseError`` if a newer release has written or published here."""
        for mark in self.root.glob("format-*"):
            if (number := mark.name.removeprefix("format-")).isdecimal():
                versions.refuse_newer(int(number), self.root.parent)
        _ = self.published

    def wave_lock(self, scenario: str, wave: str) -> BaseFileLock:
        """Held to change a wave's draft."""
        return FileLock(self.root / "locks" / scenario / f"{stem(wave)}.lock")

    def draft(self, scenario: str, wave: str) -> Bundle | None:
        path = self.root / f"{_drafts(scenario, wave)}.parquet"
        with suppress(DamagedError, FileNotFoundError):
            saved = self._saved_drafts.get((scenario, wave))
            return saved[1].copy() if saved and saved[0] == path.read_bytes() else read_bundle(path)
        return None

    def save_draft(self, scenario: str, wave: str, bundle: Bundle) -> None:
        content = self._write(f"{_drafts(scenario, wave)}.parquet", bundle)
        self._saved_drafts.pop((scenario, wave), None)
        if len(self._saved_drafts) < _DRAFTS_IN_MEMORY and len(content) < _SMALL_DRAFT_BYTES:
            self._saved_drafts[scenario, wave] = content, bundle.copy()

    def discard_draft(self, scenario: str, wave: str) -> None:
        self._saved_drafts.pop((scenario, wave), None)
        (self.root / f"{_drafts(scenario, wave)}.parquet").unlink(missing_ok=True)
        shutil.rmtree(self.root / _drafts(scenario, wave), ignore_errors=True)

    def keep_search(self, scenario: str, wave: str, mark: str, tables: Tables) -> None:
        """Keep a search until its wave is sealed, so that a run that dies loses none that ended."""
        self._write(f"{_drafts(scenario, wave)}/{mark}.parquet", Bundle(tables))

    def kept_searches(self, scenario: str, wave: str) -> Iterator[Tables]:
        folder = self.root / _drafts(scenario, wave)
        for name in names_in(folder, PLAIN_NAME):
            with suppress(DamagedError):
                if bundle := read_bundle(folder / name):
                    yield bundle.tables

    @contextmanager
    def sealing(self, scenario: str, first: str) -> Iterator[str | None]:
        """Leave word that sealing has begun, and take it back if the block ends well.

        Yields the wave at which an earlier sealing began and never ended, if there is one.
        """
        folder = self.root / "sealing" / scenario
        begun = [key_of(mark.name) for mark in folder.glob("[0-9]*")]
        with replacing(folder / stem(first)) as scratch:
            scratch.touch()
        yield min(begun, key=wave_order, default=None)
        shutil.rmtree(folder)

    def half_sealed(self) -> set[str]:
        """The scenarios whose sealed waves may disagree until a run has sealed again."""
        return {mark.parent.name for mark in self.root.glob("sealing/*/[0-9]*")}

    def seal(self, scenario: str, wave: str, bundle: Bundle) -> None:
        with self.lock:
            self._write(wave_file(scenario, wave), bundle)
        shutil.rmtree(self.root / _drafts(scenario, wave), ignore_errors=True)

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
        status = (self.root / file).stat()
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

    def _write(self, file: str, bundle: Bundle) -> bytes:
        # First, so that an older release never finds newer files in a workspace that it accepted.
        if not (mark := self.root / f"format-{versions.FORMAT_VERSION}").exists():
            self.root.mkdir(parents=True, exist_ok=True)
            mark.touch()
        if file in self._damaged:
            self._copy_aside(file)
        # A spoilt draft fails its checksum, and is made again.
        return write_bundle(self.root / file, bundle, durable=not file.startswith("drafts/"))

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


def _drafts(scenario: str, wave: str) -> str:
    return f"drafts/{scenario}/{stem(wave)}"


def _is_irreplaceable(file: str) -> bool:
    """Whether drivers may have been paid on it. A study's files can be made again."""
    return file.startswith((f"waves/{BASE}/", f"waves/{REPLACED}"))


def _outlook(recovered: Bundle | None) -> str:
    if recovered:
        return "the warehouse's rows take its place"
    return "the warehouse cannot replace it, so restore it from a backup or plan it again"
