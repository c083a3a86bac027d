"""Building the DuckDB file from the store, beside the old one, and swapping it in."""

import logging
import shutil
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import duckdb
import polars as pl

from warehouse import versions
from warehouse.bundles import Bundle, read_bundle, write_bundle
from warehouse.errors import DamagedError, WarehouseError
from warehouse.files import replacing
from warehouse.queries import reading
from warehouse.schema import create_schema, literal, schema_digest, table_schemas
from warehouse.store import Store, is_irreplaceable, place_of

_FILES_AT_ONCE = 100

_log = logging.getLogger("dzwp")


def publish(workspace: Path) -> int:
    """Bring the warehouse up to date with the sealed files. Returns how many it took in."""
    store = Store(workspace)
    with store.lock:
        _restore_missing(store)
        known = _known_editions(store.database)
        try:
            try:
                return _build(store, known)
            except duckdb.Error:
                if known is None:
                    raise
                # Damage deep inside the old file shows only now.
                return _build(store, None)
        except duckdb.Error as error:
            raise WarehouseError(
                f"the warehouse could not be written, and is as it was: {error}"
            ) from None


def _restore_missing(store: Store) -> None:
    for file in store.published.keys() - store.editions().keys():
        if is_irreplaceable(file) and (bundle := store.recover(file)):
            write_bundle(store.root / file, bundle)


def _known_editions(database: Path) -> dict[str, str] | None:
    """What the warehouse holds; None if it has to be built anew."""
    if not database.exists():
        return None
    try:
        with reading(database) as connection:
            built_as = connection.execute("SELECT version, schema_digest FROM format").fetchone()
            if built_as != (versions.FORMAT_VERSION, schema_digest()):
                return None
            return dict(connection.execute("SELECT file, edition FROM publications").fetchall())
    except (DamagedError, duckdb.Error):
        return None


def _build(store: Store, known: dict[str, str] | None) -> int:
    """Change a copy of the warehouse, so that the work follows what is new, not what is stored."""
    editions = store.editions()
    if editions == known:
        return 0
    outdated = [file for file, edition in (known or {}).items() if editions.get(file) != edition]
    fresh = [file for file, edition in editions.items() if (known or {}).get(file) != edition]
    with replacing(store.database) as scratch:
        _drop_log(scratch)
        if known is not None:
            shutil.copyfile(store.database, scratch)
        try:
            with duckdb.connect() as connection:
                connection.execute(f"ATTACH {literal(scratch)} AS warehouse; USE warehouse; BEGIN")
                if known is None:
                    create_schema(connection)
                _delete(connection, store, outdated)
                for start in range(0, len(fresh), _FILES_AT_ONCE):
                    _insert(connection, store, fresh[start : start + _FILES_AT_ONCE])
                connection.execute("COMMIT; CHECKPOINT warehouse")
        finally:
            _drop_log(scratch)
        _drop_log(store.database)
    return len(fresh)


def _drop_log(database: Path) -> None:
    """A write-ahead log left by another file of this name must not be replayed on ours."""
    database.with_name(f"{database.name}.wal").unlink(missing_ok=True)


def _delete(connection: duckdb.DuckDBPyConnection, store: Store, files: Sequence[str]) -> None:
    waves: dict[tuple[str, str], list[str]] = defaultdict(list)
    for file in files:
        place = place_of(file)
        for table in store.published[file]:
            if place:
                waves[table, place["scenario"]].append(place["wave"])
            else:
                connection.execute(f"DELETE FROM {table}")
    for (table, scenario), keys in waves.items():
        connection.execute(
            f"DELETE FROM {table} WHERE scenario = ? AND wave IN ?", [scenario, keys]
        )
    connection.execute("DELETE FROM publications WHERE file IN ?", [list(files)])


def _insert(connection: duckdb.DuckDBPyConnection, store: Store, files: Sequence[str]) -> None:
    parts = defaultdict(list)
    for file, bundle in _readable(store, files):
        place = {column: pl.lit(value) for column, value in place_of(file).items()}
        names = [name for name in bundle.tables if name in table_schemas()]
        for name in names:
            parts[name].append(bundle.tables[name].with_columns(**place))
        record = {"file": [file], "edition": [store.edition(file)], "tables": [names]}
        parts["publications"].append(pl.DataFrame(record))
    for name, frames in parts.items():
        connection.register("incoming", pl.concat(frames, how="diagonal_relaxed").to_arrow())
        connection.execute(f"INSERT INTO {name} BY NAME FROM incoming")


def _readable(store: Store, files: Sequence[str]) -> Iterator[tuple[str, Bundle]]:
    for file in files:
        try:
            bundle = read_bundle(store.root / file)
        except DamagedError as error:
            store.set_aside(file)
            if bundle := store.recover(file):
                write_bundle(store.root / file, bundle)
            outcome = "restored from the warehouse" if bundle else "set aside; run its wave again"
            _log.warning("%s; %s", error, outcome)
        if bundle:
            yield file, bundle
