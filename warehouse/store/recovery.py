"""The warehouse as a second copy of the store: which revisions it has, and their rows."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import duckdb
import polars as pl

from warehouse.errors import DamagedError
from warehouse.queries import reading
from warehouse.store.files import edition
from warehouse.store.revisions import Revisions, from_frame
from warehouse.versions import FORMAT_VERSION, Tables


def publications(database: Path, version: int = FORMAT_VERSION) -> pl.DataFrame:
    """Empty if the warehouse is absent, cannot be read or has another format."""
    if database.exists():
        with suppress(DamagedError, duckdb.Error), reading(database) as connection:
            sql = "FROM publications WHERE (SELECT version FROM format) = ?"
            return connection.sql(sql, params=[version]).pl()
    return pl.DataFrame()


def published(database: Path) -> Revisions:
    try:
        return dict(_published(database, edition(database)))
    except FileNotFoundError:
        return {}


@lru_cache(maxsize=4)  # a run asks often, and opening DuckDB takes longer than planning a wave
def _published(database: Path, _edition: object) -> Revisions:
    return from_frame(publications(database))


def recover(database: Path, tables: Iterable[str], place: Mapping[str, object]) -> Tables | None:
    """A stored file's tables; None if they are damaged here too."""
    matching = " AND ".join(f"{column} = ${column}" for column in place) or "true"
    with suppress(DamagedError), reading(database) as connection:
        return {
            name: connection.sql(f"FROM {name} WHERE {matching}", params=place).pl().drop(*place)
            for name in tables
        }
    return None
