"""This module selects a zone-wave's drivers, and the orders that wait if drivers are short."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import solver
from dzwp_assets.planning.inputs import ZoneInputs
from dzwp_assets.planning.instance import zone_instance
from solver import Instance, Selection, select_for_most
from solver.model.instance import has_windows
from warehouse.sql.rows import Driver, Order

NO_PLAN = "nobody was called"
NOT_NEEDED = "not needed: the drivers ahead in the queue took all the orders that could go"


@dataclass
class Staffing:
    """A staffing holds the selection, if any order can go, and the reasons for orders that stay.

    ``postponed`` may also list selected orders. The selection takes precedence.
    """

    selection: Selection | None = None
    postponed: dict[str, str] = field(default_factory=dict)
    undeliverable: dict[str, str] = field(default_factory=dict)


def calling_order(zone_inputs: ZoneInputs) -> list[Driver]:
    """Return the drivers who can be called, in turn. Those who ask a bonus come last."""
    refused = refused_bonuses(zone_inputs)
    free = (d for d in zone_inputs.queue if not d.reason and d.driver_id not in refused)
    return sorted(free, key=lambda driver: driver.bonus > 0)


def refused_bonuses(zone_inputs: ZoneInputs) -> dict[str, str]:
    """Return the reason for each driver who asks a bonus that the zone does not pay."""
    asking = (
        d.driver_id for d in zone_inputs.queue if d.bonus and zone_inputs.terms.shortage != "bonus"
    )
    return dict.fromkeys(asking, "asks a bonus, and the zone postpones instead")


def staff(zone_inputs: ZoneInputs, orders: Sequence[Order]) -> Staffing:
    """Select a zone-wave's drivers for ``orders``, which come with the longest waiting first."""
    if zone_inputs.fault:
        raise solver.InputError(zone_inputs.fault)
    staffing = Staffing()
    if zone_inputs.bonus is None:
        staffing.postponed = dict.fromkeys(zone_inputs.at_risk, "at risk in this scenario")
    orders = [order for order in orders if order.order_id not in staffing.postponed]
    free = [driver for driver in zone_inputs.queue if not driver.reason]
    if not (queue := calling_order(zone_inputs)):
        reason = "the drivers who signed up are on other routes, or have dropped out"
        if free or not zone_inputs.queue:
            reason = "only drivers who ask a bonus signed up" if free else "no driver signed up"
        staffing.postponed |= {order.order_id: reason for order in orders}
    elif orders:
        instance = zone_instance(zone_inputs.zone_wave, orders, queue, {}, zone_inputs.legs)
        servable = _set_aside_unservable(instance, zone_inputs, orders, staffing)
        reason = "the drivers who signed up could not take it"
        staffing.postponed |= {order.id: reason for order in servable}
        selection = select_for_most(instance.with_orders(servable)) if servable else None
        staffing.selection = selection and _as_in_scenario(selection, instance, zone_inputs)
    return staffing


def _set_aside_unservable(
    instance: Instance, zone_inputs: ZoneInputs, orders: Sequence[Order], staffing: Staffing
) -> list[solver.Order]:
    """Note the orders that no driver in the queue can serve, and return the others.

    Such an order is postponed if another driver might serve it. It is undeliverable if the zone's
    time limit or its window rules out every vehicle, because a later wave changes neither.
    """
    unservable = solver.unservable_orders(instance)
    hopeless: dict[str, str] = {}
    if unservable and (zone_inputs.terms.max_minutes is not None or has_windows(instance)):
        hopeless = _unreachable_in_time(zone_inputs, orders)
    for order_id, reason in unservable.items():
        if order_id in hopeless:
            staffing.undeliverable[order_id] = hopeless[order_id]
        else:
            staffing.postponed[order_id] = reason
    return [order for order in instance.orders if order.id not in unservable]


def _unreachable_in_time(zone_inputs: ZoneInputs, orders: Sequence[Order]) -> dict[str, str]:
    """Find the orders that no vehicle could serve in time, whatever it can carry."""
    terms = zone_inputs.zone_wave
    modes = {
        *zone_inputs.known_modes,
        *(driver.mode for driver in zone_inputs.queue if not driver.reason),
    }
    if zone_inputs.legs and not modes <= zone_inputs.legs.by_mode.keys():
        return {}  # a vehicle whose legs were not measured may be quicker
    anyone = Driver(terms.zone, "", 1.0, terms.starts_at, 0.0, zone_inputs.terms.max_minutes)
    fleet = [anyone._replace(driver_id=str(m), **m._asdict()) for m in sorted(modes, key=str)]
    light = (order._replace(size=0.0, skills=None, pinned_driver=None) for order in orders)
    return solver.unservable_orders(zone_instance(terms, light, fleet, {}, zone_inputs.legs))


def _as_in_scenario(selection: Selection, queue: Instance, zone_inputs: ZoneInputs) -> Selection:
    if zone_inputs.pool_factor > 1:
        wanted = math.ceil(zone_inputs.pool_factor * len(selection.instance.drivers))
        return solver.select_drivers(
            selection.instance.with_drivers(queue.drivers), at_least=wanted
        )
    if zone_inputs.bonus is not None and zone_inputs.at_risk:
        return _with_bonuses(selection, queue, zone_inputs.bonus, set(zone_inputs.at_risk))
    return selection


def _with_bonuses(
    selection: Selection, queue: Instance, bonus: float, at_risk: set[str]
) -> Selection:
    """Give the bonus to the drivers who are needed only for the at-risk orders.

    A driver who asks a higher bonus keeps that one.
    """
    safe = [order for order in selection.instance.orders if order.id not in at_risk]
    needed = select_for_most(queue.with_orders(safe)) if safe else None
    regular = {driver.id for driver in needed.instance.drivers} if needed else set()
    paid = [
        d if d.id in regular else d.model_copy(update={"bonus": max(bonus, d.bonus)})
        for d in selection.instance.drivers
    ]
    return replace(selection, instance=selection.instance.with_drivers(paid))
