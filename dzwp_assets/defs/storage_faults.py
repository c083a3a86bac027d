"""Saying plainly that Dagster's SQLite files have failed."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def explaining_storage_faults(home: Path) -> Iterator[None]:
    """Dagster wraps such a failure in errors that name neither the file nor a remedy."""
    try:
        yield
    except Exception as error:
        cause = next((c for c in _causes(error) if isinstance(c, sqlite3.Error)), None)
        if cause is None:
            raise
        raise OSError(
            f"Dagster's record of runs, in {home}, cannot be used: {cause}. If the disk is full, "
            "free some space; if the record is damaged, delete that folder, which holds no plans. "
            "Then run again."
        ) from None


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    # Dagster raises a step's error from its own wrapper of that error, which makes a cycle.
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__
