"""This module reads the warehouse in a way that never blocks a publication."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb
import polars as pl

from warehouse.errors import DamagedError, WarehouseError
from warehouse.location import DATABASE_FILE, Folder, find_workspace
from warehouse.sql.schema import literal
from warehouse.versions import refuse_newer

Parameters = Sequence[Any] | Mapping[str, Any] | None


def query(sql: str, params: Parameters = None, *, workspace: Folder = None) -> pl.DataFrame:
    """Run one read-only query on the latest warehouse, and close the file again.

    Parameters
    ----------
    sql : str
        The query, in DuckDB's SQL.
    params : list or dict, optional
        The values of ``?`` or ``$name`` in the query.

    Returns
    -------
    polars.DataFrame
        The query's rows. Timestamps are in UTC.

    Examples
    --------
    >>> sql = "SELECT zone, pay: sum(pay) FROM dispatched_routes WHERE scenario = ? GROUP BY zone"
    >>> warehouse.query(sql, ["base"]).columns
    ['zone', 'pay']
    """
    with reading(find_workspace(workspace) / DATABASE_FILE) as connection:
        return connection.sql(sql, params=params).pl()


@contextmanager
def reading(database: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    """Open a read-only connection that sees one publication for as long as it is open.

    Timestamps are returned in UTC.
    """
    if not database.exists():
        raise WarehouseError(f"there is no warehouse at {database} yet; `dzwp run` builds it")
    with ExitStack() as stack:
        # duckdb.connect(path) would reuse an older connection of this process, and its old file.
        connection = stack.enter_context(blank_connection())
        try:
            try:
                _attach(connection, database)
            except duckdb.Error:
                # A program that has the file open for writing shuts readers out, but not of a copy.
                folder = stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
                _attach(connection, shutil.copy(database, folder))
            [(version,)] = connection.execute("SELECT version FROM format").fetchall()
        except duckdb.Error as error:
            raise _damaged(database, error) from None
        refuse_newer(version, database)
        try:
            yield connection
        except duckdb.Error as error:
            # A changed or missing block shows only when it is read, and has no class of error.
            is_cut = isinstance(error, duckdb.IOException) and database.name in str(error)
            if not is_cut and "Corrupt database file" not in str(error):
                raise
            raise _damaged(database, error) from None


def blank_connection() -> duckdb.DuckDBPyConnection:
    """Connect to an empty database in memory, which works in UTC and shows no progress bar."""
    connection = duckdb.connect()
    connection.execute("SET TimeZone = 'UTC'")
    # Jupyter without ipywidgets has the bar off already, and refuses the setting.
    with suppress(duckdb.InvalidInputException):
        connection.execute("SET enable_progress_bar = false")
    return connection


def _damaged(database: Path, error: duckdb.Error) -> DamagedError:
    return DamagedError(
        f"{database} is damaged; `dzwp rebuild` makes it anew from the stored waves ({error})"
    )


def _attach(connection: duckdb.DuckDBPyConnection, database: str | Path) -> None:
    connection.execute(f"ATTACH {literal(database)} AS warehouse (READ_ONLY); USE warehouse")
