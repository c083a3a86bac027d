"""This package upgrades a workspace of an older format. No other package reads such formats.

The ledger is built in a scratch file and renamed into place. The old files are deleted after that,
and the old format's marker last of all, so the next command resumes an upgrade that was killed.
"""

import logging
import shutil
from datetime import datetime

from dzwp_assets.ledger.clock import utc_now
from dzwp_assets.ledger.database import LEDGER_FILE
from dzwp_assets.ledger.plans import sweep_plans
from dzwp_assets.upgrades import format_1, format_2
from dzwp_assets.upgrades.dagster_history import mask_quoted_cells
from dzwp_assets.upgrades.old_store import warehouse_format
from dzwp_assets.workspace import Workspace
from warehouse import versions
from warehouse.location import Folder
from warehouse.sql.schema import BASE
from warehouse.store.store import Store

_log = logging.getLogger("dzwp")


def open_upgraded(
    given: Folder = None, now: datetime | None = None, drop_damaged: bool = False
) -> Workspace:
    """Open a workspace, and upgrade it first if it has an older format.

    With ``drop_damaged``, an old file is given up if the old warehouse cannot replace it.
    """
    workspace = Workspace.open(given)
    store = workspace.store
    if _old_format(store):
        # A run of the older release holds this lock too, so it ends before its files are read.
        with store.planning(BASE):
            if version := _old_format(store):
                _upgrade(workspace, version, now or utc_now(), drop_damaged)
    return workspace


def _old_format(store: Store) -> int | None:
    """Return the format to upgrade from, or None if the workspace is current.

    This also detects an unfinished upgrade, and an old warehouse whose store is lost.
    """
    marked = [version for version in (1, 2) if (store.root / f"format-{version}").exists()]
    if (store.root / LEDGER_FILE).exists():
        return max(marked, default=None)
    if (store.root / format_2.MANIFEST).exists():
        return 2
    published = warehouse_format(store)
    if 1 in marked or published == 1 or format_1.stored_files(store):
        return 1
    return 2 if marked or published == 2 or (store.root / "record").is_dir() else None


def _upgrade(workspace: Workspace, version: int, now: datetime, drop_damaged: bool) -> None:
    # These are slow to import, and some commands on a current workspace do without them.
    from dzwp_assets.dispatch.run import Run
    from dzwp_assets.upgrades.conversion import build_ledger

    store = workspace.store
    with store.lock:
        (store.root / f"format-{version}").touch()
        versions.mark_format(store.root)
        if not workspace.ledger.path.exists():
            _log.warning("Upgrading %s from format %d", workspace.root, version)
            if version == 1:
                old = format_1.read_store(workspace, now)
            else:
                old = format_2.read_store(store, now, drop_damaged)
            build_ledger(workspace, old, now)
    Run(workspace, [], clock=lambda: now).publish(anew=True)
    mask_quoted_cells(workspace.dagster_home)
    _remove_old_files(workspace)
    _log.warning("%s is now at format %d", workspace.root, versions.FORMAT_VERSION)


def _remove_old_files(workspace: Workspace) -> None:
    store, ledger = workspace.store, workspace.ledger
    format_1.remove_files(store)
    format_2.remove_files(store)
    for cache in "inbox", "outlines":
        shutil.rmtree(workspace.root / "cache" / cache, ignore_errors=True)
    for scenario in sorted(store.root.glob("waves/*/")):
        sweep_plans(ledger, scenario.name)
    for folder in "streets", "studies":
        store.sweep(folder, set(ledger.column("SELECT file FROM datasets")))
    for version in 1, 2:
        (store.root / f"format-{version}").unlink(missing_ok=True)
