"""Giving a workspace a long past: one really dispatched day, repeated under earlier dates."""

import shutil
import sqlite3
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from uuid import uuid4

import polars as pl
from warehouse.store.record import Record
from warehouse.store.revisions import Revision, wave_slot

from dzwp_assets.planning.search_cache import usable_cores
from dzwp_assets.sources.inbox.rows import IS_SIGN_UP, KEY
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Wave
from warehouse.schema import BASE
from warehouse.versions import Tables

# The tables that gain rows with each run, by file under Dagster's history folder.
_HISTORY = {
    "runs.db": ("runs", "run_tags"),
    "runs/index.db": ("event_logs", "asset_event_tags", "asset_check_executions"),
}
_ROW_IDS = {"id", "event_id", "evaluation_event_storage_id", "materialization_event_storage_id"}
_IDS_PER_RUN = 10_000


def repeat_waves(
    dispatched: Workspace, target: Workspace, waves: Sequence[Wave], heard: int | None = None
) -> None:
    """Store each of ``waves`` as a copy of the dispatched wave at the same time of day."""
    stored = dispatched.store.current().revisions.values()
    originals = {r.wave[11:]: (r, dispatched.store.read(r)) for r in stored if r.wave}

    def store(wave: Wave) -> Revision:
        original, tables = originals[wave.key[11:]]
        shift = wave.starts_at - tables["zone_waves"]["starts_at"][0]
        slot = replace(
            wave_slot(BASE, wave.key, wave.starts_at),
            issued_at=original.issued_at and original.issued_at + shift,
            inputs=original.inputs,
            heard=heard,
        )
        return target.store.write_file(slot, _moved(tables, wave, shift))

    target.store.commit([])
    with ThreadPoolExecutor(usable_cores()) as pool:
        target.store.commit(list(pool.map(store, waves)))


def repeat_record(dispatched: Workspace, target: Workspace, days: Sequence[date]) -> int:
    """Record the day's rows for each day, as from files since archived. Gives the last entry."""
    original, record = Record.open(dispatched.store).latest, Record.open(target.store)
    planned_day = dispatched.settings.calendar.start
    copies = (
        original.with_columns(
            pl.col(pl.Datetime(time_zone="*")) + (day - planned_day),
            pl.col("file", "wave").str.replace(str(planned_day), str(day)),
            version=_new_version(day),
            id=pl.when(IS_SIGN_UP).then("id").otherwise(_prefix(day) + pl.col("id")),
        ).with_columns(key=KEY)
        for day in days
    )
    record.with_entries(pl.concat(copies), record.files).save()
    return len(original) * len(days) - 1


def _prefix(day: date) -> pl.Expr:
    return pl.lit(f"{day:%y%j}")


def _new_version(day: date) -> pl.Expr:
    """A row of another day has other cells, and so another digest."""
    digest = pl.col("version").hash(day.toordinal())
    return pl.when(pl.col("version").is_not_null()).then(digest.cast(pl.String).str.head(16))


def _moved(tables: Tables, wave: Wave, shift: timedelta) -> Tables:
    renamed = _prefix(wave.day) + pl.element()
    changes = {
        "day": pl.lit(wave.day),
        "version": _new_version(wave.day),
        "first_wave": pl.lit(wave.key),
        "order_id": _prefix(wave.day) + pl.col("order_id"),
        "order_ids": pl.col("order_ids").list.eval(renamed),
        "routes": pl.col("routes").list.eval(
            pl.element().struct.with_fields(pl.field("order_ids").list.eval(renamed))
        ),
    }
    return {
        name: rows.with_columns(
            pl.col(pl.Datetime(time_zone="*")) + shift,
            **{column: changes[column] for column in rows.columns if column in changes},
        )
        for name, rows in tables.items()
    }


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
