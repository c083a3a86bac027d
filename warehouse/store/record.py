"""The record: all that dzwp has been told. Entries are added, and never changed."""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import NamedTuple, Self

import polars as pl

from warehouse.schema import table_schemas
from warehouse.store.customers import write_details
from warehouse.store.outlines import has_hash, hashed, order_hash, outlines
from warehouse.store.revisions import Revision, Revisions
from warehouse.store.store import Store

_PART_ENTRIES = 50_000
_PARTS_ON_A_SHELF = 4
_FILES = "record/files"

_IS_EVENT, _IS_ACCEPTED = pl.col("kind") == "event", pl.col("status") == "accepted"
_OF_ORDER = _IS_EVENT & _IS_ACCEPTED & pl.col("starts_at").is_null()


class Outline(NamedTuple):
    """Enough of each entry to tell which of a year's a run needs whole."""

    rows: pl.DataFrame
    events: pl.DataFrame  # those of orders, each with its order's key_hash

    @classmethod
    def of(cls, entries: pl.DataFrame) -> Self:
        rows = entries.filter(~_OF_ORDER).select(
            "entry",
            "starts_at",
            "capacity",
            **{f"{text}_hash": hashed(pl.col(text)) for text in ("key", "version", "file")},
            is_order=pl.col("kind") == "order",
            is_event=_IS_EVENT,
            is_accepted=_IS_ACCEPTED,
            closed_at=pl.when(status="cancelled").then("received_at"),
        )
        closed_at = pl.when(pl.col("event") != "failed").then("at")
        events = entries.filter(_OF_ORDER).select("entry", order_hash("id"), closed_at=closed_at)
        return cls(rows, events)


@dataclass
class _Saved:
    """The stored entries, each read when first needed."""

    store: Store
    revisions: Revisions
    parts: dict[int, pl.DataFrame] = field(default_factory=dict)

    @cached_property
    def outline(self) -> Outline:
        # The last part may have been replaced since, but only by one that begins the same.
        with self.store.lock:
            current = self.store.current().revisions.values() if self.revisions else ()
            parts = sorted((r for r in current if "record" in r.tables), key=lambda r: r.part or 0)
            read = cache(lambda part: Outline.of(self.store.read(part)["record"]))

            def joined(name: str, none: pl.DataFrame) -> pl.DataFrame:
                shelves = {p: f"{name}-{(p.part or 0) // _PARTS_ON_A_SHELF}" for p in parts}
                found = outlines(self.store, shelves, lambda part: getattr(read(part), name))
                return pl.concat([none, *found], rechunk=False)

            return Outline(*map(joined, Outline._fields, Outline.of(no_entries())))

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

    @cached_property
    def outline(self) -> Outline:
        both = zip(self.saved.outline, Outline.of(self.unsaved), strict=True)
        return Outline(*(pl.concat(frames, rechunk=False) for frames in both))

    def whole(self, outline: pl.DataFrame) -> pl.DataFrame:
        """These entries with all their columns, in the same order."""
        wanted = outline.select("entry")
        saved = wanted.join(self.unsaved, "entry", "anti")["entry"]
        parts = map(self.saved.part, (saved // _PART_ENTRIES).unique())
        found = [part.filter(pl.col("entry").is_in(saved.implode())) for part in parts]
        return wanted.join(pl.concat([*found, self.unsaved]), "entry", maintain_order="left")

    def entries_about(self, keys: pl.Series, condition: pl.Expr) -> pl.DataFrame:
        """Every entry and event of these keys, and of any whose outline meets the condition."""
        met = self.outline.rows.lazy().filter(condition).select("key_hash").collect()
        is_theirs = has_hash("key_hash", pl.concat([keys, met["key_hash"]]))
        found = (own.lazy().filter(is_theirs).select("entry") for own in self.outline)
        return self.whole(pl.concat(found).sort("entry").collect())

    @property
    def latest(self) -> pl.DataFrame:
        every = pl.concat(own.select("entry") for own in self.outline)
        return latest_of(self.whole(every.sort("entry")))

    def with_entries(
        self, entries: pl.DataFrame, files: pl.DataFrame, details: pl.DataFrame | None = None
    ) -> Self:
        if entries.is_empty():
            entries = no_entries()
        else:
            lasts = (n for own in self.saved.outline for n in own["entry"].tail(1))
            first = max(lasts, default=-1) + 1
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
        saved = _Saved(store, self.saved.revisions | {new.slot: new for new in written})
        saved.outline = self.outline
        return type(self)(saved, self.files, no_entries())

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
    in_order = entries.sort(pl.col("entry").first().over("key"), "entry")
    return in_order.filter(pl.col("key").is_last_distinct())


@cache
def no_entries() -> pl.DataFrame:
    return table_schemas()["record"].to_frame().drop("part")
