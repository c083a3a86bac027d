"""This module manages the ledger's SQLite file: its connections, transactions and value types.

It uses the rollback journal, because a write-ahead log does not work on a network disk. A reader
therefore makes writers wait, so reads are kept short.
"""

import json
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any

from warehouse import versions
from warehouse.errors import DamagedError
from warehouse.store.files import replacing
from warehouse.store.store import Store

Row = dict[str, Any]

LEDGER_FILE = "ledger.sqlite"
AMONG = "IN (SELECT value FROM json_each(?))"  # takes a list as its parameter
PART_ENTRIES = 10_000

_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)
_BUSY_SECONDS = 600
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_DISK_FAULTS = (
    *(sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN),
    *(sqlite3.SQLITE_READONLY, sqlite3.SQLITE_BUSY),
)
_WAVE = "'waves/base/' || {row}.starts_at"
# For each table, the slot of the warehouse's part that shows a row of it.
_SLOTS = {
    "entries": f"'record/' || ({{row}}.entry / {PART_ENTRIES})",
    "orders": f"'orders/' || ({{row}}.first_entry / {PART_ENTRIES})",
    "plans": "'waves/' || {row}.scenario || '/' || {row}.starts_at",
    "datasets": "{row}.slot",
    "pay_entries": "'pay/' || {row}.day",
    "customers": "'customers/' || {row}.day",
    "event_notices": "'event_notices'",
    "inbox_files": "'inbox_files'",
    **dict.fromkeys(("zone_waves", "queues", "deferrals", "routes", "attempts", "sign_ups"), _WAVE),
}
# The warehouse shows only these columns of these tables.
_SHOWN = {"plans": "OF file, is_current", "sign_ups": "OF drop_out"}


def as_moment(microseconds: int | str | bytes) -> datetime:
    """Return the moment that a MOMENT column's value stands for."""
    return _EPOCH + int(microseconds) * _MICROSECOND


def as_microseconds(moment: datetime) -> int:
    """Return the value that stands for a moment in a MOMENT column."""
    return (moment - _EPOCH) // _MICROSECOND


sqlite3.register_converter("MOMENT", as_moment)
sqlite3.register_converter("JSON", json.loads)
sqlite3.register_converter("BOOLEAN", lambda value: value == b"1")


class Ledger:
    """A ledger is a workspace's SQLite database. Its file is opened or created on first use."""

    def __init__(self, store: Store, path: Path | None = None) -> None:
        self.store, self.path = store, path or store.root / LEDGER_FILE
        self._local = threading.local()

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Make the block one transaction that may write. Inside another, it is part of that."""
        self._connection()
        if hasattr(self._local, "is_writing"):
            yield
            return
        with self.store.lock, self._transaction("BEGIN IMMEDIATE"):
            self._local.is_writing = True
            try:
                yield
            finally:
                del self._local.is_writing

    @contextmanager
    def trying(self) -> Iterator[None]:
        """Make the block one transaction that is rolled back, to see what it would do."""
        with self.writing():
            self.rows("SAVEPOINT trial")
            yield
            self.rows("ROLLBACK TO trial")

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Make all the block's queries see the same state."""
        with self._transaction("BEGIN"):
            yield

    def rows(self, sql: str, *values: Any) -> list[Row]:
        """Run a statement, and return its rows by column name."""
        bound = [*map(_to_column, values)]
        # Some releases of Python take a numbered parameter for a named one.
        named = {str(n): value for n, value in enumerate(bound, 1)} if "?1" in sql else None
        with self._explaining_faults():
            cursor = self._connection().execute(sql, named or bound)
            names = [column[0] for column in cursor.description or ()]
            return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]

    def column(self, sql: str, *values: Any) -> list[Any]:
        """Run a query, and return its first column."""
        return [next(iter(row.values())) for row in self.rows(sql, *values)]

    def value(self, sql: str, *values: Any) -> Any:
        """Run a query, and return its first value, or None if it has no row."""
        return next(iter(self.column(sql, *values)), None)

    def execute(self, sql: str, *values: Any) -> None:
        """Run a statement that changes rows."""
        with self.writing():
            self.rows(sql, *values)

    def insert(self, table: str, rows: Iterable[Mapping[str, Any]], key: str | None = None) -> None:
        """Add rows that all have the same columns. With ``key``, update a row that differs."""
        if not (rows := list(rows)):
            return
        names = [f'"{name}"' for name in rows[0]]
        sql = f"INSERT INTO {table} ({', '.join(names)}) VALUES ({', '.join('?' * len(names))})"
        if key:
            old, new = ", ".join(names), ", ".join(f"excluded.{name}" for name in names)
            sql += f" ON CONFLICT ({key}) DO UPDATE SET ({old}) = ({new})"
            sql += f" WHERE ({old}) IS NOT ({new})"
        with self.writing(), self._explaining_faults():
            self._connection().executemany(sql, ([*map(_to_column, r.values())] for r in rows))

    def copy_to(self, path: Path) -> None:
        """Write a consistent copy to a new file. Writers wait meanwhile."""
        with self._explaining_faults(), closing(sqlite3.connect(path)) as copy:
            self._connection().backup(copy)

    def check(self) -> None:
        """Read the whole file, and raise ``DamagedError`` if its structure is damaged."""
        if (verdict := self.value("PRAGMA quick_check(1)")) != "ok":
            raise self._damaged(f"is damaged ({' '.join(verdict.split())})")

    def snapshots(self) -> list[Path]:
        """Return the files of the ledger's snapshots, oldest first."""
        return sorted((self.store.root / "snapshots").glob("ledger-*.sqlite"))

    def close(self) -> None:
        """Close this thread's connection. The next query opens the file again."""
        if connection := vars(self._local).pop("connection", None):
            connection.close()

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[None]:
        connection = self._connection()
        if connection.in_transaction:
            yield
            return
        self.rows(begin)
        try:
            yield
            self.rows("COMMIT")
        finally:
            connection.rollback()

    def _connection(self) -> sqlite3.Connection:
        if not hasattr(self._local, "connection"):
            if not self.path.exists():
                self._create()
            with self._explaining_faults():
                connection = sqlite3.connect(
                    self.path, _BUSY_SECONDS, sqlite3.PARSE_DECLTYPES, isolation_level=None
                )
                connection.executescript("PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON")
                [version] = connection.execute("PRAGMA user_version").fetchone()
            if not version:
                raise self._damaged("is damaged (it has no tables)")
            versions.refuse_newer(version, self.path)
            self._local.connection = connection
        return self._local.connection

    def _create(self) -> None:
        store = self.store
        with store.lock:
            if self.path.exists():
                return
            # An empty ledger would hide the loss, and its publication would empty the warehouse.
            if store.database.exists() or self.snapshots() or any(store.root.glob("waves/*/*")):
                raise self._damaged("is missing")
            with self._explaining_faults(), replacing(self.path) as scratch:
                create_ledger(store, scratch)

    @contextmanager
    def _explaining_faults(self) -> Iterator[None]:
        try:
            yield
        except (json.JSONDecodeError, UnicodeDecodeError) as error:
            raise self._damaged(f"is damaged ({type(error).__name__})") from None
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code in _DAMAGE:
                raise self._damaged(f"is damaged ({error})") from None
            if code in _DISK_FAULTS:
                raise OSError(f"{self.path} could not be used, and is as it was: {error}") from None
            raise

    def _damaged(self, fault: str) -> DamagedError:
        remedy = "It has no snapshot. `dzwp rebuild --drop-damaged` starts an empty ledger"
        if snapshots := self.snapshots():
            remedy = (
                f"Its newest snapshot is {snapshots[-1]}. `dzwp rebuild --drop-damaged` goes back "
                "to that, and loses what was recorded since"
            )
        return DamagedError(f"{self.path} {fault}. {remedy}; or restore a backup")


def create_ledger(store: Store, path: Path) -> None:
    """Write an empty ledger to a new file."""
    versions.mark_format(store.root)
    path.with_name(f"{path.name}-journal").unlink(missing_ok=True)
    schema = (Path(__file__).parent / "schema.sql").read_text(encoding="utf-8")
    version = f"PRAGMA user_version = {versions.FORMAT_VERSION};"
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(f"BEGIN; {schema} {''.join(_triggers())} {version} COMMIT;")


def _triggers() -> Iterator[str]:
    """Yield the triggers that give a part of the warehouse a new version when its rows change.

    A version is random, so that it cannot come again after a backup has been restored.
    """
    for table, slot in _SLOTS.items():
        for action, row in ("INSERT", "new"), ("UPDATE", "new"), ("DELETE", "old"):
            columns = _SHOWN.get(table, "") if action == "UPDATE" else ""
            when = f"WHEN {row}.drop_out IS NOT NULL" if table == "sign_ups" and not columns else ""
            yield f"""
                CREATE TRIGGER {table}_{action} AFTER {action} {columns} ON {table} {when} BEGIN
                    INSERT INTO parts (slot, version)
                    VALUES ({slot.format(row=row)}, hex(randomblob(8)))
                    ON CONFLICT (slot) DO UPDATE SET version = excluded.version;
                END;"""


def _to_column(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, datetime):
        return as_microseconds(value)
    if isinstance(value, date):
        return value.isoformat()
    return json.dumps(_to_json(value), separators=(",", ":"), default=str)


def _to_json(value: Any) -> Any:
    """Turn typed rows into dicts, without the fields that have their default."""
    if hasattr(value, "_fields"):
        defaults = value._field_defaults
        cells = value._asdict().items()
        return {k: _to_json(v) for k, v in cells if k not in defaults or v != defaults[k]}
    if isinstance(value, list | tuple | set | frozenset):
        return [_to_json(item) for item in value]
    return value
