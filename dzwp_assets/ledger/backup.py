"""This module takes the ledger's snapshots, writes backup archives, and restores a snapshot."""

import os
import shutil
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date, datetime
from pathlib import Path

from dzwp_assets.ledger.database import LEDGER_FILE, Ledger, create_ledger
from dzwp_assets.ledger.entries import Decision, decision_entry, last_entry
from solver import InputError
from warehouse import query, versions
from warehouse.errors import DamagedError, WarehouseError
from warehouse.location import SETTINGS_FILE
from warehouse.store.files import make_folder, replacing
from warehouse.store.store import Store

_KEPT_SNAPSHOTS = 3
_STORED_FILES = """
SELECT file FROM plans WHERE file IS NOT NULL
UNION SELECT file FROM datasets UNION SELECT file FROM photos
"""


def has_snapshot(ledger: Ledger, day: date) -> bool:
    """Say whether a snapshot was taken on this day."""
    return any(path.stem.endswith(str(day)) for path in ledger.snapshots())


def take_snapshot(ledger: Ledger, day: date, kept: int = _KEPT_SNAPSHOTS) -> Path:
    """Copy the ledger to a new snapshot, check it, and keep only the ``kept`` newest ones."""
    with ledger.store.named_lock("snapshots"):
        older = ledger.snapshots()
        # The number orders them, since a wrong clock would give a wrong day.
        number = int(older[-1].name.split("-")[1]) + 1 if older else 1
        path = ledger.store.root / "snapshots" / f"ledger-{number:06}-{day}.sqlite"
        for leftover in path.parent.glob(".*"):
            leftover.unlink()
        with replacing(path) as scratch:
            ledger.copy_to(scratch)
            _check_copy(ledger, scratch)
        for old in [*older, path][:-kept]:
            old.unlink()
    return path


def write_backup(ledger: Ledger, target: Path) -> None:
    """Write an archive of the settings, the inbox and the store, as they were at one moment.

    It is a zip file if its name ends so, and otherwise a tar file compressed with gzip.
    """
    store, workspace = ledger.store, ledger.store.root.parent
    _refuse_target(target, workspace)
    with staging_folder(store) as staged:
        make_folder(staged / "store")
        # The inbox comes first. A row that the ledger has and the archive's inbox lacks would
        # be withdrawn, so nothing may be received in between.
        with store.named_lock("inbox"), store.lock:
            with suppress(FileNotFoundError):
                shutil.copytree(
                    workspace / "inbox", staged / "inbox", ignore_dangling_symlinks=True
                )
            shutil.copy2(workspace / SETTINGS_FILE, staged)
            ledger.copy_to(staged / "store" / LEDGER_FILE)
            for file in ledger.column(_STORED_FILES):
                _link(store.root / file, staged / "store" / file)
        versions.mark_format(staged / "store")
        _check_copy(ledger, staged / "store" / LEDGER_FILE)
        with replacing(target) as scratch:
            scratch.touch(0o600)
            _pack(staged, scratch, as_zip=target.suffix.lower() == ".zip")


@contextmanager
def staging_folder(store: Store) -> Iterator[Path]:
    """Yield an empty folder in which to put a backup together. A killed one's is deleted first."""
    folder = store.root.parent / ".backup"
    with store.named_lock("backup"):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(0o700)
        try:
            yield folder
        finally:
            shutil.rmtree(folder)


def replace_damaged_ledger(ledger: Ledger, now: datetime) -> Path | None:
    """Put the newest sound snapshot in the ledger's place, or else an empty ledger.

    Return that snapshot. The damaged file is set aside, and so is the warehouse, which still
    shows what was recorded since the snapshot.
    """
    store, shown = ledger.store, -1
    with suppress(WarehouseError):
        sql = "SELECT coalesce(max(entry), -1) FROM record"
        shown = query(sql, workspace=store.root.parent).item()
    with store.named_lock("snapshots"), store.lock:
        snapshot = next((s for s in reversed(ledger.snapshots()) if _is_sound(ledger, s)), None)
        for path in ledger.path, store.database:
            store.set_aside(path)
        ledger.close()
        with replacing(ledger.path) as scratch:
            shutil.copyfile(snapshot, scratch) if snapshot else create_ledger(store, scratch)
            restored = Ledger(store, scratch)
            # Numbers that people have seen must not come to mean other entries.
            number = max(shown, last_entry(restored)) + 1
            remark = f"from {snapshot.name}" if snapshot else "as an empty ledger"
            entry = decision_entry(Decision.RESTORE, now, remark=remark, entry=number)
            restored.insert("entries", [entry])
            restored.close()
            ledger.path.with_name(f"{LEDGER_FILE}-journal").unlink(missing_ok=True)
    return snapshot


def _is_sound(ledger: Ledger, copy: Path) -> bool:
    other = Ledger(ledger.store, copy)
    try:
        other.check()
    except DamagedError:
        return False
    finally:
        other.close()
    return True


def _check_copy(ledger: Ledger, copy: Path) -> None:
    """Check the copy rather than the ledger, so that writers need not wait for the check."""
    if not _is_sound(ledger, copy):
        ledger.check()
        raise OSError(f"the copy of {ledger.path} is damaged, though the ledger is not")


def _refuse_target(target: Path, workspace: Path) -> None:
    place = target.resolve()
    if any(place.is_relative_to(workspace.resolve() / own) for own in ("inbox", "store")):
        raise InputError(f"{target} is in the workspace's inbox or store; name a file elsewhere")
    if target.is_dir():
        raise InputError(f"{target} is a folder; name a file, such as {target / 'backup.tar.gz'}")
    if target.exists() and target.stat().st_size and SETTINGS_FILE not in _members(target):
        raise InputError(f"{target} exists and is not a backup, so it is left as it is")


def _members(archive: Path) -> list[str]:
    with suppress(tarfile.TarError, EOFError), tarfile.open(archive) as files:
        return [next(iter(files)).name]
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(archive) as zipped:
        return zipped.namelist()
    return []


def _link(path: Path, link: Path) -> None:
    """Hard-link a stored file, or else copy it. A link is safe, as the file never changes."""
    make_folder(link.parent)
    try:
        os.link(path, link)
    except OSError:
        shutil.copyfile(path, link)


def _pack(folder: Path, archive: Path, as_zip: bool) -> None:
    paths = {path.relative_to(folder).as_posix(): path for path in sorted(folder.rglob("*"))}
    if as_zip:
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as zipped:
            for name, path in paths.items():
                zipped.write(path, name)
    else:
        with tarfile.open(archive, "w:gz", compresslevel=3) as files:
            for name, path in paths.items():
                files.add(path, name, recursive=False)
