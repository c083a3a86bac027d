"""This module gives a workspace a long past, by copying one dispatched day to earlier dates."""

import shutil
import sqlite3
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path
from uuid import uuid4

import polars as pl

from dzwp_assets.ledger.database import PART_ENTRIES
from dzwp_assets.ledger.plans import Plan, current_plans, write_plan_file
from dzwp_assets.planning.search_cache import usable_cores
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Wave
from warehouse.sql.schema import BASE, Tables

# The tables that gain rows with each run, by file under Dagster's history folder.
_HISTORY = {
    "runs.db": ("runs", "run_tags"),
    "runs/index.db": ("event_logs", "asset_event_tags", "asset_check_executions"),
}
_ROW_IDS = {"id", "event_id", "evaluation_event_storage_id", "materialization_event_storage_id"}
_IDS_PER_RUN = 10_000

# The ledger's tables that gain rows with each day. In the dispatched day, all its dates and order
# ids have that day's date as text, so one replacement moves them.
_DAILY = (
    *("entries", "orders", "sign_ups", "plans", "zone_waves", "queues", "deferrals", "routes"),
    *("attempts", "route_revisions", "revision_stops", "pay_entries"),
)
_DATED = {"id", "order_id", "wave", "day", "file", "key"}
_NUMBERED = {
    "entries": ("entry", "first_entry", "after_entry", "drop_out", "target"),
    "routes": ("route", "paid_route"),
    "attempts": ("attempt",),
    "route_revisions": ("number",),
}
_VERSION = "substr({}, 1, 12) || printf('%04x', :copy)"  # other cells have another digest
_OWN_VERSION = _VERSION.format("""json_extract("order", '$.version')""")
_ORDER = f"""json_replace(replace("order", :old, :new), '$.version', {_OWN_VERSION})"""
_KEY = """CASE kind
    WHEN 'driver' THEN printf('driver %d %s', (starts_at + :shift) / 1000000, id)
    WHEN 'event' THEN printf('%s %d 0 %s', event, (at + :shift) / 1000, id)
    ELSE key END"""
_MOVED = {
    ("entries", "key"): f"replace({_KEY}, :old, :new)",
    ("entries", "version"): _VERSION.format("version"),
    ("plans", "file"): "NULL",
    (
        "attempts",
        "order",
    ): _ORDER,
    ("pay_entries", "number"): "number + :copy * :pay_entries",
    ("pay_entries", "reverses"): "reverses + :copy * :pay_entries",
}
_PARTS = f"""
INSERT INTO parts (slot, version, reported) SELECT slot, 'aged', 'aged' FROM (
    SELECT DISTINCT 'record/' || (entry / {PART_ENTRIES}) AS slot FROM entries
    UNION SELECT DISTINCT 'orders/' || (first_entry / {PART_ENTRIES}) FROM orders
    UNION SELECT 'waves/base/' || starts_at FROM plans
    UNION SELECT 'pay/' || substr(wave, 1, 10) FROM plans
)
"""


def repeat_ledger(dispatched: Workspace, target: Workspace, days: Sequence[date]) -> None:
    """Fill an empty ledger with a real day's rows for each day. Their plans have no files yet."""
    planned_day = dispatched.settings.calendar.start
    target.ledger.check()
    target.ledger.close()
    with closing(sqlite3.connect(target.ledger.path, isolation_level=None)) as database:
        database.execute("ATTACH ? AS day", [str(dispatched.ledger.path)])
        database.execute("PRAGMA main.journal_mode = OFF")
        database.execute("PRAGMA main.synchronous = OFF")
        database.execute(f"PRAGMA threads = {usable_cores()}")
        # Indexes are much quicker to build at the end, and triggers would run for every row.
        sql = "SELECT type, name, sql FROM sqlite_schema WHERE type != 'table' AND sql NOT NULL"
        extras = database.execute(sql).fetchall()
        for kind, name, _ in extras:
            database.execute(f"DROP {kind} main.{name}")
        sql = "SELECT max(rowid) - min(rowid) + 1 FROM day.{}"
        sizes = {
            t: database.execute(sql.format(t)).fetchone()[0] for t in (*_NUMBERED, "pay_entries")
        }
        copies = [
            {"copy": n, "old": str(planned_day), "new": str(day)}
            | {"shift": (day - planned_day) // timedelta(microseconds=1), **sizes}
            for n, day in enumerate(days)
        ]
        database.execute("BEGIN")
        for table in _DAILY:
            columns = database.execute("SELECT name, type FROM pragma_table_info(?)", [table])
            cells = ", ".join(_moved_cell(table, *column) for column in columns.fetchall())
            database.executemany(
                f"INSERT INTO main.{table} SELECT {cells} FROM day.{table}", copies
            )
        for sql in _PARTS, *(sql for *_, sql in extras):
            database.execute(sql)
        database.execute("COMMIT")


def _moved_cell(table: str, column: str, kind: str) -> str:
    """Return the SQL for a column's value in a copy of a day."""
    if (table, column) in _MOVED:
        return _MOVED[table, column]
    for numbered, columns in _NUMBERED.items():
        if column in columns:
            return f"{column} + :copy * :{numbered}"
    if kind == "JSON" or column in _DATED:
        return f'replace("{column}", :old, :new)'
    return f'"{column}" + :shift' if kind == "MOMENT" else f'"{column}"'


def repeat_waves(dispatched: Workspace, target: Workspace, waves: Sequence[Wave]) -> None:
    """Give each wave a copy of the plan of the dispatched wave at the same time of day."""
    ledger, stored = target.ledger, current_plans(dispatched.ledger).values()
    originals = {p.wave[11:]: (p, dispatched.store.read(p.file)) for p in stored if p.file}

    def copy(wave: Wave) -> Plan:
        plan, tables = originals[wave.key[11:]]
        file = write_plan_file(ledger, BASE, wave.starts_at, _moved(tables, plan, wave))
        issued_at = plan.issued_at and plan.issued_at + (wave.starts_at - plan.starts_at)
        return Plan(BASE, *wave, file, plan.inputs, issued_at, plan.revision)

    ledger.check()  # A new workspace gets its ledger before it has a plan's file.
    with ThreadPoolExecutor(usable_cores()) as pool:
        plans = [plan._asdict() | {"is_current": True} for plan in pool.map(copy, waves)]
    ledger.insert("plans", plans, "scenario, starts_at, revision")
    ledger.execute("UPDATE parts SET reported = version")


def _moved(tables: Tables, plan: Plan, wave: Wave) -> Tables:
    def renamed(ids: pl.Expr) -> pl.Expr:
        return pl.lit(str(wave.day)) + ids.str.strip_prefix(plan.wave[:10])

    each = renamed(pl.element())
    changes = {
        "day": pl.lit(wave.day),
        "first_wave": pl.lit(wave.key),
        "order_id": renamed(pl.col("order_id")),
        "order_ids": pl.col("order_ids").list.eval(each),
        "routes": pl.col("routes").list.eval(
            pl.element().struct.with_fields(pl.field("order_ids").list.eval(each))
        ),
    }
    return {
        name: rows.with_columns(
            pl.col(pl.Datetime(time_zone="*")) + (wave.starts_at - plan.starts_at),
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
    """Copy the tables' rows several times. Each copy gets its own row ids and replaced texts."""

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
