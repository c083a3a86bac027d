"""This module turns a zone-wave's rows into the solver's instance."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from dzwp_assets.planning.travel import straight_speed
from dzwp_assets.planning.zone_legs import ZoneLegs
from solver import Instance
from warehouse.sql.rows import Driver, Order, TravelMode, ZonePlan, ZoneWave

Cells = Mapping[str, Any]  # by column

_RATES = ("pay_rate", "cost_per_km", "detour_factor", "speed_kmh", "speed_gain", "carry_over")
_TERMS = (*_RATES, "return_to_depot", "one_driver_per_door")
_FLOORS = {
    "hourly_floor": "floor_per_hour",
    "km_floor": "floor_per_km",
    "route_floor": "floor_per_route",
}
# With road legs, these terms of straight lines must not count again.
_OFF_STRAIGHT_LINES = {"detour_factor": 1.0, "speed_kmh": None, "speed_gain": 0.0}


def build_instance(
    zone_wave: Cells,
    orders: Iterable[Cells],
    drivers: Iterable[Cells],
    legs: ZoneLegs | None = None,
) -> Instance:
    """Return the instance for a zone-wave, its orders and its drivers, given as dicts.

    Raise an ``InputError`` that names the zone if the solver refuses the instance.
    """
    start, drivers = zone_wave["starts_at"], list(drivers)
    document: dict[str, Any] = {
        "depot": {"lat": zone_wave["depot_lat"], "lng": zone_wave["depot_lng"]},
        "orders": [_order(order, start) for order in orders],
        "drivers": [_driver(driver, start) for driver in drivers],
    } | _pick(zone_wave, *_TERMS)
    document |= {name: zone_wave[name] or 0.0 for name in ("door_minutes", "margin_minutes")}
    document["hourly_target"] = zone_wave["hourly_target"]
    if zone_wave.get("floor_over") == "route":
        document |= {field: zone_wave[column] for field, column in _FLOORS.items()}
    modes = [TravelMode(driver["profile"], driver["speed_kmh"]) for driver in drivers]
    if legs:
        document = on_legs(document, modes, legs)
    else:
        speeds = {mode: straight_speed(zone_wave, mode) for mode in modes}
        document = _with_profiles(document, modes, speeds)
    return Instance.from_dict(document, source=f"zone {zone_wave['zone']}")


def on_legs(document: Cells, modes: Sequence[TravelMode], legs: ZoneLegs) -> dict[str, Any]:
    """Put an instance's JSON on road legs. ``modes`` has one for each of its drivers."""
    ids = [order["id"] for order in document["orders"]]
    matrices = {mode: legs.matrices(ids, mode) for mode in set(modes)}
    return _with_profiles({**document, **_OFF_STRAIGHT_LINES}, modes, matrices)


def _with_profiles(
    document: Cells, modes: Sequence[TravelMode], fields: Mapping[TravelMode, Cells]
) -> dict[str, Any]:
    """Give each mode a profile with its ``fields``, unless one set of legs serves everybody."""
    first: Cells = next(iter(fields.values()), {})
    is_plain = len(fields) < 2 and all(np.isfinite(value).all() for value in first.values())
    drivers = [
        driver | {"profile": None if is_plain else str(mode)}
        for driver, mode in zip(document["drivers"], modes, strict=True)
    ]
    if is_plain:
        return {**document, **first, "drivers": drivers, "profiles": {}}
    profiles = {str(mode): fields[mode] for mode in sorted(fields, key=str)}
    return {**document, "drivers": drivers, "profiles": profiles}


def zone_instance(
    zone_wave: ZoneWave,
    orders: Iterable[Order],
    drivers: Iterable[Driver],
    balances: Mapping[str, float],
    legs: ZoneLegs | None = None,
) -> Instance:
    """Return the instance for these orders and drivers, with the drivers' balances."""
    fleet = (d._asdict() | {"balance": balances.get(d.driver_id, 0.0)} for d in drivers)
    return build_instance(zone_wave._asdict(), map(Order._asdict, orders), fleet, legs)


def planned_instance(
    zone_plan: ZonePlan, balances: Mapping[str, float], legs: ZoneLegs | None = None
) -> Instance:
    """Return the instance of a zone's planned orders and selected drivers.

    Both are sorted by id, so that the order of arrival or of the queue cannot change the search.
    Without ``legs``, a zone-wave on roads uses its stored legs, which are enough to check its
    plans.
    """
    legs = legs or (ZoneLegs.from_stored(zone_plan.legs) if zone_plan.legs else None)
    orders = sorted(order for order in zone_plan.orders if order.status == "planned")
    drivers = sorted(driver for driver in zone_plan.drivers if driver.selected)
    return zone_instance(zone_plan.zone_waves[0], orders, drivers, balances, legs)


def given_or(value: Any, default: Any) -> Any:
    """Return ``value``, or ``default`` if it is None. A value of 0 is kept."""
    return default if value is None else value


def _order(row: Cells, start: datetime) -> dict[str, Any]:
    return _pick(row, "lat", "lng", "size", "pay", "service_minutes", "pinned_driver") | {
        "id": row["order_id"],
        "earliest": _minutes(row["earliest"], start),
        "latest": _minutes(row["latest"], start),
        "weight": row["weight"] or 0.0,
        "skills": _skills(row),
    }


def _driver(row: Cells, start: datetime) -> dict[str, Any]:
    return _pick(row, "capacity", "bonus", "max_minutes", "max_weight", "max_stops") | {
        "id": row["driver_id"],
        "balance": row.get("balance", 0.0),
        "skills": _skills(row),
        "available_from": max(_minutes(row["available_from"], start) or 0.0, 0.0),
        "available_until": _minutes(row["available_until"], start),
        "cost_per_km": row["cost_per_km"],
    }


def _minutes(moment: datetime | None, start: datetime) -> float | None:
    return (moment - start) / timedelta(minutes=1) if moment else None


def _skills(row: Cells) -> list[str]:
    return row["skills"].split(",") if row["skills"] else []


def _pick(row: Cells, *columns: str) -> dict[str, Any]:
    return {column: row[column] for column in columns}
