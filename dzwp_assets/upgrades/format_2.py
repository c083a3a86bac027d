"""This module reads a store of format 2, which had immutable files and a manifest of them."""

import hashlib
import logging
import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime

import xxhash
from pydantic import TypeAdapter

from dzwp_assets.ledger.database import Row
from dzwp_assets.upgrades.old_store import OldFile, OldStore, publications, recover
from warehouse.errors import DamagedError
from warehouse.sql.schema import BASE, REPLACED, Tables
from warehouse.store.bundles import read_bundle
from warehouse.store.store import Store

MANIFEST = "current.parquet"

_INBOX_FILES = "record/files"
_STORED_NAME = f"*.{'[0-9a-f]' * 16}.parquet"
_NEVER = datetime.min.replace(tzinfo=UTC)
_OLD_FILE = TypeAdapter(OldFile)
_GIVE_UP = "Restore it from a backup, or go on without it by `dzwp rebuild --drop-damaged`"

_Files = dict[str, OldFile]  # by slot

_log = logging.getLogger("dzwp")


def read_store(store: Store, now: datetime, drop_damaged: bool) -> OldStore:
    """Return the store's current files. The warehouse replaces any that is damaged or gone."""
    shown = _by_slot(publications(store, 2) or ())
    current, started_until = _read_manifest(store) or _without_manifest(store, shown, drop_damaged)
    if (waves := _unseen(current, shown, max(now, started_until))) and _is_as_published(store):
        _log.warning(
            "%s started before a new plan was published. The published plans stand, and "
            "the next run brings later waves up to date",
            ", ".join(waves),
        )
        others = {slot: old for slot, old in current.items() if not _is_dispatched(old)}
        current = others | {
            slot: current[slot] if slot in current and current[slot].file == old.file else old
            for slot, old in shown.items()
            if _is_dispatched(old)
        }
    files = _read_files(store, sorted(current.values(), key=_turn), shown, drop_damaged)
    return OldStore(files, True, started_until if started_until > _NEVER else None)


def remove_files(store: Store) -> None:
    """Delete the files that only this format has."""
    if (record := store.root / "record").exists():
        shutil.rmtree(record)
    for pattern in "*warehouse-copy*", f"*{MANIFEST}*":
        for path in store.root.glob(pattern):
            path.unlink()


def _turn(old: OldFile) -> tuple[bool, bool, int, str]:
    return not old.slot.startswith("record/"), old.slot == _INBOX_FILES, old.part or 0, old.slot


def _read_files(
    store: Store, files: Iterable[OldFile], shown: _Files, drop_damaged: bool
) -> Iterator[tuple[OldFile, Tables]]:
    has_lost_entries = False
    for old in files:
        assert old.file
        # Without its list of files, the ledger takes in the whole inbox again.
        if old.slot == _INBOX_FILES and has_lost_entries:
            continue
        path = store.root / old.file
        try:
            bundle, fault = read_bundle(path), f"{path} is missing"
        except DamagedError as error:
            bundle, fault = None, str(error)
        if bundle:
            yield old, bundle.tables
            continue
        is_shown = old.slot in shown and shown[old.slot].file == old.file
        tables = recover(store, old.tables, old.place) if is_shown else None
        if tables is None and not drop_damaged:
            raise DamagedError(f"{fault}, and the warehouse cannot replace it. {_GIVE_UP}")
        store.set_aside(path)
        if tables is None:
            _log.warning("%s, and is given up", fault)
            has_lost_entries |= old.slot.startswith("record/")
        else:
            _log.warning("%s; the warehouse's rows take its place", fault)
            yield old._replace(file=None), tables


def _by_slot(rows: Iterable[Row]) -> _Files:
    # The warehouse does not say which events a wave shows. Elsewhere, null means none.
    known = (row | {"heard": -1} if row.get("heard", 0) is None else row for row in rows)
    return {old.slot: old for old in map(_OLD_FILE.validate_python, known)}


def _read_manifest(store: Store) -> tuple[_Files, datetime] | None:
    with suppress(DamagedError):
        if found := read_bundle(store.root / MANIFEST):
            started_until = datetime.fromisoformat(found.notes["started_until"])
            return _by_slot(found.tables["revisions"].to_dicts()), started_until
    return None


def _without_manifest(store: Store, shown: _Files, drop_damaged: bool) -> tuple[_Files, datetime]:
    """Infer the manifest from what was published, or else from each slot's latest file."""
    if files := shown or _latest_files(store, drop_damaged):
        _log.warning("%s is damaged or missing; the upgrade does without", store.root / MANIFEST)
    last_run = max((old.issued_at for old in files.values() if old.issued_at), default=_NEVER)
    starts = (old.starts_at for old in files.values() if old.starts_at and old.scenario == BASE)
    return files, max((start for start in starts if start <= last_run), default=_NEVER)


def _latest_files(store: Store, drop_damaged: bool) -> _Files:
    found = []
    for folder in "record", "waves", "streets", "studies":
        for path in sorted((store.root / folder).rglob(_STORED_NAME)):
            try:
                bundle = read_bundle(path, only=())
            except DamagedError as error:
                if not drop_damaged:
                    raise DamagedError(f"{error}. {_GIVE_UP}") from None
                _log.warning("%s, and is given up", error)
                store.set_aside(path)
                continue
            # A file with no notes is from an upgrade that was killed.
            if bundle and bundle.notes:
                found.append(bundle.notes | {"file": path.relative_to(store.root).as_posix()})
    return _by_slot(sorted(found, key=lambda notes: notes["revision"]))


def _unseen(current: _Files, shown: _Files, now: datetime) -> list[str]:
    """Return the waves that started while their last change was committed but not published."""
    planned = (
        old
        for slot, old in current.items()
        if old.issued_at and old.starts_at and old.issued_at < old.starts_at
        if slot not in shown or shown[slot].file != old.file
    )
    dropped = (old for slot, old in shown.items() if slot not in current and old.issued_at)
    return [w.wave or "" for w in (*planned, *dropped) if w.starts_at and w.starts_at <= now]


def _is_dispatched(old: OldFile) -> bool:
    return old.scenario == BASE or (old.scenario or "").startswith(REPLACED)


def _is_as_published(store: Store) -> bool:
    """Say whether the warehouse is the very file that format 2 last published."""
    with suppress(FileNotFoundError), store.database.open("rb") as file:
        checksum = hashlib.file_digest(file, xxhash.xxh3_64).hexdigest()
        receipts = (store.root / "warehouse-receipts").read_text("ascii", "replace").split()
        return any(own.startswith("2-") and own.endswith(f":{checksum}") for own in receipts)
    return False
