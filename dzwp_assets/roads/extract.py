"""This module identifies an OpenStreetMap extract by its content."""

import hashlib
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from dzwp_assets.roads.cache import Arrays, cached, key_of
from solver import InputError


class Extract(NamedTuple):
    """An extract is an OpenStreetMap file, with the SHA-256 digest of its content."""

    path: Path
    stamp: str  # changes whenever the file is written
    digest: str

    @classmethod
    def at(cls, path: Path, cache: Path) -> Self:
        """Return the extract at ``path``. The file is hashed only if its digest is not cached."""
        stamp = _stamp(path)
        return cls(path, stamp, str(cached(cache / "digests", stamp, lambda: _hash(path))["sha"]))

    def require_unchanged(self) -> None:
        """Raise ``InputError`` if the file has been written since it was hashed.

        Otherwise what was read from the new file would be cached under the old digest.
        """
        if _stamp(self.path) != self.stamp:
            raise InputError(f"{self.path}: the extract changed while it was read; try again")

    def damaged(self, cause: str) -> InputError:
        """Return the error that says that this extract cannot be parsed."""
        return InputError(
            f"{self.path}: damaged, or not an OpenStreetMap extract ({' '.join(cause.split())})"
        )


def _stamp(path: Path) -> str:
    if not path.is_file():
        raise InputError(f"{path}: no such extract")
    status = path.stat()
    return key_of(str(path), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def _hash(path: Path) -> Arrays:
    try:
        with path.open("rb") as file:
            return {"sha": np.array(hashlib.file_digest(file, "sha256").hexdigest())}
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
