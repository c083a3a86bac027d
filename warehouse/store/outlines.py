"""A few numbers for each row of many stored files, so that a run can take in years at a glance.

Text becomes 64-bit hashes, which load and join several times as fast. A stored file never
changes, so its outline cannot go stale. Outlines are kept in the cache, which may be deleted.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from itertools import accumulate
from pathlib import Path

import polars as pl

from warehouse.store.bundles import Bundle, read_bundles, write_bundle
from warehouse.store.revisions import Revision
from warehouse.store.store import Store

_VERSION = 1  # Raise it when an outline's columns change.


def hashed(text: pl.Expr) -> pl.Expr:
    return pl.when(text.is_not_null()).then(text.hash())


def order_hash(id_column: str = "order_id") -> pl.Expr:
    """The hash of the order's key in the record."""
    return hashed(pl.format("order {}", id_column)).alias("key_hash")


def has_hash(column: str, hashes: Iterable[int] | pl.Series) -> pl.Expr:
    return pl.col(column).is_in(pl.Series(hashes, dtype=pl.UInt64).implode())


def outlines(
    store: Store, shelves: Mapping[Revision, str], outline: Callable[[Revision], pl.DataFrame]
) -> list[pl.DataFrame]:
    """In order. Those of one shelf are kept in one file, so that a change rewrites little."""
    by_shelf = defaultdict(list)
    for revision, shelf in shelves.items():
        by_shelf[shelf].append(revision)
    paths = [store.outlines / f"{shelf}.parquet" for shelf in by_shelf]
    found = zip(paths, read_bundles(paths), by_shelf.values(), strict=True)
    return [_brought_up_to_date(store, *shelf, outline) for shelf in found]


def _brought_up_to_date(
    store: Store,
    path: Path,
    kept: Bundle | None,
    revisions: list[Revision],
    outline: Callable[[Revision], pl.DataFrame],
) -> pl.DataFrame:
    rows, lengths = pl.DataFrame(), {}
    if kept and kept.notes["terms"] == _terms():
        rows, lengths = kept.tables["rows"], kept.notes["lengths"]
    if [*lengths] == [revision.file for revision in revisions]:
        return rows
    offsets = dict(zip(lengths, accumulate(lengths.values(), initial=0), strict=False))
    frames = {
        r.file: rows.slice(offsets[r.file], lengths[r.file]) if r.file in lengths else outline(r)
        for r in revisions
    }
    rows = pl.concat(frames.values(), rechunk=True)
    notes = {"terms": _terms(), "lengths": {file: len(own) for file, own in frames.items()}}
    with store.lock:
        write_bundle(path, Bundle({"rows": rows}, notes))
    return rows


@cache
def _terms() -> str:
    """Another build of polars may hash in another way."""
    return f"{_VERSION} {pl.__version__} {pl.select(hashed(pl.lit('dzwp'))).item()}"
