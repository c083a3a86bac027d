"""The stage that settles, zone by zone, which orders go out and who drives."""

from collections import defaultdict
from typing import Any

import polars as pl

import solver
from dzwp_assets.dispatch.handover import Handover
from dzwp_assets.dispatch.instances import Row, route_rows, rows_by_zone
from dzwp_assets.dispatch.ledger import Ledger
from dzwp_assets.dispatch.staffing import Staffing, staff
from dzwp_assets.settings import DispatchSettings
from dzwp_assets.waves import Wave
from solver.instance import MAX_ORDERS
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
        "search": _search_terms(ledger),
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
            planned = _keep_frozen(
                {table: stored[table][name] for table in stored}, orders, queue, handed
            )
        else:
            planned = _plan_zone(ledger, wave, zones.get(name), orders, queue, handed)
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
            pay = _or(order["stated_pay"], terms[zone].pay_rate * order["size"])
            service = _or(order["service_minutes"], terms[zone].service_minutes)
            waiting[zone].append(order | {"pay": pay, "service_minutes": service})
    return waiting


def _plan_zone(
    ledger: Ledger,
    wave: Wave,
    zone: Row | None,
    orders: list[Row],
    queue: list[Row],
    handed: Handover,
) -> dict[str, list[Row]]:
    unplanned = _not_to_plan(orders, handed)
    if zone is None:
        # Only orders that are still waiting keep a zone alive once the source has dropped it.
        zone = {
            "depot_lat": orders[0]["lat"],
            "depot_lng": orders[0]["lng"],
            "source": "",
        } | orders[0]
        unplanned = {
            o["order_id"]: ("undeliverable", "its zone is gone") for o in orders
        } | unplanned
    terms, scenario = ledger.settings.terms(zone["zone"]), ledger.scenario
    zone_wave = _zone_wave(ledger, wave, zone, terms)
    candidates = [order for order in orders if order["order_id"] not in unplanned]
    own = [order["order_id"] for order in candidates if order["first_wave"] == wave.key]
    safe = len(own) - round(len(own) * scenario.share_at_risk(zone["zone"], wave.key))

    fault, staffing = zone.get("fault"), Staffing()
    if not fault:
        try:
            # A backlog must not push a zone past the limit for good; the wave's own orders may.
            first = candidates[: max(MAX_ORDERS, len(own))]
            staffing = staff(zone_wave, first, queue, terms, scenario, set(own[safe:]))
        except solver.InputError as error:
            fault = str(error)
    selection = staffing.selection
    routes = selection.routes if selection else {}
    fates = dict.fromkeys(
        (order["order_id"] for order in candidates),
        ("postponed", "its zone-wave is held" if fault else "too many orders are waiting"),
    )
    fates |= {id_: ("postponed", why) for id_, why in staffing.postponed.items()}
    fates |= {id_: ("undeliverable", why) for id_, why in staffing.undeliverable.items()}
    fates |= unplanned
    planned = {id_ for route in routes.values() for id_ in route}
    postponed = sum(s == "postponed" for id_, (s, _) in fates.items() if id_ not in planned)

    zone_wave |= _state(fault, bool(selection), orders, queue)
    zone_wave["penalty"] = postponed * _or(scenario.penalty, terms.postponement_penalty)
    zone_wave["proved_shortest"] = selection.proved_shortest if selection else None
    return {
        "zone_waves": [zone_wave],
        "orders": [
            _with_fate(
                order,
                ("planned", None) if order["order_id"] in planned else fates[order["order_id"]],
            )
            for order in orders
        ],
        "drivers": _driver_rows(queue, selection, terms),
        "packings": [row | {"zone": zone["zone"]} for row in route_rows(routes)],
    }


def _keep_frozen(
    stored: dict[str, list[Row]], orders: list[Row], queue: list[Row], handed: Handover
) -> dict[str, list[Row]]:
    """The plan stays. Orders that are not in it wait, and sign-ups that are not in it are noted."""
    fates = {order["order_id"]: (order["status"], order["reason"]) for order in stored["orders"]}
    fates = _not_to_plan(orders, handed) | fates
    late = ("postponed", "it came after the wave had started")
    known = {driver["driver_id"] for driver in stored["drivers"]}
    too_late = {"selected": False, "reason": "came after the wave had started"}
    return {
        "zone_waves": stored["zone_waves"],
        "orders": [order for order in stored["orders"] if order["status"] == "planned"]
        + [_with_fate(order, fates.get(order["order_id"], late)) for order in orders],
        "drivers": stored["drivers"] + [d | too_late for d in queue if d["driver_id"] not in known],
    }


def _not_to_plan(orders: list[Row], handed: Handover) -> dict[str, tuple[str, str]]:
    fates = {}
    for order in orders:
        id_ = order["order_id"]
        if wave := handed.planned_earlier.get(id_):
            fates[id_] = "undeliverable", f"already planned in wave {wave}"
        elif wave := handed.dispatched_later.get(id_):
            fates[id_] = "postponed", f"it went out in wave {wave}"
        elif order.get("refusal"):
            fates[id_] = "undeliverable", order["refusal"]
    return fates


def _zone_wave(ledger: Ledger, wave: Wave, zone: Row, terms: DispatchSettings) -> Row:
    return (
        {column: zone[column] for column in ("zone", "source", "depot_lat", "depot_lng")}
        | {"day": wave.day, "starts_at": wave.starts_at}
        | terms.columns()
        | _search_terms(ledger)
    )


def _search_terms(ledger: Ledger) -> Row:
    carry_over = ledger.settings.carry_over
    return ledger.settings.search.model_dump(exclude={"workers"}) | {
        "carry_over": carry_over.weight if carry_over.enabled else 0.0,
        "window_days": carry_over.window_days,
        "solver_version": solver.VERSION,
    }


def _state(fault: str | None, planned: bool, orders: list[Row], queue: list[Row]) -> Row:
    if fault:
        return {"status": "held", "reason": fault}
    if planned:
        return {"status": "planned", "reason": None}
    if not orders:
        return {"status": "empty", "reason": "there are no orders"}
    if not queue:
        return {"status": "no_drivers", "reason": "no driver signed up"}
    return {"status": "unserved", "reason": "no order could go with the drivers who signed up"}


def _driver_rows(
    queue: list[Row], selection: solver.Selection | None, terms: DispatchSettings
) -> list[Row]:
    bonuses = {d.id: d.bonus for d in selection.instance.drivers} if selection else {}
    rows = []
    for driver in queue:
        id_ = driver["driver_id"]
        reason = selection.released.get(id_) if selection else None
        if driver["bonus"] and terms.shortage != "bonus":
            reason = "asks a bonus, and the zone postpones instead"
        bonus = bonuses.get(id_, driver["bonus"])
        rows.append(driver | {"selected": id_ in bonuses, "bonus": bonus, "reason": reason})
    return rows


def _sign_up(driver: Row, terms: DispatchSettings) -> Row:
    limit = _or(driver["max_minutes"], terms.max_minutes)
    return driver | {"bonus": driver["bonus"] or 0.0, "max_minutes": limit}


def _with_fate(order: Row, fate: tuple[str, str | None]) -> Row:
    return order | {"status": fate[0], "reason": fate[1]}


def _or(value: Any, default: Any) -> Any:
    return default if value is None else value
