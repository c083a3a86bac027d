"""The format version of stored data."""

import hashlib
import json
from pathlib import Path
from typing import Any

import polars as pl

from warehouse.errors import WarehouseError

FORMAT_VERSION = 3


def refuse_newer(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise WarehouseError(
            f"{path} was written by a newer dzwp (format {version}; this one reads up to "
            f"{FORMAT_VERSION}). Upgrade dzwp to open it; nothing was changed."
        )


def mark_format(store: Path) -> None:
    """Before any write, so that an older release never finds newer files in a store it accepted."""
    if not (mark := store / f"format-{FORMAT_VERSION}").exists():
        store.mkdir(parents=True, exist_ok=True)
        mark.touch()


def refuse_newer_marks(store: Path) -> None:
    for mark in store.glob("format-*"):
        if (number := mark.name.removeprefix("format-")).isdecimal():
            refuse_newer(int(number), store.parent)


def fingerprint(*parts: Any) -> str:
    """The same for the same values, in any process and any release of any library."""
    text = json.dumps(parts, default=_plain, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _plain(value: Any) -> Any:
    if isinstance(value, pl.DataFrame):
        return value.with_columns(pl.col(pl.Datetime).dt.epoch()).to_dict(as_series=False)
    return str(value)
