"""A zone-wave outside any workspace: two tables, and flags in place of dzwp.toml."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import TypeAdapter, ValidationError

from dzwp_assets.cli.flags import from_flags, inbox_settings, time_zone
from dzwp_assets.planning.instance import build_instance
from dzwp_assets.sources.inbox.formats.sheets import UnreadableError
from dzwp_assets.sources.inbox.ingest.single_wave import only_wave, read_wave_tables
from dzwp_assets.sources.inbox.parse.columns import ORDER, SIGN_UP, is_same, own_headers
from dzwp_assets.sources.inbox.parse.faults import table_label
from dzwp_assets.sources.inbox.parse.notes import Survey, survey, table_notes
from dzwp_assets.sources.inbox.parse.table import Table
from dzwp_assets.sources.inbox.parse.unit_checks import in_orders_unit, unit_faults
from dzwp_assets.sources.inbox.rules import Rules
from dzwp_assets.workspace.settings import DispatchSettings, LatLng
from solver import InputError, Instance
from solver.errors import list_faults


def read_queue(
    orders: Path,
    drivers: Path,
    depot: str,
    terms: dict[str, Any],
    reading: dict[str, Any],
    timezone: str,
    say: Callable[[str], None],
    wave: str | None = None,
) -> Instance:
    """An instance whose drivers are the sign-up queue. Those who ask a bonus come last."""
    lat, lng = _parse_depot(depot)
    dispatch = from_flags(DispatchSettings, {"one_driver_per_door": False} | terms)
    rules = Rules(inbox_settings(reading), time_zone(timezone), (), None)
    rules = _look_over(orders, drivers, wave, rules, say)
    order_rows, sign_ups = read_wave_tables(
        orders, drivers, (lat, lng), rules.settings, rules.timezone, rules.only_wave
    )
    order_rows = order_rows.with_columns(
        pl.col("service_minutes").fill_null(dispatch.service_minutes)
    )
    queue = sign_ups.sort(pl.col("bonus") > 0, maintain_order=True).with_columns(
        pl.col("max_minutes").fill_null(pl.lit(dispatch.max_minutes, pl.Float64))
    )
    zone_wave = {"zone": orders.name, "depot_lat": lat, "depot_lng": lng, "carry_over": 0.0}
    zone_wave["starts_at"] = rules.only_wave and rules.only_wave.starts_at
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


def _look_over(
    orders: Path, drivers: Path, wave: str | None, rules: Rules, say: Callable[[str], None]
) -> Rules:
    """Say what is left out or assumed, refuse units that clash, and choose the unit of sizes."""
    surveys: dict[Path, Survey] = {}
    for path in dict.fromkeys((orders, drivers)):
        with suppress(UnreadableError):  # reading reports it, with all other faults
            surveys[path] = survey(path, rules)
    notes = [f"{path}: {note}" for path, found in surveys.items() for note in found.passed_over]
    tables = [
        (table_label(str(path), table.sheet.name), table)
        for path, kind in ((orders, ORDER), (drivers, SIGN_UP))
        if path in surveys
        for table in surveys[path].tables
        if table.header.kind is kind
    ]
    rules = in_orders_unit([table for _, table in tables], rules)
    for label, table in tables:
        notes += [f"{label}: {note}" for note in table_notes(table, rules)]
    for note in dict.fromkeys(notes):
        say(note)
    faults = unit_faults([(label, table.header) for label, table in tables], rules)
    if {table.header.kind for _, table in tables} == {ORDER, SIGN_UP}:
        faults += _idle_columns([table for _, table in tables], rules)
        if not any(table.rows for _, table in tables if table.header.kind is ORDER):
            faults.append(f"every order of {orders} is left out for its status")
    if faults:
        raise InputError(list_faults("the tables", faults))
    return replace(rules, only_wave=only_wave([table for _, table in tables], wave, rules))


def _idle_columns(tables: list[Table], rules: Rules) -> list[str]:
    """A slip in --column would otherwise lose an optional column, such as the pay."""
    names = list(dict.fromkeys(name for table in tables for name in table.header.names if name))
    return [
        f"--column {column}={given}: there is no such header among {', '.join(map(repr, names))}"
        for column in rules.settings.columns
        for given in own_headers(column, rules)
        if given and not any(is_same(name, given) for name in names)
    ]
