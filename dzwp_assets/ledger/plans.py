"""This module stores plans and data sets, and a real wave's zones, queues and deferrals."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from dzwp_assets.ledger.database import Ledger
from warehouse.sql.rows import Driver, Order, ZoneWave
from warehouse.sql.schema import BASE, Tables


class Plan(NamedTuple):
    """A ``Plan`` is one revision of a wave's plan. The schema describes its columns."""

    scenario: str
    starts_at: datetime  # It identifies the wave, as a local name can come to mean another one.
    wave: str
    file: str | None
    inputs: str | None = None
    issued_at: datetime | None = None
    revision: int = 0
    locks_at: datetime | None = None


class Deferral(NamedTuple):
    """A deferral is an order that a wave postponed, or found undeliverable."""

    starts_at: datetime
    wave: str
    order: Order


_DEFERRALS = TypeAdapter(list[Deferral])
_DRIVERS, _ZONE_WAVES = TypeAdapter(list[Driver]), TypeAdapter(list[ZoneWave])
_PLANS = f"SELECT {', '.join(Plan._fields)} FROM plans WHERE is_current AND scenario = ?"


def current_plans(ledger: Ledger, scenario: str = BASE) -> dict[datetime, Plan]:
    """Return the current plan of each of a scenario's waves, by start and in order."""
    rows = ledger.rows(f"{_PLANS} ORDER BY starts_at", scenario)
    return {row["starts_at"]: Plan(**row) for row in rows}


def current_plan(ledger: Ledger, start: datetime, scenario: str = BASE) -> Plan | None:
    """Return a wave's current plan, if it has one."""
    rows = ledger.rows(f"{_PLANS} AND starts_at = ?", scenario, start)
    return Plan(**rows[0]) if rows else None


def locked_until(ledger: Ledger, now: datetime) -> datetime:
    """Return the moment up to which waves are locked: now, or a later start past its cutoff."""
    sql = """
        SELECT starts_at FROM plans WHERE is_current AND scenario = ?1
        AND starts_at > ?2 AND locks_at <= ?2 ORDER BY starts_at DESC LIMIT 1
    """
    return ledger.value(sql, BASE, now) or now


def write_plan_file(ledger: Ledger, scenario: str, start: datetime, tables: Tables) -> str:
    """Write a plan's tables to the store. The file counts once a plan in the ledger names it."""
    return ledger.store.write(f"waves/{scenario}/{start.astimezone(UTC):%Y%m%dT%H%MZ}", tables)


def add_plan(ledger: Ledger, plan: Plan) -> None:
    """Make a plan the current one of its wave, as the next revision."""
    with ledger.writing():
        sql = "SELECT coalesce(max(revision), 0) FROM plans WHERE scenario = ? AND starts_at = ?"
        revision = ledger.value(sql, plan.scenario, plan.starts_at) + 1
        retire_plan(ledger, plan.starts_at, plan.scenario)
        ledger.insert("plans", [plan._asdict() | {"revision": revision, "is_current": True}])


def retire_plan(ledger: Ledger, start: datetime, scenario: str = BASE) -> None:
    """Leave a wave without a current plan. Only a plan that was issued to drivers is kept."""
    own = "scenario = ? AND starts_at = ? AND is_current"
    with ledger.writing():
        ledger.execute(f"DELETE FROM plans WHERE {own} AND issued_at IS NULL", scenario, start)
        ledger.execute(f"UPDATE plans SET is_current = 0 WHERE {own}", scenario, start)


def set_inputs(ledger: Ledger, start: datetime, inputs: str | None, scenario: str = BASE) -> None:
    """Store the digest of the inputs of a wave's current plan. None marks the plan outdated."""
    sql = "UPDATE plans SET inputs = ? WHERE scenario = ? AND starts_at = ? AND is_current"
    ledger.execute(sql, inputs, scenario, start)


def set_cutoff(ledger: Ledger, start: datetime, locks_at: datetime) -> None:
    """Note when a wave of real drivers is locked. A later change of the setting cannot undo it."""
    sql = "UPDATE plans SET locks_at = ? WHERE scenario = ? AND starts_at = ? AND is_current"
    ledger.execute(sql, locks_at, BASE, start)


def sweep_plans(ledger: Ledger, scenario: str) -> None:
    """Delete a scenario's files that no plan names. The caller holds its planning lock."""
    named = ledger.column("SELECT file FROM plans WHERE scenario = ?", scenario)
    ledger.store.sweep(f"waves/{scenario}", set(named))


def save_dataset(ledger: Ledger, slot: str, tables: Tables, inputs: str | None = None) -> None:
    """Store a study's tables or a cell's streets, in place of any that the slot had."""
    with ledger.store.named_lock("datasets"):
        kept = {row["slot"]: row["file"] for row in ledger.rows("SELECT * FROM datasets")}
        kept[slot] = file = ledger.store.write(slot, tables)
        ledger.insert("datasets", [{"slot": slot, "file": file, "inputs": inputs}], "slot")
        ledger.store.sweep(slot.partition("/")[0], set(kept.values()))


def find_zone_waves(ledger: Ledger, start: datetime) -> dict[str, ZoneWave]:
    """Return the status and terms of each zone in a wave of real drivers, by name."""
    terms = ledger.column("SELECT terms FROM zone_waves WHERE starts_at = ? ORDER BY zone", start)
    return {row.zone: row for row in _ZONE_WAVES.validate_python(terms)}


def save_zone_waves(ledger: Ledger, zone_waves: Iterable[ZoneWave]) -> None:
    """Store zone-waves, in place of any of the same zone and start."""
    rows = ({"starts_at": z.starts_at, "zone": z.zone, "terms": z} for z in zone_waves)
    ledger.insert("zone_waves", rows, "starts_at, zone")


def find_queue(ledger: Ledger, start: datetime) -> list[Driver]:
    """Return the drivers of a wave's queues, as its plan saw them."""
    sql = "SELECT driver FROM queues WHERE starts_at = ? ORDER BY rowid"
    return _DRIVERS.validate_python(ledger.column(sql, start))


def save_queue(ledger: Ledger, start: datetime, drivers: Iterable[Driver]) -> None:
    """Store drivers in a wave's queues, in place of the rows that they had."""
    rows = (
        {"starts_at": start, "driver_id": d.driver_id, "zone": d.zone, "driver": d} for d in drivers
    )
    ledger.insert("queues", rows, "starts_at, driver_id")


def find_deferrals(ledger: Ledger, condition: str, *values: Any) -> list[Deferral]:
    """Return the deferrals that meet an SQL condition, in the order of their waves."""
    sql = f'SELECT starts_at, wave, "order" FROM deferrals WHERE {condition} ORDER BY 1, rowid'
    return _DEFERRALS.validate_python(ledger.rows(sql, *values))


def save_deferrals(ledger: Ledger, deferrals: Iterable[Deferral]) -> None:
    """Store deferrals, in place of any of the same order and wave."""
    rows = ({"order_id": d.order.order_id, **d._asdict()} for d in deferrals)
    ledger.insert("deferrals", rows, "order_id, starts_at")
