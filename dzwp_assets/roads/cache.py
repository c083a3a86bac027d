"""Arrays on disk, named by what they were made from. Any of the files may be deleted."""

import os
import shutil
import time
import uuid
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import xxhash
from numpy.typing import NDArray

# Raise it when the same map and places would give other arrays.
_VERSION = 2
_KEPT_DAYS = 14

Arrays = dict[str, NDArray]


def key_of(*parts: object) -> str:
    plain = [part.tolist() if isinstance(part, np.ndarray) else part for part in parts]
    return xxhash.xxh3_128_hexdigest(repr([_VERSION, *plain]).encode())


def cached(folder: Path, key: str, compute: Callable[[], Arrays]) -> Arrays:
    """Needs no lock: a file appears whole, and whoever races to write it writes the same."""
    path = folder / f"{key}.npz"
    damaged = suppress(OSError, ValueError, EOFError, zipfile.BadZipFile)
    with damaged, path.open("rb") as file, np.load(file) as stored:
        return dict(stored)
    arrays = compute()
    folder.mkdir(parents=True, exist_ok=True)
    partial = folder / f"{uuid.uuid4().hex}.partial"
    try:
        with partial.open("wb") as output:
            np.savez(output, **arrays)  # type: ignore[arg-type]
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    return arrays


def mark_used(path: Path) -> None:
    with suppress(OSError):
        os.utime(path)


def prune(cache: Path) -> None:
    """Old answers go, so that a server's new map is heard; and graphs that are not in use."""
    for path in cache.glob("*/*"):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _KEPT_DAYS * 86_400:
                shutil.rmtree(path) if path.is_dir() else path.unlink()
