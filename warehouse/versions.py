"""The format version of stored data, and the steps that bring older data up to it."""

from collections.abc import Callable
from pathlib import Path

import polars as pl

from warehouse.errors import WarehouseError

Tables = dict[str, pl.DataFrame]

FORMAT_VERSION = 1

# MIGRATIONS[v] takes one stored file's tables from version v to v + 1. Files are migrated as
# they are read, so an upgrade that is interrupted loses nothing.
MIGRATIONS: dict[int, Callable[[Tables], Tables]] = {}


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


def migrate(tables: Tables, version: int) -> Tables:
    for step in range(version, FORMAT_VERSION):
        tables = MIGRATIONS[step](tables)
    return tables


def is_current(version: int) -> bool:
    return version == FORMAT_VERSION
