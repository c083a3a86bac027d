"""Who drives in a zone-wave, and which orders wait when the sign-ups cannot carry them all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import solver
from dzwp_assets.planning.inputs import ZoneInputs
from dzwp_assets.planning.instance import zone_instance
from dzwp_assets.workspace.settings import DispatchSettings
from solver import Driver, Instance, Selection, select_for_most
from solver.model.instance import has_windows
from warehouse import rows
from warehouse.rows import Order


@dataclass
class Staffing:
    """The selection, if any order can go, and why each order would not."""

    selection: Selection | None = None
    postponed: dict[str, str] = field(default_factory=dict)
    undeliverable: dict[str, str] = field(default_factory=dict)


def calling_order(zone: ZoneInputs) -> list[rows.Driver]:
    """Return the drivers who can be called, in turn. Those who ask a bonus come last."""
    refused = refused_bonuses(zone)
    free = (d for d in zone.queue if not d.reason and d.driver_id not in refused)
    return sorted(free, key=lambda driver: driver.bonus > 0)


def refused_bonuses(zone: ZoneInputs) -> dict[str, str]:
    """Return the reason for each driver who asks a bonus that the zone does not pay."""
    asking = (d.driver_id for d in zone.queue if d.bonus and zone.terms.shortage != "bonus")
    return dict.fromkeys(asking, "asks a bonus, and the zone postpones instead")


def staff(zone: ZoneInputs, orders: Sequence[Order]) -> Staffing:
    """``orders`` are those of the zone's that may go, longest waiting first."""
    if zone.fault:
        raise solver.InputError(zone.fault)
    staffing = Staffing()
    if zone.bonus is None:
        staffing.postponed = dict.fromkeys(zone.at_risk, "at risk in this scenario")
    orders = [order for order in orders if order.order_id not in staffing.postponed]
    free = [driver for driver in zone.queue if not driver.reason]
    if not (queue := calling_order(zone)):
        reason = "the drivers who signed up are on other routes, or have dropped out"
        if free or not zone.queue:
            reason = "only drivers who ask a bonus signed up" if free else "no driver signed up"
        staffing.postponed |= {order.order_id: reason for order in orders}
    elif orders:
        instance = zone_instance(zone.zone_wave, orders, queue, {}, zone.legs)
        servable = _set_aside_unservable(instance, zone.terms, staffing)
        reason = "the drivers who signed up could not take it"
        staffing.postponed |= {order.id: reason for order in servable}
        selection = select_for_most(instance.with_orders(servable)) if servable else None
        staffing.selection = selection and _as_in_scenario(selection, instance, zone)
    return staffing


def _set_aside_unservable(
    instance: Instance, terms: DispatchSettings, staffing: Staffing
) -> list[solver.Order]:
    """A later wave may bring other drivers, but no longer zone limit and no earlier start."""
    unservable = solver.unservable_orders(instance)
    hopeless: dict[str, str] = {}
    if unservable and (terms.max_minutes is not None or has_windows(instance)):
        anyone = Driver(
            id="any",
            capacity=math.fsum(order.size for order in instance.orders) + 1,
            max_minutes=terms.max_minutes,
            skills=tuple(skill for order in instance.orders for skill in order.skills),
        )
        unpinned = [o.model_copy(update={"pinned_driver": None}) for o in instance.orders]
        hopeless = solver.unservable_orders(instance.with_orders(unpinned).with_drivers([anyone]))
    for order_id, reason in unservable.items():
        if order_id in hopeless:
            staffing.undeliverable[order_id] = hopeless[order_id]
        else:
            staffing.postponed[order_id] = reason
    return [order for order in instance.orders if order.id not in unservable]


def _as_in_scenario(selection: Selection, queue: Instance, zone: ZoneInputs) -> Selection:
    if zone.pool_factor > 1:
        wanted = math.ceil(zone.pool_factor * len(selection.instance.drivers))
        return solver.select_drivers(
            selection.instance.with_drivers(queue.drivers), at_least=wanted
        )
    if zone.bonus is not None and zone.at_risk:
        return _with_bonuses(selection, queue, zone.bonus, set(zone.at_risk))
    return selection


def _with_bonuses(
    selection: Selection, queue: Instance, bonus: float, at_risk: set[str]
) -> Selection:
    """Drivers whom only the at-risk orders call for get the bonus, or their own if it is more."""
    safe = [order for order in selection.instance.orders if order.id not in at_risk]
    needed = select_for_most(queue.with_orders(safe)) if safe else None
    regular = {driver.id for driver in needed.instance.drivers} if needed else set()
    paid = [
        d if d.id in regular else d.model_copy(update={"bonus": max(bonus, d.bonus)})
        for d in selection.instance.drivers
    ]
    return replace(selection, instance=selection.instance.with_drivers(paid))
