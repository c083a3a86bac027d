"""Files that never change, and one that names those which count.

    format-N                              empty; a release of format N has written here
    current.parquet                       each slot's current revision; replaced in one step
    record/PART.DIGEST.parquet            entries of the record, the inbox's files, or customers
    waves/SCENARIO/START.DIGEST.parquet   a revision of a wave's plan
    streets/CELL.DIGEST.parquet           the streets behind maps
    studies/STUDY.DIGEST.parquet          a study's tables
    damaged/                              files that could not be read

A file counts only once ``current.parquet`` names it, so a kill leaves the old state or the new.
"""

import logging
import os
import re
import shutil
import time
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import polars as pl
import xxhash
from filelock import BaseFileLock, FileLock

from warehouse import versions
from warehouse.errors import DamagedError
from warehouse.location import DATABASE_FILE
from warehouse.schema import BASE
from warehouse.store.bundles import Bundle, encode, read_bundle, read_bundles, write_bundle
from warehouse.store.files import replacing
from warehouse.store.recovery import published, recover
from warehouse.store.revisions import Revision, Revisions, as_frame, from_frame
from warehouse.versions import Tables

_NEVER = datetime.min.replace(tzinfo=UTC)
# Strict, so that a file of someone else's is neither taken in nor swept away.
_REVISION_NAME = re.compile(r"[\w-]+\.[0-9a-f]{16}\.parquet")

_log = logging.getLogger("dzwp")


class Current(NamedTuple):
    revisions: Revisions
    # The latest wave that is known to have started. A clock that is set back does not thaw it.
    started_until: datetime = _NEVER


class Store:
    def __init__(self, workspace: Path) -> None:
        self.root = workspace / "store"
        self.database = workspace / DATABASE_FILE
        self.outlines = workspace / "cache" / "outlines"
        self.manifest = self.root / "current.parquet"
        # Held to commit and to publish. It may be taken inside a scenario's lock, never around one.
        self.lock = FileLock(self.root / "locks" / "store.lock")
        self._parsed: tuple[pl.DataFrame, Revisions] | None = None  # a run asks often

    def planning(self, scenario: str) -> BaseFileLock:
        """Held from reading a scenario's waves until their new revisions are committed."""
        return FileLock(self.root / "locks" / f"planning-{scenario}.lock", is_singleton=True)

    def refuse_newer(self) -> None:
        """Raise ``WarehouseError`` if a newer release has written or published here."""
        versions.refuse_newer_marks(self.root)
        published(self.database)

    def current(self) -> Current:
        with suppress(DamagedError):
            if found := read_bundle(self.manifest):
                started_until = datetime.fromisoformat(found.notes["started_until"])
                rows, parsed = found.tables["revisions"], self._parsed
                if not (parsed and parsed[0].equals(rows)):
                    parsed = self._parsed = rows, from_frame(rows)
                return Current(dict(parsed[1]), started_until)
        return self._recover_manifest()

    def read(self, revision: Revision, only: Collection[str] | None = None) -> Tables:
        """A file that is damaged or gone is written again from the warehouse."""
        path = self.root / revision.file
        try:
            if found := read_bundle(path, only):
                return found.tables
            fault = f"{path} is missing"
        except DamagedError as error:
            fault = str(error)
        with self.lock:
            shown = published(self.database).get(revision.slot)
            is_there = shown is not None and shown.file == revision.file
            tables = recover(self.database, revision.tables, revision.place) if is_there else None
            if tables is None:
                raise DamagedError(
                    f"{fault}, and the warehouse cannot replace it. Restore it from a backup, "
                    "or go on without it by `dzwp rebuild --drop-damaged`"
                )
            _log.warning("%s; the warehouse's rows take its place", fault)
            self.set_aside(path)
            write_bundle(path, Bundle(tables, vars(revision)))
        return {name: tables[name] for name in only or tables}

    def read_many(self, revisions: Sequence[Revision]) -> list[Tables]:
        found = zip(revisions, read_bundles(self.root / r.file for r in revisions), strict=True)
        return [bundle.tables if bundle else self.read(revision) for revision, bundle in found]

    def write(self, slot: Revision, tables: Tables) -> Revision:
        """The slot's next revision, which does not count until it is committed."""
        if not self.manifest.exists():
            # Or the files of a first run that was killed would be taken for a store that lost it.
            self.commit([])
        return self.write_file(slot, tables)

    def write_file(self, slot: Revision, tables: Tables) -> Revision:
        versions.mark_format(self.root)
        revision = replace(slot, file="", tables=tuple(tables), revision=slot.revision + 1)
        content = encode(Bundle(tables, vars(revision)))
        file = f"{slot.slot}.{xxhash.xxh3_64_hexdigest(content)}.parquet"
        with replacing(self.root / file) as scratch:
            scratch.write_bytes(content)
        return replace(revision, file=file)

    def commit(
        self, new: Iterable[Revision], drop: Collection[str] = (), started_until: datetime = _NEVER
    ) -> None:
        """Make revisions current and empty the slots in ``drop``, all at once."""
        with self.lock:
            old = self.current()
            revisions = {slot: r for slot, r in old.revisions.items() if slot not in drop}
            revisions |= {revision.slot: revision for revision in new}
            current = Current(revisions, max(started_until, old.started_until))
            if current != old or not self.manifest.exists():
                self.save_manifest(current)

    def save_manifest(self, current: Current) -> None:
        versions.mark_format(self.root)
        rows = as_frame(current.revisions[slot] for slot in sorted(current.revisions))
        notes = {"started_until": current.started_until}
        write_bundle(self.manifest, Bundle({"revisions": rows}, notes))
        self._parsed = rows, dict(sorted(current.revisions.items()))

    def save_study(self, study: str, tables: Tables) -> None:
        """Store all the rows of a study's tables, in place of any it had."""
        slot = f"studies/{study}"
        with self.lock:
            self.commit([self.write(self.current().revisions.get(slot, Revision(slot)), tables)])
            self.sweep("studies")

    def sweep(self, folder: str) -> None:
        """Delete revisions that are neither current nor published. Nobody else is writing there."""
        with self.lock:
            spare = set(self._files(folder)) - {r.file for r in self.current().revisions.values()}
            for file in spare and spare - {r.file for r in published(self.database).values()}:
                (self.root / file).unlink()
            # A scratch file is named for its content, so the next writer would not reuse it.
            for scratch in (self.root / folder).glob(".*.parquet.part"):
                scratch.unlink()

    def set_aside(self, path: Path) -> None:
        """Keep a damaged file, in case someone can still get something from it."""
        if path.exists():
            target = self.root / "damaged" / f"{path.relative_to(self.root)}.{time.time_ns()}"
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)

    def _recover_manifest(self) -> Current:
        """What was published or, with no warehouse, each slot's latest file."""
        revisions = published(self.database) or self._latest_files()
        last_run = max((r.issued_at for r in revisions.values() if r.issued_at), default=_NEVER)
        starts = (r.starts_at for r in revisions.values() if r.starts_at and r.scenario == BASE)
        current = Current(revisions, max((s for s in starts if s <= last_run), default=_NEVER))
        if revisions:
            _log.warning("%s is damaged or missing, so it is made again", self.manifest)
            with self.lock:
                with suppress(DamagedError):
                    if read_bundle(self.manifest):  # by another process, meanwhile
                        return self.current()
                self.set_aside(self.manifest)
                self.save_manifest(current)
        return current

    def _latest_files(self) -> Revisions:
        found = []
        for file in (
            f for top in ("record", "waves", "streets", "studies") for f in self._files(top)
        ):
            if bundle := read_bundle(self.root / file, only=()):
                found.append(replace(Revision(**bundle.notes), file=file))
        return {revision.slot: revision for revision in sorted(found, key=lambda r: r.revision)}

    def _files(self, folder: str) -> Iterator[str]:
        for parent, _, names in os.walk(self.root / folder):
            within = Path(parent).relative_to(self.root).as_posix()
            yield from (f"{within}/{name}" for name in names if _REVISION_NAME.fullmatch(name))
