"""This module defines ``[pay_floor]``, and finds the rates that hold for a zone on a day."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Rate = Annotated[float, Field(ge=0, le=1e12, strict=True)]
_RATES = ("per_hour", "per_km", "per_route")


class _Rates(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    per_hour: Rate | None = None
    """The least pay for an hour, from leaving the depot to the route's end. Unset: no floor."""
    per_km: Rate | None = None
    """Added to that for each km. If it is set, mileage counts as pay toward the floor."""
    per_route: Rate | None = None
    """The least pay for a route, however short it is."""


class FloorRates(_Rates):
    """These rates replace the general ones in one zone, from one day on, or both."""

    zone: str | None = None
    since: date = Field(default=date.min, alias="from")


class PayFloorSettings(_Rates):
    """The section ``[pay_floor]`` sets the least that a driver earns, reached by a top-up."""

    over: Literal["route", "period"] = "route"
    """Top up each "route", or a driver's whole pay "period" when `dzwp pay close` ends it."""
    rates: tuple[FloorRates, ...] = ()
    """Other rates by zone or date: [{zone = "north", from = 2027-01-01, per_hour = 21.0}]."""

    def columns(self, zone: str, day: date) -> dict[str, Any]:
        """Return the floor as a zone-wave's row holds it.

        A later rate replaces an earlier one, and a zone's own replaces one for all zones.
        """
        in_force = (r for r in self.rates if r.zone in (None, zone) and r.since <= day)
        found: dict[str, Any] = {}
        for rates in self, *sorted(in_force, key=lambda r: (r.zone is not None, r.since)):
            found |= rates.model_dump(include={*_RATES}, exclude_none=True)
        if not any(found.values()):
            return {}
        return {f"floor_{name}": value for name, value in (found | {"over": self.over}).items()}

    @model_validator(mode="after")
    def _check_rates(self) -> Self:
        keys = [(rates.zone, rates.since) for rates in self.rates]
        if len(set(keys)) < len(keys):
            raise ValueError("two of its rates have the same zone and the same first day")
        if any(not rates.model_fields_set & {*_RATES} for rates in self.rates):
            raise ValueError("each of its rates needs per_hour, per_km or per_route")
        return self
