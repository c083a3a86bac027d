"""The stage that settles, zone by zone, which orders go out and who drives."""

from collections import defaultdict
from typing import Any

import polars as pl

from dzwp_assets.dispatch.handover import Handover
from dzwp_assets.dispatch.instances import Row, given_or, rows_by_zone
from dzwp_assets.dispatch.ledger import Ledger
from dzwp_assets.dispatch.one_zone import keep_frozen, plan_zone, search_terms
from dzwp_assets.workspace.calendar import Wave
from dzwp_assets.workspace.settings import DispatchSettings
from warehouse.schema import wave_table
from warehouse.versions import Tables

_PACKINGS = pl.Schema(
    {"zone": pl.String(), "driver_id": pl.String(), "order_ids": pl.List(pl.String)}
)


def settings_in_force(ledger: Ledger, wave: Wave, tables: Tables) -> dict[str, Any]:
    """Every setting that this stage reads or hands on."""
    zones, scenario = tables["zones"]["zone"], ledger.scenario
    return {
        "terms": {zone: ledger.settings.terms(zone).model_dump() for zone in zones},
        "search": search_terms(ledger),
        "at_risk": {zone: scenario.share_at_risk(zone, wave.key) for zone in zones},
        "scenario": [scenario.pool_factor, scenario.bonus, scenario.penalty],
        "starts_at": wave.starts_at,
    }


def plan_zone_waves(
    ledger: Ledger, wave: Wave, tables: Tables, handed: Handover, frozen: set[str]
) -> Tables:
    stored = {name: rows_by_zone(tables[name]) for name in ("zone_waves", "orders", "drivers")}
    gone_out = {
        order["order_id"]
        for zone in frozen
        for order in stored["orders"][zone]
        if order["status"] == "planned"
    }
    on_the_road = {d["driver_id"] for z in frozen for d in stored["drivers"][z] if d["selected"]}
    waiting = _waiting_orders(ledger, wave, tables, handed, gone_out)
    sign_ups = rows_by_zone(tables["sign_ups"].filter(~pl.col("driver_id").is_in(on_the_road)))
    zones = {row["zone"]: row for row in tables["zones"].to_dicts()}

    rows: dict[str, list[Row]] = defaultdict(list)
    for name in sorted({*zones, *waiting, *frozen}):
        terms = ledger.settings.terms(name)
        orders, queue = waiting.get(name, []), [_sign_up(d, terms) for d in sign_ups.get(name, [])]
        if name in frozen:
            planned = keep_frozen(
                {table: stored[table][name] for table in stored}, orders, queue, handed
            )
        else:
            planned = plan_zone(ledger, wave, zones.get(name), orders, queue, handed)
        for table, own in planned.items():
            rows[table] += own
    packings = pl.DataFrame(rows["packings"], schema=_PACKINGS)
    return {name: wave_table(name, rows[name]) for name in stored} | {"packings": packings}


def _waiting_orders(
    ledger: Ledger, wave: Wave, tables: Tables, handed: Handover, gone_out: set[str]
) -> dict[str, list[Row]]:
    """By zone, longest waiting first: the backlog, then this wave's own as they were placed."""
    tie_break = pl.when(pl.col("placed_at").is_not_null()).then("order_id")
    arrivals = tables["arrivals"].sort("placed_at", tie_break, nulls_last=True, maintain_order=True)
    own = [a | {"stated_pay": a["pay"], "first_wave": wave.key} for a in arrivals.to_dicts()]
    own_ids = set(arrivals["order_id"])
    waiting = defaultdict(list)
    terms: dict[str, DispatchSettings] = {}
    for order in [*(o for o in handed.backlog if o["order_id"] not in own_ids), *own]:
        zone = order["zone"]
        if zone not in terms:
            terms[zone] = ledger.settings.terms(zone)
        if order["order_id"] not in gone_out:
            pay = given_or(order["stated_pay"], terms[zone].pay_rate * order["size"])
            service = given_or(order["service_minutes"], terms[zone].service_minutes)
            waiting[zone].append(order | {"pay": pay, "service_minutes": service})
    return waiting


def _sign_up(driver: Row, terms: DispatchSettings) -> Row:
    limit = given_or(driver["max_minutes"], terms.max_minutes)
    return driver | {"bonus": driver["bonus"] or 0.0, "max_minutes": limit}
