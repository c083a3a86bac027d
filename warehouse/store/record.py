"""The record: all that dzwp has been told. Entries are added, and never changed."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Self

import numpy as np
import polars as pl

from warehouse.errors import DamagedError
from warehouse.schema import table_schemas
from warehouse.store.bundles import read_bundle
from warehouse.store.customers import write_details
from warehouse.store.revisions import Revision, Revisions
from warehouse.store.store import Store

_PART_ENTRIES = 50_000
_READERS = 4
_FILES = "record/files"
_OUTLINE = ("entry", "key", "status", "file", "version", "starts_at", "capacity", "received_at")


@dataclass(frozen=True)
class Record:
    """The record as it was when opened, and with what has been received since but not saved."""

    store: Store
    revisions: Revisions
    files: pl.DataFrame  # as the table inbox_files
    unsaved: pl.DataFrame  # entries
    details: pl.DataFrame | None = None  # of customers, unsaved too
    _parts: dict[int, pl.DataFrame] = field(default_factory=dict)  # those read so far

    @classmethod
    def open(cls, store: Store) -> Self:
        with store.lock:
            own = {s: r for s, r in store.current().revisions.items() if s.startswith("record/")}
            listed = store.read(own[_FILES]) if _FILES in own else {}
        return cls(store, own, listed.get("inbox_files", cls.empty(store).files), no_entries())

    @classmethod
    def empty(cls, store: Store) -> Self:
        return cls(store, {}, table_schemas()["inbox_files"].to_frame(), no_entries())

    @property
    def outline(self) -> pl.DataFrame:
        """A few columns of every entry: enough to tell which of a year's a run needs whole."""
        return pl.concat([self._saved_outline, self.unsaved.select(_OUTLINE)], rechunk=False)

    def whole(self, outline: pl.DataFrame) -> pl.DataFrame:
        """These entries with all their columns, in the same order."""
        wanted = outline.select("entry")
        saved = wanted.join(self.unsaved, "entry", "anti")["entry"]
        parts = map(self._part, (saved // _PART_ENTRIES).unique())
        found = [part.filter(pl.col("entry").is_in(saved.implode())) for part in parts]
        return wanted.join(pl.concat([*found, self.unsaved]), "entry", maintain_order="left")

    def entries_about(self, condition: pl.Expr) -> pl.DataFrame:
        """Every entry of each key that has one whose outline meets the condition."""
        keys = self.outline.lazy().filter(condition).select("key").collect()["key"]
        return self.whole(self.outline.filter(pl.col("key").is_in(keys.implode())))

    @property
    def latest(self) -> pl.DataFrame:
        return self.whole(latest_of(self.outline))

    def with_entries(
        self, entries: pl.DataFrame, files: pl.DataFrame, details: pl.DataFrame | None = None
    ) -> Self:
        if entries.is_empty():
            entries = no_entries()
        else:
            first = self._saved_outline["entry"][-1] + 1 if len(self._saved_outline) else 0
            entries = entries.with_columns(entry=pl.int_range(pl.len()) + first)
            entries = pl.concat([no_entries(), entries], how="diagonal_relaxed")
            entries = entries.select(no_entries().columns).cast(no_entries().schema)
        longer = replace(self, files=files, unsaved=entries, details=details)
        if "_saved_outline" in vars(self):
            vars(longer)["_saved_outline"] = self._saved_outline
        return longer

    def save(self) -> Self:
        """The caller has held the store's lock since it opened the record."""
        self.store.commit([])
        written = self.written()
        self.store.commit(written)
        self.store.sweep("record")
        revisions = self.revisions | {revision.slot: revision for revision in written}
        saved = type(self)(self.store, revisions, self.files, no_entries())
        if "_saved_outline" in vars(self):
            vars(saved)["_saved_outline"] = self.outline
        return saved

    def written(self) -> list[Revision]:
        """Write the files that hold what is unsaved."""
        tables = {"inbox_files": self.files}
        new = [self.store.write_file(self.revisions.get(_FILES, Revision(_FILES)), tables)]
        for part in (self.unsaved["entry"] // _PART_ENTRIES).unique().sort():
            slot = Revision(f"record/{part}", part=part)
            earlier = self._part(part) if slot.slot in self.revisions else no_entries()
            added = self.unsaved.filter(pl.col("entry") // _PART_ENTRIES == part)
            tables = {"record": pl.concat([earlier, added])}
            new.append(self.store.write_file(self.revisions.get(slot.slot, slot), tables))
        return new + ([] if self.details is None else [*write_details(self.store, self.details)])

    @cached_property
    def _saved_outline(self) -> pl.DataFrame:
        with self.store.lock:
            current = self.store.current().revisions.values() if self.revisions else ()
            parts = sorted((r for r in current if "record" in r.tables), key=lambda r: r.part or 0)
            with ThreadPoolExecutor(_READERS) as pool:
                sound = list(pool.map(self._sound_outline, parts))
            # Mending takes the lock, which only this thread holds.
            frames = [
                self._part(p.part or 0) if s is None else s
                for p, s in zip(parts, sound, strict=True)
            ]
        return pl.concat([rows.select(_OUTLINE) for rows in (no_entries(), *frames)], rechunk=False)

    def _sound_outline(self, part: Revision) -> pl.DataFrame | None:
        with suppress(DamagedError):
            if bundle := read_bundle(self.store.root / part.file, columns=[*_OUTLINE]):
                return bundle.tables["record"]
        return None

    def _part(self, number: int) -> pl.DataFrame:
        if number not in self._parts:
            # The last part may have been replaced since, but only by one that begins the same.
            with self.store.lock:
                revision = self.store.current().revisions[f"record/{number}"]
                self._parts[number] = self.store.read(revision)["record"]
        return self._parts[number]


def latest_of(entries: pl.DataFrame) -> pl.DataFrame:
    """Each key's last entry, in the order in which the keys first came."""
    return latest_unsorted(entries).sort("first_entry").drop("first_entry")


def latest_unsorted(entries: pl.DataFrame) -> pl.DataFrame:
    """Each key's last entry, with the number of its first."""
    # Few keys come twice. Finding those by their hashes is ten times as fast as grouping all.
    hashes = entries["key"].hash()
    ordered = np.sort(hashes.to_numpy())
    may_repeat = hashes.is_in(pl.Series(ordered[1:][ordered[1:] == ordered[:-1]]).implode())
    entries = entries.with_columns(first_entry="entry")
    repeated = entries.filter(may_repeat).with_columns(pl.col("first_entry").first().over("key"))
    last = repeated.filter(pl.col("key").is_last_distinct())
    return pl.concat([entries.filter(~may_repeat), last], rechunk=False)


@cache
def no_entries() -> pl.DataFrame:
    return table_schemas()["record"].to_frame().drop("part")
