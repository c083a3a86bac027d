"""This module turns a wave's inputs into its plan's rows. It reads and writes no files."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import solver
from dzwp_assets.planning.allocation import allocate
from dzwp_assets.planning.availability import minutes_late, planned_periods
from dzwp_assets.planning.inputs import WaveInputs, ZoneInputs
from dzwp_assets.planning.instance import planned_instance
from dzwp_assets.planning.search_cache import SearchResult, SearchTask
from dzwp_assets.planning.selection import (
    NO_PLAN,
    NOT_NEEDED,
    Staffing,
    calling_order,
    refused_bonuses,
    staff,
)
from dzwp_assets.workspace.calendar import CLOSED
from solver.model.instance import MAX_ORDERS
from warehouse.sql.rows import Driver, Order, ZonePlan, as_tables

FindFrontiers = Callable[[Sequence[SearchTask]], Sequence[SearchResult]]


class Selected(NamedTuple):
    """A ``Selected`` is a zone-wave before its search: its rows' statuses, and first routes."""

    rows: ZonePlan
    routes: dict[str, list[str]]


def plan_wave(inputs: WaveInputs, find_frontiers: FindFrontiers) -> list[ZonePlan]:
    """Return the plan of each zone in ``inputs.zones``."""
    zones, tasks = select_wave(inputs)
    frontiers = find_frontiers(list(tasks.values()))
    for (n, task), found in zip(tasks.items(), frontiers, strict=True):
        zones[n] = allocate(zones[n], task, found)
    if reasons := _needed_later(inputs, zones):
        others = [zone._replace(queue=_pass_over(zone.queue, reasons)) for zone in inputs.zones]
        return plan_wave(replace(inputs, zones=others), find_frontiers)
    return zones


def select_wave(inputs: WaveInputs) -> tuple[list[ZonePlan], dict[int, SearchTask]]:
    """Select each zone's drivers. Return the zones' rows, and their search tasks by index."""
    selected = [_select_zone(zone) for zone in inputs.zones]
    tasks = {
        n: SearchTask.of(
            rows.zone_waves[0],
            planned_instance(rows, inputs.balances, z.legs),
            routes,
            inputs.near.get(z.zone_wave.zone),
        )
        for n, (z, (rows, routes)) in enumerate(zip(inputs.zones, selected, strict=True))
        if routes
    }
    return [zone.rows for zone in selected], tasks


def _select_zone(zone_inputs: ZoneInputs) -> Selected:
    zone_wave, staffing, fault = zone_inputs.zone_wave, Staffing(), None
    waiting = [order for order in zone_inputs.orders if order.status == "waiting"]
    left_out = "too many orders are waiting"
    if zone_wave.status == "missed":
        left_out = "its wave started with no plan"
    elif zone_wave.status == "closed":
        left_out = CLOSED
    else:
        try:
            # A backlog is cut to the solver's limit, or it would hold the zone for ever. The wave's
            # own orders are not cut.
            staffing = staff(zone_inputs, waiting[: max(MAX_ORDERS, zone_inputs.own_orders)])
        except solver.InputError as error:
            fault, left_out = str(error), "its zone-wave is held"
    selection = staffing.selection
    routes = selection.routes if selection else {}
    planned = {id_ for route in routes.values() for id_ in route}

    def with_status(order: Order) -> Order:
        if order.order_id in planned:
            return order._replace(status="planned")
        if reason := staffing.undeliverable.get(order.order_id):
            return order.undeliverable(reason)
        return order.postponed(staffing.postponed.get(order.order_id, left_out))

    orders = [
        with_status(order) if order.status == "waiting" else order for order in zone_inputs.orders
    ]
    status, reason = ("held", fault) if fault else _state(zone_inputs, bool(routes))
    zone_wave = zone_wave._replace(
        status=status,
        reason=reason,
        penalty=sum(order.status == "postponed" for order in orders) * zone_inputs.penalty,
        one_driver_per_door=(selection.instance if selection else zone_wave).one_driver_per_door,
        proved_shortest=selection.proved_shortest if selection else None,
    )
    return Selected(ZonePlan([zone_wave], orders, _drivers(zone_inputs, selection, reason)), routes)


def _state(zone_inputs: ZoneInputs, planned: bool) -> tuple[str, str | None]:
    if planned:
        return "planned", None
    if zone_inputs.zone_wave.status == "closed":
        return "closed", CLOSED
    if not zone_inputs.orders:
        return "empty", "there are no orders"
    if zone_inputs.zone_wave.status == "missed":
        return "missed", "it started with no plan, so its orders move on"
    if not zone_inputs.queue:
        return "no_drivers", "no driver signed up"
    return "unserved", "no order could go with the drivers who signed up"


def _drivers(
    zone_inputs: ZoneInputs, selection: solver.Selection | None, no_plan: str | None
) -> list[Driver]:
    """Give each driver their turn, and a route or a reason. ``no_plan`` says why there is none."""
    bonuses = {d.id: d.bonus for d in selection.instance.drivers} if selection else {}
    turns = {driver.driver_id: turn for turn, driver in enumerate(calling_order(zone_inputs), 1)}
    reasons = dict.fromkeys(turns, f"{NO_PLAN}: {no_plan}" if no_plan else NOT_NEEDED)
    reasons |= (selection.released if selection else {}) | refused_bonuses(zone_inputs)
    return [
        d._replace(selected=True, reason=None, bonus=bonuses[d.driver_id])
        if d.driver_id in bonuses
        else d
        for d in (
            d._replace(turn=turns.get(d.driver_id)) for d in _pass_over(zone_inputs.queue, reasons)
        )
    ]


def _pass_over(queue: Sequence[Driver], reasons: dict[str, str]) -> tuple[Driver, ...]:
    return tuple(d._replace(reason=d.reason or reasons.get(d.driver_id)) for d in queue)


def _needed_later(inputs: WaveInputs, zones: list[ZonePlan]) -> dict[str, str]:
    """Return a reason for each driver whose new route would make them miss a later one."""
    if not inputs.later_routes:
        return {}
    grace = {zone.zone_wave.zone: zone.terms.grace_minutes for zone in inputs.zones}
    busy = {p.driver_id: p for p in planned_periods(inputs.wave.key, as_tables(zones))}
    return {
        later.driver_id: f"would not be back for their route of {later.wave}"
        for later in inputs.later_routes
        if (period := busy.get(later.driver_id))
        and minutes_late(period, later.due_at, inputs.drive(period, later.zone_wave))
        > grace.get(later.zone_wave.zone, 0)
    }
