"""Building the DuckDB file from the store, beside the old one, and swapping it in."""

import logging
import shutil
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import duckdb
import polars as pl
import xxhash

from warehouse import versions
from warehouse.layout import place_of
from warehouse.queries import blank_connection
from warehouse.schema import create_schema, literal, schema_digest, table_schemas
from warehouse.store import Store
from warehouse.store.files import replacing
from warehouse.versions import Tables

_FILES_AT_ONCE = 50
# Adding a wave rewrites each table's last row group, and a frontier's rows hold whole plans, so
# groups are small. Blocks are too, or columns would share them and a query would read them all.
_LAYOUT = "ROW_GROUP_SIZE 32768, BLOCK_SIZE 32768"
_RECEIPTS = "warehouse-receipts"

_log = logging.getLogger("dzwp")


def publish(workspace: Path, anew: bool = False) -> int:
    """Bring the warehouse up to date with the sealed files. Returns how many it took in.

    ``anew`` reads, and so checks, every file, whether or not the warehouse has it already.
    """
    store = Store(workspace)
    with store.lock:
        store.refuse_newer()
        store.restore_missing()
        try:
            files = _build(store, None if anew else _sound_receipt(store))
        except duckdb.Error as error:
            raise OSError(
                f"{store.database} could not be written, and is as it was: {error}"
            ) from None
        store.journal.note_publication()
    return files


def _receipt(database: Path) -> str:
    """Says of a warehouse file which definitions built it, and that no byte has changed since."""
    with database.open("rb") as file:
        checksum = xxhash.xxh3_64()
        while block := file.read(1 << 20):
            checksum.update(block)
    return f"{versions.FORMAT_VERSION}-{schema_digest()}:{checksum.hexdigest()}"


def _sound_receipt(store: Store) -> str | None:
    """The warehouse's receipt; None if it is not one that this release can build upon."""
    with suppress(FileNotFoundError):
        issued = (store.root / _RECEIPTS).read_text("ascii", "replace").split()
        receipt = _receipt(store.database)
        if receipt in issued:
            return receipt
        if issued and issued[0].partition(":")[0] == receipt.partition(":")[0]:
            _log.warning("%s is not as it was published, so it is built anew", store.database)
    return None


def _build(store: Store, old_receipt: str | None) -> int:
    """Change a copy of the warehouse, so that the work follows what is new, not what is stored."""
    editions = store.editions()
    if old_receipt and store.published:
        changed = _changed_files(store, editions)
        if not changed:
            return 0
    else:
        changed, old_receipt = list(editions), None
    fresh = [file for file in changed if file in editions]
    with replacing(store.database) as scratch:
        _drop_log(scratch)
        if old_receipt:
            shutil.copyfile(store.database, scratch)
        try:
            with blank_connection() as connection:
                connection.execute(f"ATTACH {literal(scratch)} AS warehouse ({_LAYOUT})")
                connection.execute("USE warehouse; BEGIN")
                if old_receipt:
                    _delete(connection, store, [f for f in changed if f in store.published])
                else:
                    create_schema(connection)
                for tables in _batches(store, fresh):
                    for name, rows in tables.items():
                        connection.register("incoming", rows.to_arrow())
                        connection.execute(f"INSERT INTO {name} BY NAME FROM incoming")
                    # An open transaction keeps its rows in memory: gigabytes, for a year.
                    connection.execute("COMMIT; BEGIN")
                connection.execute("COMMIT; CHECKPOINT warehouse")
        finally:
            _drop_log(scratch)
        # Both hold, so a run that dies on either side of the swap leaves a sound warehouse.
        with replacing(store.root / _RECEIPTS) as receipts:
            receipts.write_text(f"{_receipt(scratch)}\n{old_receipt or ''}", "ascii")
        _drop_log(store.database)
    return len(fresh)


def _changed_files(store: Store, editions: dict[str, str]) -> list[str]:
    """The files that have come, changed or gone. A scenario that is half sealed has to wait."""
    known = {file: publication.edition for file, publication in store.published.items()}
    changed = {file for file, _ in editions.items() ^ known.items()}
    waiting = store.journal.half_sealed()
    return sorted(file for file in changed if place_of(file).get("scenario") not in waiting)


def _drop_log(database: Path) -> None:
    """A write-ahead log left by another file of this name must not be replayed on ours."""
    database.with_name(f"{database.name}.wal").unlink(missing_ok=True)


def _delete(connection: duckdb.DuckDBPyConnection, store: Store, files: Sequence[str]) -> None:
    waves: dict[tuple[str, str], list[str]] = defaultdict(list)
    for file in files:
        place = place_of(file)
        for table in store.published[file].tables:
            if place:
                waves[table, place["scenario"]].append(place["wave"])
            else:
                connection.execute(f"DELETE FROM {table}")
    for (table, scenario), keys in waves.items():
        connection.execute(
            f"DELETE FROM {table} WHERE scenario = ? AND wave IN ?", [scenario, keys]
        )
    connection.execute("DELETE FROM publications WHERE file IN ?", [list(files)])


def _batches(store: Store, files: Sequence[str]) -> Iterator[Tables]:
    """The rows of some files at a time. The next batch is read while this one is inserted."""
    with ThreadPoolExecutor(1) as reader:
        upcoming = reader.submit(_rows, store, files[:_FILES_AT_ONCE])
        for start in range(_FILES_AT_ONCE, len(files) + _FILES_AT_ONCE, _FILES_AT_ONCE):
            tables = upcoming.result()
            upcoming = reader.submit(_rows, store, files[start : start + _FILES_AT_ONCE])
            yield tables


def _rows(store: Store, files: Sequence[str]) -> Tables:
    parts = defaultdict(list)
    for file in files:
        if (bundle := store.read_or_mend(file)) is None:
            continue
        place = {column: pl.lit(value) for column, value in place_of(file).items()}
        names = [name for name in bundle.tables if name in table_schemas()]
        for name in names:
            parts[name].append(bundle.tables[name].with_columns(**place))
        record = {"file": [file], "edition": [store.edition(file)], "tables": [names]}
        parts["publications"].append(pl.DataFrame(record))
    return {name: pl.concat(frames, how="diagonal_relaxed") for name, frames in parts.items()}
