"""This module defines the common form of both older formats, and reads an old warehouse."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

import duckdb

from dzwp_assets.ledger.database import Row
from warehouse.errors import DamagedError
from warehouse.sql.queries import reading
from warehouse.sql.schema import Tables
from warehouse.store.store import Store


class OldFile(NamedTuple):
    """An old file is one stored file of an older format. Format 2 called it a revision."""

    slot: str  # such as waves/base/20260304T0700Z, record/3 or studies/pool
    file: str | None = None  # None if its tables have to be written to a new file
    revision: int = 1
    scenario: str | None = None
    wave: str | None = None
    starts_at: datetime | None = None
    issued_at: datetime | None = None
    part: int | None = None
    inputs: str | None = None
    heard: int | None = None  # the last entry among the events that it shows, if that is known
    tables: tuple[str, ...] = ()

    @property
    def place(self) -> dict[str, str | int]:
        """Return the column values that identify this file's rows in the warehouse."""
        columns = {"scenario": self.scenario, "wave": self.wave, "part": self.part}
        return {column: value for column, value in columns.items() if value is not None}


class OldStore(NamedTuple):
    """An old store is all that an older workspace holds. Its files are read one at a time."""

    files: Iterator[tuple[OldFile, Tables]]  # the record's come first, and waves are in order
    has_record: bool
    started_until: datetime | None = None  # the last wave that a run saw start
    # The daily ids that orders have been given, as of the last file that was read.
    daily_ids: Collection[str] = ()


def warehouse_format(store: Store) -> int | None:
    """Return the warehouse's format, or None if it is absent or cannot be read."""
    if store.database.exists():
        with suppress(DamagedError), reading(store.database) as connection:
            return connection.sql("SELECT version FROM format").pl().item()
    return None


def publications(store: Store, version: int) -> list[Row] | None:
    """Return the files that the warehouse shows, or None unless it is readable in this format."""
    if warehouse_format(store) == version:
        with suppress(DamagedError, duckdb.Error), reading(store.database) as connection:
            return connection.sql("FROM publications").pl().to_dicts()
    return None


def recover(store: Store, tables: Iterable[str], place: Mapping[str, object]) -> Tables | None:
    """Read a stored file's tables from the warehouse. Return None if they are damaged there too."""
    matching = " AND ".join(f"{column} = ${column}" for column in place) or "true"
    with suppress(DamagedError), reading(store.database) as connection:
        return {
            name: connection.sql(f"FROM {name} WHERE {matching}", params=place).pl().drop(*place)
            for name in tables
        }
    return None
