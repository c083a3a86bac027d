"""A stored file, which never changes, and the slot that it fills."""

from collections.abc import Iterable
from datetime import UTC, datetime

import polars as pl
from pydantic.dataclasses import dataclass

from warehouse.schema import filled, table_schemas

UNPUBLISHED = {"inputs": pl.String, "heard": pl.Int64}


@dataclass(frozen=True)
class Revision:
    """A row of ``publications``."""

    slot: str  # such as waves/base/20260304T0700Z, record/3 or studies/pool
    file: str = ""
    tables: tuple[str, ...] = ()
    revision: int = 0
    scenario: str | None = None
    wave: str | None = None
    starts_at: datetime | None = None
    issued_at: datetime | None = None
    part: int | None = None
    inputs: str | None = None  # a digest of what a wave was planned from
    heard: int | None = None  # the record's last entry among the events that it has taken in

    @property
    def place(self) -> dict[str, str | int]:
        """The column values that tell its rows from other slots'. A study has whole tables."""
        columns = {"scenario": self.scenario, "wave": self.wave, "part": self.part}
        return {column: value for column, value in columns.items() if value is not None}


Revisions = dict[str, Revision]  # by slot


def wave_slot(scenario: str, wave: str, starts_at: datetime) -> Revision:
    """A wave is known by its instant, as its local name can come to mean another."""
    slot = f"waves/{scenario}/{starts_at.astimezone(UTC):%Y%m%dT%H%MZ}"
    return Revision(slot, scenario=scenario, wave=wave, starts_at=starts_at)


def as_frame(revisions: Iterable[Revision]) -> pl.DataFrame:
    empty = pl.DataFrame(schema={**table_schemas()["publications"], **UNPUBLISHED})
    return filled(empty, map(vars, revisions))


def from_frame(rows: pl.DataFrame) -> Revisions:
    return {row["slot"]: Revision(**row) for row in rows.iter_rows(named=True)}
