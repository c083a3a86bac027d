"""This module manages the store: a workspace's folder of immutable files, and its locks.

    format-N                              empty; a release of format N has written here
    ledger.sqlite, snapshots/             the ledger, which names the files that count
    waves/SCENARIO/START.DIGEST.parquet   a plan of a wave
    streets/CELL.DIGEST.parquet           the streets behind maps
    studies/STUDY.DIGEST.parquet          a study's tables
    damaged/                              files that could not be read

Locks are taken in this order: a scenario's planning, publication, and the store's own.
"""

import re
import shutil
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

import xxhash
from filelock import BaseFileLock, FileLock

from warehouse import versions
from warehouse.errors import DamagedError
from warehouse.location import DATABASE_FILE
from warehouse.sql.queries import reading
from warehouse.sql.schema import Tables
from warehouse.store.bundles import Bundle, encode, read_bundle
from warehouse.store.files import make_folder, replacing

# The pattern is strict, so that someone else's file is never deleted.
_STORED_NAME = re.compile(r"[\w-]+\.[0-9a-f]{16}\.parquet|\..*\.parquet\.part")
_POLL_SECONDS = 0.002


class Store:
    """A store is the folder ``store/`` of a workspace. A file's name is its path in that folder."""

    def __init__(self, workspace: Path) -> None:
        self.root = workspace / "store"
        self.database = workspace / DATABASE_FILE

    @property
    def lock(self) -> BaseFileLock:
        """Return the lock that all writers of the ledger hold, so a backup can make them wait."""
        return self.named_lock("store")

    def planning(self, scenario: str) -> BaseFileLock:
        """Return the lock that makes runs of one scenario take turns."""
        return self.named_lock(f"planning-{scenario}")

    def named_lock(self, name: str) -> BaseFileLock:
        """Return a lock between processes. The thread that holds it may take it again."""
        make_folder(self.root / "locks")
        path = self.root / "locks" / f"{name}.lock"
        return FileLock(path, is_singleton=True, poll_interval=_POLL_SECONDS)

    def refuse_newer(self) -> None:
        """Raise ``WarehouseError`` if a newer release has written or published here."""
        versions.refuse_newer_marks(self.root)
        if self.database.exists():
            with suppress(DamagedError), reading(self.database):
                pass

    def read(self, file: str, only: Collection[str] | None = None) -> Tables:
        """Read a file's tables. Raise ``DamagedError`` if it is damaged or missing."""
        try:
            if found := read_bundle(self.root / file, only):
                return found.tables
            fault = f"{self.root / file} is missing"
        except DamagedError as error:
            fault = str(error)
        raise DamagedError(
            f"{fault}. Restore it from a backup, or go on without it by "
            "`dzwp rebuild --drop-damaged`"
        )

    def write(self, stem: str, tables: Tables) -> str:
        """Write tables to a file that is named for its content, and return that name."""
        versions.mark_format(self.root)
        content = encode(Bundle(tables))
        file = f"{stem}.{xxhash.xxh3_64_hexdigest(content)}.parquet"
        with replacing(self.root / file) as scratch:
            scratch.write_bytes(content)
        return file

    def sweep(self, folder: str, kept: Collection[str]) -> None:
        """Delete a folder's stored files that are not ``kept``.

        The caller must make sure that no other process is writing to that folder.
        """
        paths = (p for p in (self.root / folder).glob("*") if _STORED_NAME.fullmatch(p.name))
        if unused := [path for path in paths if f"{folder}/{path.name}" not in kept]:
            with self.named_lock("publication"), self.lock:
                for path in unused:
                    path.unlink()

    def set_aside(self, path: Path) -> None:
        """Keep a copy of a damaged file, in case someone can still get something from it."""
        if path.exists():
            target = self.root / "damaged" / f"{path.name}.{time.time_ns()}"
            with replacing(target) as scratch:
                shutil.copyfile(path, scratch)
