"""One zone's rows in a wave: its state, each order's fate and each driver's."""

import solver
from dzwp_assets.dispatch.handover import Handover
from dzwp_assets.dispatch.instances import Row, given_or, route_rows
from dzwp_assets.dispatch.ledger import Ledger
from dzwp_assets.dispatch.staffing import Staffing, staff
from dzwp_assets.workspace.calendar import Wave
from dzwp_assets.workspace.settings import DispatchSettings
from solver.instance import MAX_ORDERS


def plan_zone(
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
    zone_wave["penalty"] = postponed * given_or(scenario.penalty, terms.postponement_penalty)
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


def keep_frozen(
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
        | search_terms(ledger)
    )


def search_terms(ledger: Ledger) -> Row:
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


def _with_fate(order: Row, fate: tuple[str, str | None]) -> Row:
    return order | {"status": fate[0], "reason": fate[1]}
