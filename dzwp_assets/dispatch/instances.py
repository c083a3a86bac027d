"""From a zone-wave's rows to the solver's instance."""

from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from solver import Instance
from warehouse.versions import Tables

Row = dict[str, Any]

_RATES = ("pay_rate", "cost_per_km", "detour_factor", "speed_kmh", "speed_gain", "carry_over")


def rows_by_zone(table: pl.DataFrame) -> dict[str, list[Row]]:
    groups = table.partition_by("zone", as_dict=True, maintain_order=True)
    return {str(zone): rows.to_dicts() for (zone,), rows in groups.items()}


def build_instance(zone_wave: Row, orders: Iterable[Row], drivers: Iterable[Row]) -> Instance:
    """Raises ``InputError``, naming the zone, if it is past the solver's limits."""
    document = {
        "depot": {"lat": zone_wave["depot_lat"], "lng": zone_wave["depot_lng"]},
        "orders": [
            {"id": order["order_id"]} | _pick(order, "lat", "lng", "size", "pay", "service_minutes")
            for order in orders
        ],
        "drivers": [
            {"id": driver["driver_id"], "balance": driver.get("balance", 0.0)}
            | _pick(driver, "capacity", "bonus", "max_minutes")
            for driver in drivers
        ],
    } | _pick(zone_wave, *_RATES)
    return Instance.from_dict(document, source=f"zone {zone_wave['zone']}")


def planned_instances(
    tables: Tables, balances: Mapping[str, float] | None = None
) -> dict[str, tuple[Row, Instance]]:
    """Each planned zone's row and instance, with the stored balances unless others are given."""
    if balances is None:
        balances = dict(tables["balances"].select("driver_id", "balance").iter_rows())
    orders = rows_by_zone(tables["orders"].filter(status="planned").sort("order_id"))
    drivers = rows_by_zone(tables["drivers"].filter("selected").sort("driver_id"))
    instances = {}
    for zone_wave in tables["zone_waves"].filter(status="planned").to_dicts():
        zone = zone_wave["zone"]
        fleet = [d | {"balance": balances.get(d["driver_id"], 0.0)} for d in drivers[zone]]
        instances[zone] = zone_wave, build_instance(zone_wave, orders[zone], fleet)
    return instances


def routes_of(rows: Iterable[Row]) -> dict[str, list[str]]:
    return {row["driver_id"]: row["order_ids"] for row in rows}


def route_rows(routes: Mapping[str, Iterable[str]]) -> list[Row]:
    return [{"driver_id": driver, "order_ids": list(orders)} for driver, orders in routes.items()]


def given_or(value: Any, default: Any) -> Any:
    return default if value is None else value


def _pick(row: Row, *columns: str) -> Row:
    return {column: row[column] for column in columns}
