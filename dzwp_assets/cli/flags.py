"""This module turns a command's flags into the sections of dzwp.toml that they stand for."""

from collections.abc import Mapping
from typing import Any, TypeVar, get_args
from zoneinfo import ZoneInfo

from pydantic import BaseModel, TypeAdapter, ValidationError

from dzwp_assets.sources.inbox.rules import FLAGS
from dzwp_assets.sources.source import Zone
from dzwp_assets.workspace.calendar import TimeZoneName
from dzwp_assets.workspace.settings import Column, InboxSettings, LatLng, VehicleSettings
from solver import InputError
from solver.errors import explain

Section = TypeVar("Section", bound=BaseModel)


class _TimeZoneFlag(BaseModel):
    timezone: TimeZoneName


def from_flags(section: type[Section], flags: dict[str, Any]) -> Section:
    """Return a section of settings built from flags. An error names the flag at fault."""
    try:
        return section.model_validate(flags)
    except ValidationError as error:
        setting, finding = str(error.errors()[0]["loc"][0]), explain(error, flags)[0]
        flag = FLAGS.get(setting, setting).replace("_", "-")
        raise InputError(f"--{flag}:{finding.split(':', 1)[1]}") from None


def time_zone(name: str) -> ZoneInfo:
    """Return the time zone that --timezone names."""
    return ZoneInfo(from_flags(_TimeZoneFlag, {"timezone": name}).timezone)


def depot_zone(text: str) -> Zone:
    """Return the one zone of tables that are read outside a workspace, from --depot."""
    try:
        depot = TypeAdapter(LatLng).validate_python([part.strip() for part in text.split(",")])
    except ValidationError:
        raise InputError(
            f"--depot should be LAT,LNG in degrees, such as 34.007,-118.144, not {text!r}"
        ) from None
    return Zone("zone", depot, depot)


def inbox_settings(flags: dict[str, Any], base: InboxSettings | None = None) -> InboxSettings:
    """Return the inbox settings of ``base``, or the defaults, with the flags applied."""
    flags, values = dict(flags), (base or InboxSettings()).model_dump()
    columns: dict[str, list[str]] = {}
    for column, header in _pairs(flags.pop("column", ()), "column", "order_id=Booking Ref"):
        if column not in get_args(Column):
            raise InputError(f"--column: {column!r} is not one of {', '.join(get_args(Column))}")
        columns.setdefault(column, []).append(header)
    values["columns"] |= columns
    for vehicle, room in _pairs(flags.pop("capacity", ()), "capacity", "bike=40"):
        try:
            values["capacities"][vehicle] = float(room)
        except ValueError:
            raise InputError(f"--capacity: {room!r} is not a number") from None
    values["skip_statuses"] += tuple(flags.pop("skip_status", ()))
    return from_flags(InboxSettings, values | flags)


def vehicle_settings(
    texts: list[str], base: Mapping[str, VehicleSettings] = {}
) -> dict[str, VehicleSettings]:
    """Return the vehicles of ``base`` with the values of --vehicle applied."""
    vehicles = dict(base)
    for key, text in _pairs(texts, "vehicle", "bike.speed_kmh=15"):
        name, _, setting = key.rpartition(".")
        if not name or setting not in VehicleSettings.model_fields:
            known = ", ".join(VehicleSettings.model_fields)
            raise InputError(f"--vehicle: {key!r} should be a name, a dot and one of {known}")
        values = vehicles.get(name, VehicleSettings()).model_dump() | {setting: text}
        try:
            vehicles[name] = VehicleSettings.model_validate(values, strict=False)
        except ValidationError as error:
            raise InputError(f"--vehicle {name}.{explain(error, values)[0]}") from None
    return vehicles


def _pairs(texts: list[str], flag: str, example: str) -> list[tuple[str, str]]:
    if bad := [text for text in texts if "=" not in text]:
        raise InputError(f'--{flag} should look like "{example}", not {bad[0]!r}')
    return [(name.strip(), value.strip()) for name, value in (t.split("=", 1) for t in texts)]
