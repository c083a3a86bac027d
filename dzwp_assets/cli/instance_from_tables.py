"""This module builds a zone-wave outside any workspace, from two tables and a command's flags."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from dzwp_assets.cli.flags import (
    depot_zone,
    from_flags,
    inbox_settings,
    time_zone,
    vehicle_settings,
)
from dzwp_assets.planning.instance import build_instance
from dzwp_assets.planning.travel import road_speed
from dzwp_assets.sources.inbox.ingest.single_wave import read_wave_tables, refuse_faults
from dzwp_assets.sources.inbox.parse.rows import as_orders, as_sign_ups, largest_capacity
from dzwp_assets.sources.inbox.rules import Rules
from dzwp_assets.sources.source import ORDERS, Zone
from dzwp_assets.workspace.settings import DispatchSettings
from solver import Instance
from warehouse.sql.rows import TravelMode


class TableInstance(NamedTuple):
    """A table instance is a zone-wave as its tables give it, before drivers are selected."""

    instance: Instance  # Its drivers are the queue, in which those who ask a bonus are last.
    decimals: int  # of its money
    modes: list[TravelMode]  # of each driver, with the speed that they have on roads


def read_table_instance(
    orders: Path,
    drivers: Path,
    depot: str,
    dispatch_flags: dict[str, Any],
    flags: dict[str, Any],
    timezone: str,
    say: Callable[[str], None],
    wave: str | None = None,
) -> TableInstance:
    """Read a table of orders and a table of sign-ups as one zone-wave.

    ``dispatch_flags`` stands for [dispatch] in dzwp.toml, and ``flags`` for [inbox] and [vehicles].
    """
    zone, flags = depot_zone(depot), dict(flags)
    vehicles = vehicle_settings(flags.pop("vehicle", []))
    dispatch = from_flags(DispatchSettings, {"one_driver_per_door": False} | dispatch_flags)
    settings, tzinfo = inbox_settings(flags), time_zone(timezone)
    rules = Rules(settings, tzinfo, (zone,), None, currency=dispatch.currency, vehicles=vehicles)
    reading = read_wave_tables(orders, drivers, rules, wave)
    for note in reading.notes:
        say(note)
    refuse_faults(reading)
    rows, only_wave = reading.rows, reading.rules.only_wave
    queue = as_sign_ups(rows).sort(pl.col("bonus") > 0, maintain_order=True)
    start, order_rows = only_wave and only_wave.starts_at, as_orders(rows, largest_capacity(rows))
    instance, modes = queue_instance(orders.name, zone, dispatch, start, order_rows, queue)
    return TableInstance(instance.model_copy(update={"name": orders.stem}), reading.decimals, modes)


def queue_instance(
    name: str,
    zone: Zone,
    dispatch: DispatchSettings,
    start: datetime | None,
    orders: pl.DataFrame,
    queue: pl.DataFrame,
) -> tuple[Instance, list[TravelMode]]:
    """Return the instance of some orders and drivers, and each driver's mode on roads."""
    orders = orders.select(ORDERS.names()).with_columns(
        pl.col("service_minutes").fill_null(dispatch.service_minutes)
    )
    queue = queue.with_columns(
        pl.col("max_minutes").fill_null(pl.lit(dispatch.max_minutes, pl.Float64)),
        pl.col("profile").fill_null(dispatch.profile),
    )
    lat, lng = zone.depot
    zone_wave = {"zone": name, "depot_lat": lat, "depot_lng": lng, "carry_over": 0.0}
    zone_wave |= {"starts_at": start} | dispatch.columns()
    stated = map(TravelMode._make, queue[TravelMode._fields].rows())
    modes = [mode._replace(speed_kmh=road_speed(zone_wave, mode)) for mode in stated]
    return build_instance(zone_wave, orders.to_dicts(), queue.to_dicts()), modes
