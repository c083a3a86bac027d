"""This module creates the tables and views that the SQL files beside it define and describe."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
import pyarrow as pa

from warehouse import versions

Tables = dict[str, pl.DataFrame]  # rows by the name of their table

BASE = "base"  # the scenario that is dispatched
REPLACED = "replaced-"  # and a number: the scenarios that keep plans which force replaced
DETAILS = ("address", "name", "phone", "notes")  # the columns that hold a customer's details

_CREATE = re.compile(r"CREATE (TABLE|VIEW) (\w+)(.*?); -- ([^\n]+)", re.DOTALL)
_COMMENTED_COLUMN = re.compile(r'^ {4}"?(\w+)\b.* -- (.+)$', re.MULTILINE)
_PLACE = ("scenario", "wave")


@cache
def _script() -> str:
    """Return the text of all the SQL files, in the order in which they must run."""
    folder = Path(__file__).parent
    scripts = [folder / "tables.sql", folder / "views.sql", *sorted(folder.glob("studies/*.sql"))]
    return "\n".join(script.read_text(encoding="utf-8") for script in scripts)


def schema_digest() -> str:
    """Return a digest of the SQL files, which changes whenever a table or a view does."""
    return hashlib.sha256(_script().encode()).hexdigest()[:16]


def create_schema(connection: duckdb.DuckDBPyConnection) -> None:
    """Create all tables and views with their comments, and record the format's version.

    A column that has no comment takes the comment of the first column with the same name.
    """
    connection.execute(_script())
    first_comments = dict(reversed(_COMMENTED_COLUMN.findall(_script())))
    statements = []
    for kind, name, body, description in _CREATE.findall(_script()):
        comments = first_comments | dict(_COMMENTED_COLUMN.findall(body))
        statements.append(f"COMMENT ON {kind} {name} IS {literal(description)}")
        statements += [
            f'COMMENT ON COLUMN {name}."{column}" IS {literal(comments[column])}'
            for column in connection.table(name).columns
        ]
    connection.execute(";".join(statements))
    connection.execute(
        "INSERT INTO format VALUES (?, ?)", [versions.FORMAT_VERSION, schema_digest()]
    )


def literal(text: object) -> str:
    """Quote a text as an SQL string, for the few statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


@cache
def table_schemas() -> dict[str, pl.Schema]:
    """Return the polars schema of each table, by the table's name."""
    with duckdb.connect() as connection:
        connection.execute("SET TimeZone = 'UTC'")
        connection.execute(_script())
        names = [name for kind, name, *_ in _CREATE.findall(_script()) if kind == "TABLE"]
        return {name: connection.table(name).pl().schema for name in names}


def table_descriptions() -> dict[str, str]:
    """Return the sentence that describes each table and view, by its name."""
    return {name: description for _, name, _, description in _CREATE.findall(_script())}


def wave_table(name: str, rows: Iterable[Mapping[str, Any]] = ()) -> pl.DataFrame:
    """Return rows as a frame of a wave's table, without the columns ``scenario`` and ``wave``.

    A plan file leaves those two columns out, because they are the same in all its rows.
    """
    return filled(_no_rows(name), rows)


def filled(empty: pl.DataFrame, rows: Iterable[Mapping[str, Any]]) -> pl.DataFrame:
    """Return rows as a frame with the schema of ``empty``.

    The rows go through Arrow, which reads nested rows ten times as fast as polars does.
    """
    if rows := list(rows):
        return pl.DataFrame(pa.Table.from_pylist(rows, empty.to_arrow().schema))
    return empty.clone()


@cache  # polars takes milliseconds to make an empty frame of many columns
def _no_rows(name: str) -> pl.DataFrame:
    return table_schemas()[name].to_frame().drop(_PLACE)


WAVE_TABLES = (
    "zone_waves",
    "orders",
    "drivers",
    "frontiers",
    "searches",
    "balances",
    "allocations",
    "equity_reports",
    "route_stops",
    "legs",
    "outcomes",
)
