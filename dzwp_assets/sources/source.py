"""What every source gives the pipeline."""

import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import polars as pl

from dzwp_assets.workspace.calendar import Wave

_MOMENT = pl.Datetime("us", "UTC")

ORDERS = pl.Schema(
    {
        "zone": pl.String(),
        "order_id": pl.String(),  # unique across zones and waves
        "lat": pl.Float64(),
        "lng": pl.Float64(),
        "size": pl.Float64(),
        "pay": pl.Float64(),  # null: the zone's pay rate × size
        "service_minutes": pl.Float64(),  # null: the zone's setting
        "placed_at": _MOMENT,  # may be null; rows are then taken as placed in their order
        "earliest": _MOMENT,  # service begins between these two; either may be null
        "latest": _MOMENT,
        "weight": pl.Float64(),
        "skills": pl.String(),  # with commas between them; null: none
        "pinned_driver": pl.String(),  # the only driver who may take it; null: any
        "refusal": pl.String(),  # why no vehicle can ever carry it; null for all others
    }
)
SIGN_UPS = pl.Schema(
    {
        "zone": pl.String(),
        "driver_id": pl.String(),  # unique within a wave, and lasting across waves
        "capacity": pl.Float64(),
        "signed_up_at": _MOMENT,
        "bonus": pl.Float64(),  # above 0: comes only for this bonus
        "max_minutes": pl.Float64(),  # null: the zone's setting
        "max_weight": pl.Float64(),  # null: no limit
        "skills": pl.String(),
        "available_from": _MOMENT,  # null: the wave's start
        "available_until": _MOMENT,  # null: no limit
        "vehicle": pl.String(),  # the name of its type; may be null
        "max_stops": pl.Int64(),  # null: no limit
        "cost_per_km": pl.Float64(),  # these three are the zone's if they are null
        "profile": pl.String(),
        "speed_kmh": pl.Float64(),
    }
)


class Zone(NamedTuple):
    name: str
    depot: tuple[float, float]
    centre: tuple[float, float]


class Source(Protocol):
    """Constructing one is free; files are read on first use, and raise ``InputError`` then."""

    @property
    def description(self) -> str:
        """A short name for reports, with no path. It says so if the data is synthetic."""

    @property
    def currency(self) -> str | None:
        """That of the orders' own pay, if it is stated."""

    def summary(self) -> Mapping[str, int]:
        """Counts of what was read and what was left out, by a phrase such as "stops"."""

    def zones(self) -> Sequence[Zone]: ...

    def orders(self, wave: Wave) -> pl.DataFrame:
        """The wave's own orders, as ``ORDERS``."""

    def sign_ups(self, wave: Wave) -> pl.DataFrame:
        """The wave's sign-ups, as ``SIGN_UPS``."""

    def faults(self) -> list[str]:
        """The files that cannot be read and the rows that are rejected. The rest goes ahead."""


def plain_name(zone: str) -> str:
    """The same for a zone's name in any case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", zone).casefold().split())
