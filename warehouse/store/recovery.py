"""The warehouse as a second copy of the store: which files it has, and their rows."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import duckdb

from warehouse.errors import DamagedError
from warehouse.layout import place_of
from warehouse.queries import reading
from warehouse.store.bundles import Bundle
from warehouse.versions import migrate


class Publication(NamedTuple):
    """What the warehouse took in from one stored file."""

    edition: str
    tables: list[str]


def publications(database: Path) -> dict[str, Publication]:
    """By file. A warehouse that is absent or cannot be read has none."""
    if database.exists():
        with suppress(DamagedError, duckdb.Error), reading(database) as connection:
            found = connection.sql("SELECT file, edition, tables FROM publications").pl()
            return {file: Publication(*rest) for file, *rest in found.rows()}
    return {}


def recover(database: Path, file: str, publication: Publication) -> Bundle | None:
    """A stored file's tables, without its notes; None if they are damaged here too."""
    place = place_of(file)
    matching = " AND ".join(f"{column} = ${column}" for column in place) or "true"
    with suppress(DamagedError), reading(database) as connection:
        [(version,)] = connection.execute("SELECT version FROM format").fetchall()
        tables = {
            name: connection.sql(f"FROM {name} WHERE {matching}", params=place).pl().drop(*place)
            for name in publication.tables
        }
        return Bundle(migrate(tables, version))
    return None
