"""This module writes files atomically, so that a crash cannot leave one half written.

A new file or folder is no more widely readable than the folder that it is in, and a file that is
rewritten keeps its mode. So one `chmod` of a workspace decides who may read it.
"""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch file that replaces ``path`` if the block raises no error.

    The caller holds a lock on ``path``. The scratch name is fixed, so a killed writer's
    leftover is reused rather than piling up.
    """
    make_folder(path.parent)
    scratch = path.with_name(f".{path.name}.part")
    scratch.unlink(missing_ok=True)
    try:
        with naming(path):
            yield scratch
            _flush(scratch, os.O_RDWR)
        _take_permissions(scratch, path)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
    # A power cut could otherwise undo the rename. Not every system can flush a folder.
    with suppress(OSError):
        _flush(path.parent, os.O_RDONLY)


def make_folder(path: Path) -> None:
    """Create a folder and any missing parents, each with the permissions of its own parent."""
    if not path.is_dir():
        make_folder(path.parent)
        path.mkdir(path.parent.stat().st_mode & 0o777 | 0o700, exist_ok=True)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Add the file's name to a failed write's error, so that a full disk can be found."""
    try:
        yield
    except OSError as error:
        if error.errno and not error.filename:
            error.filename = str(path)
        raise


def _take_permissions(scratch: Path, path: Path) -> None:
    """Give a scratch file the permissions of the file that it replaces, or of its folder."""
    # Some file systems have no modes, and a user may not be in the old file's group.
    with suppress(PermissionError):
        if path.exists():
            old = path.stat()
            scratch.chmod(stat.S_IMODE(old.st_mode))
            if old.st_gid != scratch.stat().st_gid:
                os.chown(scratch, -1, old.st_gid)
        else:
            scratch.chmod(scratch.stat().st_mode & (path.parent.stat().st_mode | 0o600) & 0o777)


def _flush(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
