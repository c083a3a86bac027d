"""This module versions stored data: its format by a number, and its inputs by a fingerprint."""

import hashlib
import json
from pathlib import Path
from typing import Any

import polars as pl

from warehouse.errors import WarehouseError

FORMAT_VERSION = 3


def refuse_newer(version: int, path: Path) -> None:
    """Raise ``WarehouseError`` if the format of ``path`` is newer than this release can read."""
    if version > FORMAT_VERSION:
        raise WarehouseError(
            f"{path} was written by a newer dzwp (format {version}; this one reads up to "
            f"{FORMAT_VERSION}). Upgrade dzwp to open it; nothing was changed."
        )


def mark_format(store: Path) -> None:
    """Create the empty file that records this release's format in a store.

    Call this before any write, so that an older release never finds newer files in a store that it
    has accepted.
    """
    if not (mark := store / f"format-{FORMAT_VERSION}").exists():
        store.mkdir(parents=True, exist_ok=True)
        mark.touch()


def refuse_newer_marks(store: Path) -> None:
    """Raise ``WarehouseError`` if a newer release has marked the store with its format."""
    for mark in store.glob("format-*"):
        if (number := mark.name.removeprefix("format-")).isdecimal():
            refuse_newer(int(number), store.parent)


def fingerprint(*parts: Any) -> str:
    """Return a digest of some inputs, which shows whether work on them has to be done again.

    The same values give the same digest in any process, and with any release of any library.
    """
    text = json.dumps(parts, default=_plain, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _plain(value: Any) -> Any:
    if isinstance(value, pl.DataFrame):
        return value.with_columns(pl.col(pl.Datetime).dt.epoch()).to_dict(as_series=False)
    return str(value)
