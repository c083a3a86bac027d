"""This module publishes the warehouse, as a projection of the ledger and the stored files."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from functools import partial

import polars as pl

from dzwp_assets.dispatch.earnings import Job, Work, price_route
from dzwp_assets.dispatch.wave_tables import wave_tables
from dzwp_assets.ledger.backup import replace_damaged_ledger
from dzwp_assets.ledger.database import PART_ENTRIES, Ledger, Row, as_microseconds, as_moment
from dzwp_assets.ledger.pay import Amount, Item, route_lines, statement_of
from dzwp_assets.ledger.plans import Plan, current_plan, retire_plan
from warehouse.currencies import USUAL_DECIMALS
from warehouse.errors import DamagedError
from warehouse.sql.rows import Allocation, Driver, ZoneWave, typed
from warehouse.sql.schema import BASE, Tables, filled, table_schemas
from warehouse.store.publication import Batch, Part, publish_parts, published_versions

# Writers wait while the ledger is read, so a long publication reads it in batches.
_PARTS_AT_ONCE = 25
_ORDERS = """
SELECT o.*, file, sheet, "row", received_at,
    iif(status = 'accepted', lat, NULL) AS lat, iif(status = 'accepted', lng, NULL) AS lng
FROM orders o JOIN entries USING (entry)
WHERE first_entry BETWEEN ? AND ? ORDER BY first_entry
"""


def publish(ledger: Ledger, anew: bool = False) -> None:
    """Bring the warehouse up to date. With ``anew``, every stored file is read, and so checked."""
    ledger.rows("SELECT 1")  # A new workspace gets its ledger before it has a warehouse.
    publish_parts(ledger.store, partial(_changed_parts, ledger), anew)


def part_versions(ledger: Ledger) -> dict[str, str]:
    """Return the version of each part of the warehouse, as the ledger has it."""
    return {row["slot"]: row["version"] for row in ledger.rows("SELECT slot, version FROM parts")}


def wave_slot(start: datetime, scenario: str = BASE) -> str:
    """Return the slot of a wave's part of the warehouse."""
    return f"waves/{scenario}/{as_microseconds(start)}"


def dispatched_starts(slots: Mapping[str, str] | list[str]) -> list[datetime]:
    """Return the starts of the dispatched waves among these slots, in order."""
    prefix = f"waves/{BASE}/"
    return sorted(as_moment(s.removeprefix(prefix)) for s in slots if s.startswith(prefix))


def unpublished_slots(ledger: Ledger) -> list[str]:
    """Return the slots whose rows in the ledger the warehouse does not show yet."""
    shown: dict[str, str] = {}
    if ledger.store.database.exists():
        with suppress(DamagedError):
            shown = published_versions(ledger.store)
    return [slot for slot, version in part_versions(ledger).items() if shown.get(slot) != version]


def count_files(ledger: Ledger) -> int:
    """Count the stored files that the warehouse is built from."""
    sql = "SELECT count(file) + (SELECT count(*) FROM datasets) FROM plans WHERE is_current"
    return ledger.value(sql)


def drop_damaged(ledger: Ledger, now: datetime) -> Iterator[str]:
    """Discard a damaged ledger and damaged files, and yield a sentence on each loss.

    Routes and pay are in the ledger, so they survive the loss of a plan's file.
    """
    store = ledger.store
    with store.planning(BASE):
        try:
            ledger.check()
        except DamagedError:
            snapshot = replace_damaged_ledger(ledger, now)
            instead = f"went back to {snapshot}" if snapshot else "began an empty one"
            yield (
                f"Gave up the ledger, and {instead}. What was recorded since is lost, unless the "
                "inbox still has it."
            )
        plans = ledger.rows(f"SELECT {', '.join(Plan._fields)} FROM plans WHERE is_current")
        for plan in (Plan(**row) for row in plans):
            if plan.file and not _is_sound(ledger, plan.file):
                if plan.issued_at:
                    sql = "UPDATE plans SET file = NULL, inputs = NULL WHERE file = ?"
                    ledger.execute(sql, plan.file)
                    yield f"Gave up the frontiers of wave {plan.wave}. Its routes and pay stay."
                else:
                    retire_plan(ledger, plan.starts_at, plan.scenario)
                    yield f"Gave up wave {plan.wave} of scenario {plan.scenario}."
        for dataset in ledger.rows("SELECT * FROM datasets"):
            if not _is_sound(ledger, dataset["file"]):
                ledger.execute("DELETE FROM datasets WHERE slot = ?", dataset["slot"])
                yield f"Gave up {dataset['slot']}."


def _is_sound(ledger: Ledger, file: str) -> bool:
    try:
        ledger.store.read(file)
    except DamagedError:
        ledger.store.set_aside(ledger.store.root / file)
        return False
    return True


def _changed_parts(ledger: Ledger, shown: dict[str, str]) -> Iterator[Batch]:
    """Yield batches until one holds all that differs, so that the last state is of one moment."""
    while True:
        with ledger.reading():
            versions = part_versions(ledger)
            changed = [slot for slot, version in versions.items() if shown.get(slot) != version]
            batch: dict[str, Part | None] = dict.fromkeys(shown.keys() - versions.keys())
            batch |= {s: _part(ledger, s, versions[s]) for s in changed[:_PARTS_AT_ONCE]}
        shown = {s: v for s, v in shown.items() if s not in batch}
        shown |= {slot: part.version for slot, part in batch.items() if part}
        yield batch
        if len(changed) <= _PARTS_AT_ONCE:
            return


def _part(ledger: Ledger, slot: str, version: str) -> Part:
    kind, _, name = slot.partition("/")
    match kind:
        case "waves":
            scenario, _, start = name.rpartition("/")
            if not (plan := current_plan(ledger, as_moment(start), scenario)):
                return Part(version, {}, {})
            tables = wave_tables(ledger, plan)
            if not plan.issued_at:
                tables |= _pay_tables(
                    date.fromisoformat(plan.wave[:10]), _planned_pay(plan.wave, tables)
                )
            return Part(version, tables, {"scenario": scenario, "wave": plan.wave})
        case "record" | "orders":
            span = int(name) * PART_ENTRIES, (int(name) + 1) * PART_ENTRIES - 1
            sql = (
                _ORDERS if kind == "orders" else "SELECT * FROM entries WHERE entry BETWEEN ? AND ?"
            )
            table = "received_orders" if kind == "orders" else "record"
            return Part(
                version, {table: _table(table, ledger.rows(sql, *span))}, {"part": int(name)}
            )
        case "pay":
            day = date.fromisoformat(name)
            tables = _pay_tables(day, *statement_of(ledger, day))
            return Part(version, tables, {"scenario": BASE, "day": day})
        case "customers":
            day = date.fromisoformat(name)
            rows = [
                r | {"day": day} for r in ledger.rows("SELECT * FROM customers WHERE day = ?", day)
            ]
            return Part(version, {kind: _table(kind, rows)}, {"part": int(f"{day:%Y%m%d}")})
        case "streets" | "studies":
            file = ledger.value("SELECT file FROM datasets WHERE slot = ?", slot)
            place = {"part": int(name)} if kind == "streets" else {}
            return Part(version, ledger.store.read(file) if file else {}, place)
    return Part(version, {kind: _table(kind, ledger.rows(f"SELECT * FROM {kind}"))}, {})


def _table(name: str, rows: list[Row]) -> pl.DataFrame:
    return filled(table_schemas()[name].to_frame(), rows)


def _pay_tables(day: date, amounts: Sequence[Amount], others: Sequence[Row] = ()) -> Tables:
    """Return a statement's lines, and the orders behind them."""
    lines: list[Row] = [line | {"day": day} for line in (*route_lines(amounts), *others)]
    scale = max([USUAL_DECIMALS, *(line["decimals"] for line in lines)])
    empty = table_schemas()["pay_lines"].to_frame().cast({"amount": pl.Decimal(30, scale)})
    orders = [a._asdict() | {"day": day} for a in amounts if a.order_id and a.item != Item.TIP]
    return {"pay_lines": filled(empty, lines), "pay_orders": _table("pay_orders", orders)}


def _planned_pay(wave: str, tables: Tables) -> list[Amount]:
    """Price the routes of a plan that the ledger does not pay: a simulated or a replaced one."""
    terms = {row.zone: row for row in typed(ZoneWave, tables["zone_waves"])}
    drivers = {
        row.driver_id: row
        for row in typed(Driver, tables["drivers"].filter(pl.col("leaves_at").is_not_null()))
    }
    pay, work = dict(tables["orders"]["order_id", "pay"].rows()), defaultdict(list)
    for row in tables["outcomes"].iter_rows(named=True):
        id_ = row["order_id"]
        work[row["driver_id"]].append(Work(id_, pay[id_], row["outcome"], row["share"]))
    jobs = (
        Job(
            *(wave, terms[route.zone], drivers[route.driver_id], route.km),
            minutes=route.worked_minutes or route.minutes or 0.0,
            is_reported=route.worked_minutes is not None,
            work=work.get(route.driver_id) or [Work(id_, pay[id_]) for id_ in route.order_ids],
        )
        for route in typed(Allocation, tables["allocations"].filter("dispatched"))
    )
    return [amount for job in jobs for amount in price_route(job)]
