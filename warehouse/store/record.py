"""The record: all that dzwp has been told. Entries are added, and never changed."""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Self

import numpy as np
import polars as pl

from warehouse.schema import table_schemas
from warehouse.store.customers import write_details
from warehouse.store.revisions import Revision, Revisions
from warehouse.store.store import Store

_PART_ENTRIES = 50_000
_FILES = "record/files"
_OUTLINE = ["entry", "key", "status", "file", "version", "starts_at", "capacity", "received_at"]


@dataclass
class _Saved:
    """The stored entries, each read when first needed."""

    store: Store
    revisions: Revisions
    outlines: dict[str, pl.DataFrame] = field(default_factory=dict)  # by file
    parts: dict[int, pl.DataFrame] = field(default_factory=dict)

    @cached_property
    def outline(self) -> pl.DataFrame:
        # The last part may have been replaced since, but only by one that begins the same.
        with self.store.lock:
            current = self.store.current().revisions.values() if self.revisions else ()
            parts = sorted((r for r in current if "record" in r.tables), key=lambda r: r.part or 0)
            new = [part for part in parts if part.file not in self.outlines]
            for part, tables in zip(new, self.store.read_many(new, _OUTLINE), strict=True):
                self.outlines[part.file] = tables["record"].select(_OUTLINE)
        frames = (self.outlines[part.file] for part in parts)
        return pl.concat([no_entries().select(_OUTLINE), *frames], rechunk=False)

    def part(self, number: int) -> pl.DataFrame:
        if number not in self.parts:
            with self.store.lock:
                revision = self.store.current().revisions[f"record/{number}"]
                self.parts[number] = self.store.read(revision)["record"]
        return self.parts[number]


@dataclass(frozen=True)
class Record:
    """The record as it was when opened, and with what has been received since but not saved."""

    saved: _Saved
    files: pl.DataFrame  # as the table inbox_files
    unsaved: pl.DataFrame  # entries
    details: pl.DataFrame | None = None  # of customers, unsaved too

    @classmethod
    def open(cls, store: Store) -> Self:
        with store.lock:
            own = {s: r for s, r in store.current().revisions.items() if s.startswith("record/")}
            listed = store.read(own[_FILES]) if _FILES in own else {}
        files = listed.get("inbox_files", cls.empty(store).files)
        return cls(_Saved(store, own), files, no_entries())

    @classmethod
    def empty(cls, store: Store) -> Self:
        return cls(_Saved(store, {}), table_schemas()["inbox_files"].to_frame(), no_entries())

    @property
    def outline(self) -> pl.DataFrame:
        """A few columns of every entry: enough to tell which of a year's a run needs whole."""
        return pl.concat([self.saved.outline, self.unsaved.select(_OUTLINE)], rechunk=False)

    def whole(self, outline: pl.DataFrame) -> pl.DataFrame:
        """These entries with all their columns, in the same order."""
        wanted = outline.select("entry")
        saved = wanted.join(self.unsaved, "entry", "anti")["entry"]
        parts = map(self.saved.part, (saved // _PART_ENTRIES).unique())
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
            first = max(self.saved.outline["entry"].tail(1), default=-1) + 1
            entries = entries.with_columns(entry=pl.int_range(pl.len()) + first)
            entries = pl.concat([no_entries(), entries], how="diagonal_relaxed")
            entries = entries.select(no_entries().columns).cast(no_entries().schema)
        return replace(self, files=files, unsaved=entries, details=details)

    def save(self) -> Self:
        """The caller has held the store's lock since it opened the record."""
        store = self.saved.store
        store.commit([])
        written = self.written()
        store.commit(written)
        store.sweep("record")
        revisions = self.saved.revisions | {revision.slot: revision for revision in written}
        return type(self)(_Saved(store, revisions, self.saved.outlines), self.files, no_entries())

    def written(self) -> list[Revision]:
        """Write the files that hold what is unsaved."""
        store, old = self.saved.store, self.saved.revisions
        new = [store.write_file(old.get(_FILES, Revision(_FILES)), {"inbox_files": self.files})]
        for part in (self.unsaved["entry"] // _PART_ENTRIES).unique().sort():
            slot = Revision(f"record/{part}", part=part)
            earlier = self.saved.part(part) if slot.slot in old else no_entries()
            added = self.unsaved.filter(pl.col("entry") // _PART_ENTRIES == part)
            tables = {"record": pl.concat([earlier, added])}
            new.append(store.write_file(old.get(slot.slot, slot), tables))
        return new + ([] if self.details is None else [*write_details(store, self.details)])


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
