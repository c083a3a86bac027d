"""The record: all that dzwp has been told. Entries are added, and never changed."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import polars as pl

from warehouse.schema import table_schemas
from warehouse.store.revisions import Revision, Revisions
from warehouse.store.store import Store

_PART_ENTRIES = 50_000
_FILES = "record/files"


@dataclass(frozen=True)
class Record:
    """The record as it was when opened, and with what has been received since but not saved."""

    store: Store
    revisions: Revisions
    files: pl.DataFrame  # as the table inbox_files
    unsaved: pl.DataFrame  # entries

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
    def entries(self) -> pl.DataFrame:
        return pl.concat([self._saved, self.unsaved], rechunk=False)

    @cached_property
    def latest(self) -> pl.DataFrame:
        """Each key's last entry, in the order in which the keys first came."""
        entries = self.entries
        places = entries.select("key").with_row_index().group_by("key", maintain_order=True)
        return entries[places.last()["index"]]

    def with_entries(self, entries: pl.DataFrame, files: pl.DataFrame) -> Self:
        if entries.is_empty():
            entries = no_entries()
        else:
            first = self._saved["entry"][-1] + 1 if len(self._saved) else 0
            entries = entries.with_columns(entry=pl.int_range(pl.len()) + first)
            entries = entries.select(no_entries().columns).cast(no_entries().schema)
        longer = type(self)(self.store, self.revisions, files, entries)
        if "_saved" in vars(self):
            vars(longer)["_saved"] = self._saved  # a year's takes a second to read
        return longer

    def save(self) -> Self:
        """The caller has held the store's lock since it opened the record."""
        self.store.commit([])
        written = self.written()
        self.store.commit(written)
        self.store.sweep("record")
        revisions = self.revisions | {revision.slot: revision for revision in written}
        saved = type(self)(self.store, revisions, self.files, no_entries())
        if "_saved" in vars(self):
            vars(saved)["_saved"] = self.entries
        return saved

    def written(self) -> list[Revision]:
        """Write the files that hold what is unsaved."""
        tables = {"inbox_files": self.files}
        new = [self.store.write_file(self.revisions.get(_FILES, Revision(_FILES)), tables)]
        for part in (self.unsaved["entry"] // _PART_ENTRIES).unique().sort():
            slot = Revision(f"record/{part}", part=part)
            tables = {"record": self.entries.filter(pl.col("entry") // _PART_ENTRIES == part)}
            new.append(self.store.write_file(self.revisions.get(slot.slot, slot), tables))
        return new

    @cached_property
    def _saved(self) -> pl.DataFrame:
        # The last part may have been replaced since, but only by one that begins the same.
        with self.store.lock:
            current = self.store.current().revisions.values() if self.revisions else ()
            parts = sorted((r for r in current if r.part is not None), key=lambda r: r.part or 0)
            frames = [self.store.read(part)["record"] for part in parts]
        return pl.concat([no_entries(), *frames], rechunk=False)


def no_entries() -> pl.DataFrame:
    return table_schemas()["record"].to_frame().drop("part")
