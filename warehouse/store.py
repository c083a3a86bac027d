"""The stored waves, from which the warehouse is built.

    drafts/SCENARIO/WAVE.parquet   a wave on its way through the stages
    waves/SCENARIO/WAVE.parquet    a wave that is whole and checked: sealed
    studies/STUDY.parquet          a study's tables

A wave is one file, replaced in one step, so it is always whole: old or new.
"""

import logging
import os
import shutil
from functools import cached_property
from pathlib import Path, PurePosixPath

import duckdb
from filelock import BaseFileLock, FileLock

from warehouse.bundles import Bundle, read_bundle, write_bundle
from warehouse.errors import DamagedError
from warehouse.location import DATABASE_FILE
from warehouse.queries import reading
from warehouse.versions import Tables, migrate

BASE = "base"
REPLACED = "replaced-"

_log = logging.getLogger("dzwp")


class Store:
    """One workspace's stored files. Waves are named by scenario and key."""

    def __init__(self, workspace: Path) -> None:
        self.root = workspace / "store"
        self.database = workspace / DATABASE_FILE
        # Held to seal and to publish. It may be taken before a wave's lock, never after.
        self.lock = FileLock(self.root / "locks" / "store.lock")

    def refuse_newer(self) -> None:
        """Raise ``WarehouseError`` if a newer release has published here."""
        _ = self.published

    def wave_lock(self, scenario: str, wave: str) -> BaseFileLock:
        """Held to change a wave's draft."""
        return FileLock(self.root / "locks" / scenario / f"{_stem(wave)}.lock")

    def draft(self, scenario: str, wave: str) -> Bundle | None:
        try:
            return read_bundle(self._draft_path(scenario, wave))
        except DamagedError:
            return None

    def save_draft(self, scenario: str, wave: str, bundle: Bundle) -> None:
        write_bundle(self._draft_path(scenario, wave), bundle)

    def discard_draft(self, scenario: str, wave: str) -> None:
        self._draft_path(scenario, wave).unlink(missing_ok=True)

    def seal(self, scenario: str, wave: str, bundle: Bundle) -> None:
        with self.lock:
            write_bundle(self.root / wave_file(scenario, wave), bundle)

    def sealed(self, scenario: str, wave: str, only: list[str] | None = None) -> Bundle | None:
        """A sealed wave. If its file is damaged or gone, the warehouse's rows stand in for it."""
        file = wave_file(scenario, wave)
        try:
            if bundle := read_bundle(self.root / file, only):
                return bundle
        except DamagedError as error:
            _log.warning("%s", error)
        return self.recover(file) if is_irreplaceable(file) else None

    def sealed_waves(self, scenario: str) -> list[str]:
        """The keys of the scenario's sealed waves, earliest first."""
        prefix = f"waves/{scenario}/"
        files = {prefix + name for name in _parquet_names(self.root / prefix)}
        files |= {f for f in self.published if f.startswith(prefix) and is_irreplaceable(f)}
        return sorted((place_of(file)["wave"] for file in files), key=wave_order)

    def keep_replaced(self, wave: str, bundle: Bundle) -> str:
        """Keep a dispatched wave that is about to be replaced. Returns its new scenario."""
        number = 1
        while kept := self.sealed(f"{REPLACED}{number}", wave):
            if all(rows.equals(kept.tables[name]) for name, rows in bundle.tables.items()):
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
            write_bundle(self.root / "studies" / f"{study}.parquet", Bundle(tables))

    def editions(self) -> dict[str, str]:
        """Each sealed file and its edition."""
        folders = ["studies", *sorted(f"waves/{f.name}" for f in self.root.glob("waves/*"))]
        files = [f"{f}/{name}" for f in folders for name in _parquet_names(self.root / f)]
        return {file: self.edition(file) for file in files}

    def edition(self, file: str) -> str:
        """A mark that changes whenever the file does."""
        status = (self.root / file).stat()
        return f"{status.st_size}:{status.st_mtime_ns}"

    @cached_property
    def published(self) -> dict[str, list[str]]:
        """The files that the warehouse held when first asked, and the tables that each filled."""
        if not self.database.exists():
            return {}
        try:
            with reading(self.database) as connection:
                return dict(connection.execute("SELECT file, tables FROM publications").fetchall())
        except (DamagedError, duckdb.Error):
            return {}

    def recover(self, file: str) -> Bundle | None:
        """A stored file's tables, read back from the warehouse. Its notes are lost."""
        if file not in self.published:
            return None
        place = place_of(file)
        with reading(self.database) as connection:
            [(version,)] = connection.execute("SELECT version FROM format").fetchall()
            tables = {
                name: connection.sql(f"FROM {name} WHERE {_matching(place)}", params=place)
                .pl()
                .drop(*place)
                for name in self.published[file]
            }
        return Bundle(migrate(tables, version))

    def set_aside(self, file: str) -> None:
        """Move a damaged file out of the way, in case someone can still get something from it."""
        target = self.root / "damaged" / file
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(self.root / file, target)

    def _draft_path(self, scenario: str, wave: str) -> Path:
        return self.root / "drafts" / scenario / f"{_stem(wave)}.parquet"


def wave_file(scenario: str, wave: str) -> str:
    return f"waves/{scenario}/{_stem(wave)}.parquet"


def place_of(file: str) -> dict[str, str]:
    """The column values that a stored file's path stands for. A study's has none."""
    match file.removesuffix(".parquet").split("/"):
        case ["waves", scenario, stem]:
            return {"scenario": scenario, "wave": f"{stem[:13]}:{stem[13:]}"}
    return {}


def _matching(place: dict[str, str]) -> str:
    """An SQL condition, with named parameters, for the rows of one stored file."""
    return " AND ".join(f"{column} = ${column}" for column in place) or "true"


def is_irreplaceable(file: str) -> bool:
    """Whether drivers may have been paid on it. A study's files can be made again."""
    scenario = PurePosixPath(file).parent.name
    return scenario == BASE or scenario.startswith(REPLACED)


def wave_order(key: str) -> tuple[str, str, str]:
    """Sorts keys by time. In the hour that DST repeats, the second round has an offset."""
    return key[:13], key[16:], key[14:16]


def _stem(wave: str) -> str:
    return wave.replace(":", "")


def _parquet_names(folder: Path) -> list[str]:
    names = os.listdir(folder) if folder.is_dir() else []  # noqa: PTH208
    return sorted(name for name in names if name.endswith(".parquet") and name[0].isalnum())
