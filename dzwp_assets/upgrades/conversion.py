"""This module builds the ledger from the files of an older store."""

import json
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import datetime, timedelta
from pathlib import Path

import polars as pl

from dzwp_assets.dispatch.record import save_states, settle_orders, settle_sign_ups
from dzwp_assets.ledger.database import AMONG, Ledger, create_ledger
from dzwp_assets.ledger.orders import load_histories, order_key
from dzwp_assets.ledger.plans import Plan, write_plan_file
from dzwp_assets.upgrades.missing_entries import MissingEntries
from dzwp_assets.upgrades.old_store import OldFile, OldStore
from dzwp_assets.upgrades.real_waves import RealWaves
from dzwp_assets.workspace import Workspace
from warehouse.sql.schema import BASE, Tables
from warehouse.store.files import replacing
from warehouse.store.store import Store

_LEDGER_TABLES = {"record": "entries", "customers": "customers", "inbox_files": "inbox_files"}
# The scratch file counts only once it is renamed, so it needs no journal.
_PRAGMAS = ("journal_mode = OFF", "synchronous = OFF", "cache_size = -200000")
_NOTICES_LAST = timedelta(days=3)  # for so long, format 2 showed a notice about an event
_BATCH = 2_000
_ORDER_IDS = """
SELECT DISTINCT key FROM entries INDEXED BY entries_by_key
WHERE key > ? AND key < 'order!' ORDER BY key LIMIT ?
"""
_UNKNOWN_ORDERS = """
SELECT DISTINCT id FROM entries WHERE kind = 'event' AND status = 'accepted' AND starts_at IS NULL
    AND id NOT IN (SELECT order_id FROM orders)
"""
_QUEUES = """
SELECT starts_at, json_group_array(DISTINCT id) AS ids FROM entries
WHERE starts_at IS NOT NULL AND id IS NOT NULL
    AND (kind = 'driver' OR kind = 'event' AND status = 'accepted')
GROUP BY starts_at
"""


def build_ledger(workspace: Workspace, old: OldStore, now: datetime) -> None:
    """Put a ledger in place that holds all of an older store. The caller holds the store's lock."""
    store = workspace.store
    mode = _narrowest_mode(store)
    with replacing(workspace.ledger.path) as scratch:
        scratch.touch(mode)
        create_ledger(store, scratch)
        with closing(Ledger(store, scratch)) as ledger:
            for pragma in _PRAGMAS:
                ledger.rows(f"PRAGMA {pragma}")
            with ledger.writing():
                _fill(ledger, old, workspace.is_live, now)
            for path in _written_files(ledger):
                with suppress(PermissionError):
                    path.chmod(path.stat().st_mode & mode)


def _fill(ledger: Ledger, old: OldStore, is_live: bool, now: datetime) -> None:
    now = max(now, old.started_until or now)
    missing = MissingEntries(ledger, old, now)
    waves = RealWaves(ledger, missing, now)
    for file, tables in old.files:
        if file.slot.startswith("record/"):
            _copy_rows(ledger, tables)
        elif not file.wave:
            name = file.file or ledger.store.write(file.slot, tables)
            ledger.insert("datasets", [{"slot": file.slot, "file": name, "inputs": file.inputs}])
        elif file.issued_at or (is_live and file.scenario == BASE and _is_from_inbox(tables)):
            assert file.starts_at
            issued_at = file.issued_at or min(now, file.starts_at)
            _add_plan(ledger, file._replace(issued_at=issued_at, inputs=None), tables)
            waves.add(file, tables)
        else:
            _add_plan(ledger, file, tables)
    missing.add_renamed()
    _derive_states(ledger)
    ledger.execute("UPDATE clock SET latest = ?", old.started_until)
    ledger.execute("UPDATE parts SET reported = version")
    sql = f"UPDATE attempts SET is_imported = 0 WHERE order_id {AMONG}"
    ledger.execute(sql, waves.with_new_events)
    settle_orders(ledger, waves.with_new_events, now)
    received = "SELECT received_at FROM entries e WHERE e.entry = event_notices.entry"
    sql = f"UPDATE event_notices SET dismissed = 1 WHERE ({received}) <= ?"
    ledger.execute(sql, now - _NOTICES_LAST)


def _is_from_inbox(tables: Tables) -> bool:
    """Tell a real wave from one that was simulated before the source was changed."""
    return not tables["zone_waves"]["source"].str.contains("simulated").any()


def _copy_rows(ledger: Ledger, tables: Tables) -> None:
    for name, rows in tables.items():
        filled = (column for column in rows if column.null_count() < len(rows))
        rows = pl.DataFrame(filled).with_columns(pl.col(pl.Datetime).dt.epoch("us"))
        ledger.insert(_LEDGER_TABLES[name], rows.iter_rows(named=True))


def _add_plan(ledger: Ledger, old: OldFile, tables: Tables) -> None:
    assert old.scenario and old.starts_at and old.wave
    file = old.file or write_plan_file(ledger, old.scenario, old.starts_at, tables)
    plan = Plan(
        old.scenario, old.starts_at, old.wave, file, old.inputs, old.issued_at, old.revision
    )
    ledger.insert("plans", [plan._asdict() | {"is_current": True}])


def _derive_states(ledger: Ledger) -> None:
    """Store each sign-up and each order's state. Attempts keep the outcomes that were stored."""
    for queue in ledger.rows(_QUEUES):
        settle_sign_ups(ledger, queue["starts_at"], json.loads(queue["ids"]))
    last = order_key("")
    while keys := ledger.column(_ORDER_IDS, last, _BATCH):
        ids, last = [key.removeprefix(order_key("")) for key in keys], keys[-1]
        save_states(ledger, load_histories(ledger, ids))
    save_states(ledger, load_histories(ledger, ledger.column(_UNKNOWN_ORDERS)))


def _narrowest_mode(store: Store) -> int:
    """Return a file mode that is no more permissive than the old files and folders were."""
    mode, stored = 0o666, ("current.parquet", "record", "record/*", "waves", "waves/base/*")
    paths = (path for pattern in (*stored, "waves/base") for path in store.root.glob(pattern))
    for path in store.database, *paths:
        with suppress(FileNotFoundError):
            mode &= path.stat().st_mode
    return mode | 0o600


def _written_files(ledger: Ledger) -> Iterator[Path]:
    """Yield the files that the upgrade may have written beside the ledger."""
    root = ledger.store.root
    named = ledger.column("SELECT file FROM plans UNION SELECT file FROM datasets")
    yield from (root / file for file in named)
    yield from (path for path in root.glob("damaged/*") if path.is_file())
