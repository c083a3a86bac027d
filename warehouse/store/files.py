"""Writing that a crash cannot leave half done."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Thread


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch file that becomes ``path`` if the block ends well.

    The caller holds a lock on ``path``. The scratch name is fixed, so a killed writer's
    leftover is reused rather than piling up.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.part")
    scratch.unlink(missing_ok=True)
    try:
        with naming(path):
            yield scratch
            _flush(scratch, os.O_RDWR)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
    # A power cut could otherwise undo the rename. Not every system can flush a folder.
    with suppress(OSError):
        _flush(path.parent, os.O_RDONLY)


@contextmanager
def freed_later(path: Path) -> Iterator[None]:
    """Freeing a large file takes a while, so one that the block replaces is freed by a thread."""
    # Windows cannot replace a file that is open.
    held = path.open("rb") if os.name == "posix" and path.exists() else None
    try:
        yield
    finally:
        if held:
            Thread(target=held.close).start()


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """A failed write names no file, so a full disk would not say which disk."""
    try:
        yield
    except OSError as error:
        if error.errno and not error.filename:
            error.filename = str(path)
        raise


def edition(path: Path) -> tuple[int, int, int]:
    """Differs once the file has been written or replaced."""
    status = path.stat()
    return status.st_ino, status.st_size, status.st_ctime_ns


def _flush(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
