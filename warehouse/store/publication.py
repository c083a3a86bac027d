"""This module publishes the warehouse: it builds a new DuckDB file, and swaps it for the old.

The warehouse is made of parts, such as a wave or a day's pay. It lists the version of each, so
a publication copies the old file and replaces only the parts that have changed.
"""

import hashlib
import logging
import shutil
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import duckdb
import polars as pl
import xxhash

from warehouse import versions
from warehouse.sql.queries import blank_connection, reading
from warehouse.sql.schema import (
    Tables,
    create_schema,
    filled,
    literal,
    schema_digest,
    table_schemas,
)
from warehouse.store.files import replacing
from warehouse.store.store import Store

# Adding a wave rewrites each table's last row group, and a frontier's rows hold whole plans, so
# groups are small. Blocks are too, or columns would share them and a query would read them all.
# The storage version lets clients of DuckDB 1.x open the file.
_LAYOUT = "ROW_GROUP_SIZE 32768, BLOCK_SIZE 32768, STORAGE_VERSION 'v1.0.0'"
_RECEIPTS = "warehouse-receipts"
_PLACE = ("scenario", "wave", "day", "part")

_log = logging.getLogger("dzwp")


class Part(NamedTuple):
    """A part is a set of rows that are published together, under one version."""

    version: str
    tables: Tables
    # The column values that tell its rows from those of other parts. It is empty for whole tables.
    place: Mapping[str, str | int | date]


Batch = Mapping[str, Part | None]  # by slot; None removes the part
# Given the published version of each slot, it yields the parts that differ.
Changes = Callable[[dict[str, str]], Iterator[Batch]]


def publish_parts(store: Store, changes: Changes, anew: bool = False) -> None:
    """Bring the warehouse up to date. With ``anew``, nothing of the old file is kept."""
    with store.named_lock("publication"):
        store.refuse_newer()
        receipt = None if anew else _valid_receipt(store)
        batches = changes(published_versions(store) if receipt else {})
        if (first := next(batches, {})) or not receipt:
            try:
                _build(store, receipt, chain([first], batches))
            except duckdb.Error as error:
                raise OSError(
                    f"{store.database} could not be written, and is as it was: {error}"
                ) from None


def published_versions(store: Store) -> dict[str, str]:
    """Return the version of each part that the warehouse has, by slot."""
    with reading(store.database) as connection:
        return dict(connection.sql("SELECT slot, version FROM publications").fetchall())


def _valid_receipt(store: Store) -> str | None:
    """Return the warehouse's receipt, or None if this release did not publish that exact file."""
    with suppress(FileNotFoundError):
        issued = (store.root / _RECEIPTS).read_text("ascii", "replace").split()
        receipt = _receipt(store.database)
        if receipt in issued:
            return receipt
        if issued and issued[0].partition(":")[0] == receipt.partition(":")[0]:
            _log.warning("%s is not as it was published, so it is built anew", store.database)
    return None


def _receipt(database: Path) -> str:
    """Return a warehouse file's receipt: this release's format and schema, and its checksum."""
    with database.open("rb") as file:
        checksum = hashlib.file_digest(file, xxhash.xxh3_64).hexdigest()
    return f"{versions.FORMAT_VERSION}-{schema_digest()}:{checksum}"


def _build(store: Store, old: str | None, batches: Iterable[Batch]) -> None:
    """Apply the batches to a copy of the warehouse, or to a new file, and swap that file in.

    ``old`` is the receipt of the warehouse to copy, or None to start from an empty file.
    """
    with replacing(store.database) as scratch:
        _drop_log(scratch)
        if old:
            shutil.copyfile(store.database, scratch)
        try:
            with _writable(scratch) as path, blank_connection() as connection:
                connection.execute(f"ATTACH {literal(path)} AS warehouse ({_LAYOUT})")
                connection.execute("USE warehouse; BEGIN")
                if not old:
                    create_schema(connection)
                for batch in filter(None, batches):
                    _delete(connection, list(batch))
                    _insert(connection, {slot: part for slot, part in batch.items() if part})
                    # An open transaction keeps its rows in memory: gigabytes, for a year.
                    connection.execute("COMMIT; BEGIN")
                connection.execute("COMMIT; CHECKPOINT warehouse")
        finally:
            _drop_log(scratch)
        # Both receipts count, so a run that dies before or after the swap leaves a valid file.
        receipt = _receipt(scratch)
        _write_receipts(store, f"{receipt}\n{old or ''}")
        _drop_log(store.database)
    _write_receipts(store, receipt)


def _delete(connection: duckdb.DuckDBPyConnection, slots: list[str]) -> None:
    """Delete the rows of the parts that are published in these slots."""
    published = connection.sql("FROM publications WHERE slot IN ?", params=[slots]).pl()
    waves = defaultdict(list)
    for part in published.iter_rows(named=True):
        place = {column: part[column] for column in _PLACE if part[column] is not None}
        matching = " AND ".join(f"{column} = ${column}" for column in place) or "true"
        for table in part["tables"]:
            if part["wave"]:
                waves[table, part["scenario"]].append(part["wave"])
            else:
                connection.execute(f"DELETE FROM {table} WHERE {matching}", place)
    for (table, scenario), keys in waves.items():
        connection.execute(
            f"DELETE FROM {table} WHERE scenario = ? AND wave IN ?", [scenario, keys]
        )
    connection.execute("DELETE FROM publications WHERE slot IN ?", [slots])


def _insert(connection: duckdb.DuckDBPyConnection, parts: Mapping[str, Part]) -> None:
    """Insert the rows of these parts, and list each part in ``publications``."""
    frames: dict[str, list[pl.DataFrame]] = defaultdict(list)
    listed: list[dict[str, Any]] = []
    for slot, part in parts.items():
        names = sorted(part.tables.keys() & table_schemas().keys())
        listed.append({"slot": slot, "version": part.version, "tables": names, **part.place})
        place = {column: pl.lit(value) for column, value in part.place.items()}
        for name in names:
            frames[name].append(part.tables[name].with_columns(**place))
    frames["publications"] = [filled(table_schemas()["publications"].to_frame(), listed)]
    for name, own in frames.items():
        rows = pl.concat(own, how="diagonal_relaxed")
        _widen_decimals(connection, name, rows)
        connection.register("incoming", rows.to_arrow())
        connection.execute(f"INSERT INTO {name} BY NAME FROM incoming")


def _widen_decimals(connection: duckdb.DuckDBPyConnection, table: str, rows: pl.DataFrame) -> None:
    """Give a column more decimals if these rows need them, as amounts in KWD do."""
    for column, kind in rows.schema.items():
        if isinstance(kind, pl.Decimal):
            stored = connection.sql(f'SELECT "{column}" FROM {table} LIMIT 0').pl().dtypes[0]
            if isinstance(stored, pl.Decimal) and kind.scale > stored.scale:
                wider = f"DECIMAL({stored.precision}, {kind.scale})"
                connection.execute(
                    f'COMMIT; ALTER TABLE {table} ALTER "{column}" TYPE {wider}; BEGIN'
                )


@contextmanager
def _writable(file: Path) -> Iterator[Path]:
    """Yield a path at which DuckDB can change a file.

    DuckDB takes a ? for the start of a URL's query, so a file with one in its path is moved to a
    temporary folder and back.
    """
    if "?" not in str(file.resolve()):
        yield file
        return
    with TemporaryDirectory() as folder:
        elsewhere = Path(folder, file.name)
        if file.exists():
            shutil.move(file, elsewhere)
        yield elsewhere
        shutil.move(elsewhere, file)


def _write_receipts(store: Store, receipts: str) -> None:
    with replacing(store.root / _RECEIPTS) as scratch:
        scratch.write_text(receipts, "ascii")


def _drop_log(database: Path) -> None:
    """Delete a database's write-ahead log, so that another file's log is never replayed on it."""
    database.with_name(f"{database.name}.wal").unlink(missing_ok=True)
