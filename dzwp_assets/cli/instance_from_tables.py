"""A zone-wave outside any workspace: two tables, and flags in place of dzwp.toml."""

from pathlib import Path
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

import polars as pl
from pydantic import BaseModel, TypeAdapter, ValidationError

from dzwp_assets.dispatch.instances import build_instance
from dzwp_assets.sources.inbox.single import read_wave_tables
from dzwp_assets.workspace.calendar import TimeZoneName
from dzwp_assets.workspace.settings import DispatchSettings, InboxSettings, LatLng
from solver import InputError, Instance
from solver.errors import explain

Section = TypeVar("Section", bound=BaseModel)


class _Clock(BaseModel):
    timezone: TimeZoneName


def read_queue(
    orders: Path,
    drivers: Path,
    depot: str,
    terms: dict[str, Any],
    reading: dict[str, Any],
    timezone: str,
) -> Instance:
    """An instance whose drivers are the sign-up queue. Those who ask a bonus come last."""
    lat, lng = _parse_depot(depot)
    dispatch, inbox = _from_flags(DispatchSettings, terms), _from_flags(InboxSettings, reading)
    zone = ZoneInfo(_from_flags(_Clock, {"timezone": timezone}).timezone)
    order_rows, sign_ups = read_wave_tables(orders, drivers, (lat, lng), inbox, zone)
    order_rows = order_rows.with_columns(
        pl.col("service_minutes").fill_null(dispatch.service_minutes)
    )
    queue = sign_ups.sort(pl.col("bonus") > 0, maintain_order=True).with_columns(
        pl.col("max_minutes").fill_null(pl.lit(dispatch.max_minutes, pl.Float64))
    )
    zone_wave = {"zone": orders.name, "depot_lat": lat, "depot_lng": lng, "carry_over": 0.0}
    instance = build_instance(
        zone_wave | dispatch.columns(), order_rows.to_dicts(), queue.to_dicts()
    )
    return instance.model_copy(update={"name": orders.stem})


def _parse_depot(text: str) -> tuple[float, float]:
    try:
        return TypeAdapter(LatLng).validate_python([part.strip() for part in text.split(",")])
    except ValidationError:
        raise InputError(
            f"--depot should be LAT,LNG in degrees, such as 34.007,-118.144, not {text!r}"
        ) from None


def _from_flags(section: type[Section], flags: dict[str, Any]) -> Section:
    try:
        return section.model_validate(flags)
    except ValidationError as error:
        name, cause = explain(error, flags)[0].split(":", 1)
        raise InputError(f"--{name.replace('_', '-')}:{cause}") from None
