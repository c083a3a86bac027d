"""This module defines the interface of a source, and its tables of orders and sign-ups."""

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
    """A zone is an area that one depot serves. Its depot and its centre are (lat, lng) pairs."""

    name: str
    depot: tuple[float, float]
    centre: tuple[float, float]


class Source(Protocol):
    """A source supplies the zones, and the orders and sign-ups of each wave.

    Creating a source reads nothing. Files are read on first use, which may raise ``InputError``.
    """

    @property
    def description(self) -> str:
        """Return a short name for reports, which has no path and says if the data is synthetic."""

    @property
    def currency(self) -> str | None:
        """Return the currency of the orders' own pay, or None if the orders state none."""

    def summary(self) -> Mapping[str, int]:
        """Return counts of what was read and left out, keyed by phrases such as "stops read"."""

    def zones(self) -> Sequence[Zone]:
        """Return the zones, sorted by name."""

    def orders(self, wave: Wave) -> pl.DataFrame:
        """Return the wave's own orders, with the schema ``ORDERS``."""

    def sign_ups(self, wave: Wave) -> pl.DataFrame:
        """Return the wave's sign-ups, with the schema ``SIGN_UPS``."""

    def faults(self) -> list[str]:
        """Return messages about unreadable files and rejected rows. Other rows are still used."""


def plain_name(zone: str) -> str:
    """Return a zone's name with its case, spacing and Unicode form normalised."""
    return " ".join(unicodedata.normalize("NFKC", zone).casefold().split())
