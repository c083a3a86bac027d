"""Giving a workspace a long past: one really dispatched day, repeated under earlier dates."""

import shutil
import sqlite3
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date
from pathlib import Path
from uuid import uuid4

import polars as pl
from warehouse.layout import BASE, wave_file

from dzwp_assets.dispatch.cores import usable_cores
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Wave
from warehouse.store.bundles import Bundle, write_bundle

# The tables that gain rows with each run, by file under Dagster's history folder.
_HISTORY = {
    "runs.db": ("runs", "run_tags"),
    "runs/index.db": ("event_logs", "asset_event_tags", "asset_check_executions"),
}
_ROW_IDS = {"id", "event_id", "evaluation_event_storage_id", "materialization_event_storage_id"}
_IDS_PER_RUN = 10_000


def repeat_waves(dispatched: Workspace, target: Workspace, waves: Sequence[Wave]) -> None:
    """Store each of ``waves`` as a copy of the dispatched wave at the same time of day."""
    keys = dispatched.store.sealed_waves(BASE)
    originals = {key[11:]: dispatched.store.sealed(BASE, key) for key in keys}

    def store(wave: Wave) -> None:
        original = originals[wave.key[11:]]
        assert original is not None
        path = target.store.root / wave_file(BASE, wave.key)
        write_bundle(path, _moved(original, wave), durable=False)

    with ThreadPoolExecutor(usable_cores()) as pool:
        list(pool.map(store, waves))


def _moved(bundle: Bundle, wave: Wave) -> Bundle:
    shift = wave.starts_at - bundle.tables["zone_waves"]["starts_at"][0]
    prefix = pl.lit(f"{wave.day:%y%j}")
    renamed = prefix + pl.element()
    changes = {
        **{name: pl.col(name) + shift for name in ("starts_at", "placed_at", "signed_up_at")},
        "day": pl.lit(wave.day),
        "first_wave": pl.lit(wave.key),
        "order_id": prefix + pl.col("order_id"),
        "order_ids": pl.col("order_ids").list.eval(renamed),
        "routes": pl.col("routes").list.eval(
            pl.element().struct.with_fields(pl.field("order_ids").list.eval(renamed))
        ),
    }
    tables = {
        name: rows.with_columns(**{c: changes[c] for c in rows.columns if c in changes})
        for name, rows in bundle.tables.items()
    }
    return Bundle(tables, bundle.notes)


def repeat_run(dispatched: Workspace, target: Workspace, days: Sequence[date]) -> None:
    """Record the one run of ``dispatched`` for each day. Dagster's API would take hours."""
    source, history = dispatched.dagster_home / "history", target.dagster_home / "history"
    [log] = source.glob("runs/*-*.db")
    planned_day = str(dispatched.settings.calendar.start)
    copies = [{log.stem: str(uuid4()), planned_day: str(day)} for day in days]
    for file, tables in _HISTORY.items():
        _copy_rows(source / file, history / file, tables, copies)
    for texts in copies:
        own_log = Path(shutil.copy(log, history / "runs" / f"{texts[log.stem]}.db"))
        with closing(sqlite3.connect(own_log)) as database, database:
            database.execute("DELETE FROM event_logs")
        _copy_rows(log, own_log, ["event_logs"], [texts])


def _copy_rows(
    source: Path, target: Path, tables: Sequence[str], copies: Sequence[Mapping[str, str]]
) -> None:
    """Each copy has row ids of its own, and its own texts in place of the original's."""

    def moved(column: str, cell: object, number: int) -> object:
        if column in _ROW_IDS and isinstance(cell, int):
            return cell + number * _IDS_PER_RUN
        for old, new in copies[number].items():
            cell = cell.replace(old, new) if isinstance(cell, str) else cell
        return cell

    with closing(sqlite3.connect(source)) as old, closing(sqlite3.connect(target)) as new, new:
        old.row_factory = sqlite3.Row
        for table in tables:
            rows = [dict(row) for row in old.execute(f"SELECT * FROM {table}")]
            new.executemany(
                f"INSERT INTO {table} VALUES ({', '.join('?' * len(rows[0]))})",
                (
                    [moved(column, cell, number) for column, cell in row.items()]
                    for number in range(len(copies))
                    for row in rows
                ),
            )
