"""Building the DuckDB file from the store, beside the old one, and swapping it in."""

import hashlib
import logging
import shutil
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import polars as pl
import xxhash
from filelock import BaseFileLock, FileLock

from warehouse import versions
from warehouse.queries import blank_connection
from warehouse.schema import create_schema, literal, schema_digest, table_schemas
from warehouse.store.files import edition, freed_later, replacing
from warehouse.store.recovery import published
from warehouse.store.revisions import UNPUBLISHED, Revision, as_frame
from warehouse.store.store import Store
from warehouse.versions import Tables

_FILES_AT_ONCE = 50
# Adding a wave rewrites each table's last row group, and a frontier's rows hold whole plans, so
# groups are small. Blocks are too, or columns would share them and a query would read them all.
# The storage version lets clients of DuckDB 1.x open the file.
_LAYOUT = "ROW_GROUP_SIZE 32768, BLOCK_SIZE 32768, STORAGE_VERSION 'v1.0.0'"
_RECEIPTS, _SPARE = "warehouse-receipts", "warehouse-copy"

_log = logging.getLogger("dzwp")


def publish(store: Store, anew: bool = False) -> int:
    """Bring the warehouse up to date with the store. Returns how many files it took in.

    ``anew`` reads, and so checks, every file, whether or not the warehouse has it already.
    """
    with store.lock:
        store.refuse_newer()
        current = {r.file: r for r in store.current().revisions.values()}
        for file, revision in current.items():
            if not (store.root / file).exists():
                store.read(revision)
        receipt = None if anew else sound_receipt(store)
        shown = {r.file: r for r in published(store.database).values()} if receipt else {}
        gone = [revision for file, revision in shown.items() if file not in current]
        new = [revision for file, revision in current.items() if file not in shown]
        if gone or new or not receipt:
            try:
                _build(store, receipt if shown else None, gone, new)
            except duckdb.Error as error:
                raise OSError(
                    f"{store.database} could not be written, and is as it was: {error}"
                ) from None
            for revision in gone:
                (store.root / revision.file).unlink(missing_ok=True)
    return len(new)


def copy_ahead(store: Store) -> None:
    """Make and check the copy that the next publication will change, beside other work.

    If this fails, or the warehouse changes meanwhile, the publication makes its own.
    """
    with suppress(OSError), _spare_lock(store):
        with replacing(store.root / _SPARE) as scratch:
            shutil.copyfile(store.database, scratch)
        for file in store.database, store.root / _SPARE:
            _receipt(file)


def sound_receipt(store: Store) -> str | None:
    """The warehouse's receipt; None if it is not the file that this release last published."""
    with suppress(FileNotFoundError):
        issued = (store.root / _RECEIPTS).read_text("ascii", "replace").split()
        receipt = _receipt(store.database)
        if receipt in issued:
            return receipt
        if issued and issued[0].partition(":")[0] == receipt.partition(":")[0]:
            _log.warning("%s is not as it was published, so it is built anew", store.database)
    return None


def _receipt(database: Path) -> str:
    """Says of a warehouse file which definitions built it, and that no byte has changed since."""
    return f"{versions.FORMAT_VERSION}-{schema_digest()}:{_checksum(database, edition(database))}"


@lru_cache(maxsize=4)
def _checksum(path: Path, _edition: object) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, xxhash.xxh3_64).hexdigest()


def _build(store: Store, old: str | None, gone: list[Revision], new: list[Revision]) -> None:
    """Change a copy of the warehouse, so that the work follows what is new, not what is stored."""
    with _spare_lock(store), freed_later(store.database), replacing(store.database) as scratch:
        _drop_log(scratch)
        _take_copy(store, old, scratch)
        try:
            with _writable(scratch) as path, blank_connection() as connection:
                connection.execute(f"ATTACH {literal(path)} AS warehouse ({_LAYOUT})")
                connection.execute("USE warehouse; BEGIN")
                if old:
                    _delete(connection, gone)
                else:
                    create_schema(connection)
                for first in range(0, len(new), _FILES_AT_ONCE):
                    for name, rows in _rows(store, new[first : first + _FILES_AT_ONCE]).items():
                        connection.register("incoming", rows.to_arrow())
                        connection.execute(f"INSERT INTO {name} BY NAME FROM incoming")
                    # An open transaction keeps its rows in memory: gigabytes, for a year.
                    connection.execute("COMMIT; BEGIN")
                connection.execute("COMMIT; CHECKPOINT warehouse")
        finally:
            _drop_log(scratch)
        # Both hold, so a run that dies on either side of the swap leaves a sound warehouse.
        receipt = _receipt(scratch)
        _checksum.cache_clear()  # a coarse clock could give the next file the same edition
        _issue(store, f"{receipt}\n{old or ''}")
        _drop_log(store.database)
    _issue(store, receipt)


def _take_copy(store: Store, receipt: str | None, scratch: Path) -> None:
    """Leaves no other copy, whole or in part: it may have customers' details that are erased."""
    spare = store.root / _SPARE
    if receipt and spare.exists() and _receipt(spare) == receipt:
        shutil.move(spare, scratch)
    for unused in store.root.glob(f"*{_SPARE}*"):
        unused.unlink()
    if receipt and not scratch.exists():
        shutil.copyfile(store.database, scratch)


def _spare_lock(store: Store) -> BaseFileLock:
    return FileLock(store.root / "locks" / "spare.lock")


@contextmanager
def _writable(file: Path) -> Iterator[Path]:
    """DuckDB takes a ? for the start of a URL's query, so such a file is changed elsewhere."""
    if "?" not in str(file.resolve()):
        yield file
        return
    with TemporaryDirectory() as folder:
        elsewhere = Path(folder, file.name)
        if file.exists():
            shutil.move(file, elsewhere)
        yield elsewhere
        shutil.move(elsewhere, file)


def _issue(store: Store, receipts: str) -> None:
    with replacing(store.root / _RECEIPTS) as scratch:
        scratch.write_text(receipts, "ascii")


def _drop_log(database: Path) -> None:
    """A write-ahead log left by another file of this name must not be replayed on ours."""
    database.with_name(f"{database.name}.wal").unlink(missing_ok=True)


def _delete(connection: duckdb.DuckDBPyConnection, gone: Sequence[Revision]) -> None:
    waves = defaultdict(list)
    for revision in gone:
        for table in revision.tables:
            if revision.wave:
                waves[table, revision.scenario].append(revision.wave)
            else:
                matching = " AND ".join(f"{c} = ${c}" for c in revision.place) or "true"
                connection.execute(f"DELETE FROM {table} WHERE {matching}", revision.place)
        connection.execute("DELETE FROM publications WHERE slot = ?", [revision.slot])
    for (table, scenario), keys in waves.items():
        sql = f"DELETE FROM {table} WHERE scenario = ? AND wave IN ?"
        connection.execute(sql, [scenario, keys])


def _rows(store: Store, revisions: Sequence[Revision]) -> Tables:
    parts = defaultdict(list, publications=[as_frame(revisions).drop(*UNPUBLISHED)])
    for revision, tables in zip(revisions, store.read_many(revisions), strict=True):
        place = {column: pl.lit(value) for column, value in revision.place.items()}
        for name in tables.keys() & table_schemas().keys():
            parts[name].append(tables[name].with_columns(**place))
    return {name: pl.concat(rows, how="diagonal_relaxed") for name, rows in parts.items()}
