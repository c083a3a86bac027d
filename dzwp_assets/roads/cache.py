"""This module caches arrays on disk under a hash of their inputs. Any file may be deleted."""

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
    """Return a cache key for these inputs."""
    plain = [part.tolist() if isinstance(part, np.ndarray) else part for part in parts]
    return xxhash.xxh3_128_hexdigest(repr([_VERSION, *plain]).encode())


def cached(folder: Path, key: str, compute: Callable[[], Arrays]) -> Arrays:
    """Return the arrays stored under ``key``, and compute them first if absent or damaged.

    No lock is needed: a file is renamed into place, and concurrent writers write the same content.
    """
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
    """Update a path's modification time, so that ``prune`` keeps it."""
    with suppress(OSError):
        os.utime(path)


def prune(cache: Path) -> None:
    """Delete old answers, so that a server's new map takes effect, and graphs long unused."""
    for path in cache.glob("*/*"):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _KEPT_DAYS * 86_400:
                shutil.rmtree(path) if path.is_dir() else path.unlink()
