"""Who drives in a zone-wave, and which orders wait when the sign-ups cannot carry them all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import solver
from dzwp_assets.dispatch.inputs import ZoneInputs
from dzwp_assets.dispatch.instances import zone_instance
from dzwp_assets.dispatch.rows import Order
from dzwp_assets.roads.instances import with_orders
from dzwp_assets.workspace.settings import DispatchSettings
from solver import Driver, Instance, NoPlanError, Selection
from solver.model.instance import FIT_TOLERANCE, has_windows, is_timed

# A packing that is neither found nor disproved costs a search. Their orders add up to this at most.
_MOST_WORK = 2_000


@dataclass
class Staffing:
    """The selection, if any order can go, and why each order would not."""

    selection: Selection | None = None
    postponed: dict[str, str] = field(default_factory=dict)
    undeliverable: dict[str, str] = field(default_factory=dict)


def staff(zone: ZoneInputs, orders: Sequence[Order]) -> Staffing:
    """``orders`` are those of the zone's that may go, longest waiting first."""
    if zone.fault:
        raise solver.InputError(zone.fault)
    staffing = Staffing()
    if zone.bonus is None:
        staffing.postponed = dict.fromkeys(zone.at_risk, "at risk in this scenario")
    orders = [order for order in orders if order.order_id not in staffing.postponed]
    free = [driver for driver in zone.queue if not driver.reason]
    queue = [driver for driver in free if not driver.bonus]
    if zone.terms.shortage == "bonus":
        queue += [driver for driver in free if driver.bonus]
    if not queue:
        reason = "the drivers who signed up are on other routes, or have dropped out"
        if free or not zone.queue:
            reason = "only drivers who ask a bonus signed up" if free else "no driver signed up"
        staffing.postponed |= {order.order_id: reason for order in orders}
    elif orders:
        instance = zone_instance(zone.zone_wave, orders, queue, {}, zone.legs)
        servable = _set_aside_unservable(instance, zone.terms, staffing)
        reason = "the drivers who signed up could not take it"
        staffing.postponed |= {order.id: reason for order in servable}
        selection = _select_for_most(instance, servable)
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
        hopeless = solver.unservable_orders(instance.with_drivers([anyone]))
    for order_id, reason in unservable.items():
        if order_id in hopeless:
            staffing.undeliverable[order_id] = hopeless[order_id]
        else:
            staffing.postponed[order_id] = reason
    return [order for order in instance.orders if order.id not in unservable]


def _select_for_most(instance: Instance, orders: list[solver.Order]) -> Selection | None:
    """A later order never displaces an earlier one, but may use room that it cannot."""
    best: Selection | None = None
    taken: list[solver.Order] = []
    room = math.fsum(driver.capacity for driver in instance.drivers) * (1 + FIT_TOLERANCE)
    work, attempt = 0, len(orders)
    while orders and work <= _MOST_WORK:
        carried, too_many = 0, len(orders) + 1
        while carried + 1 < too_many:
            try:
                best = solver.select_drivers(with_orders(instance, taken + orders[:attempt]))
                carried = attempt
            except NoPlanError as refusal:
                too_many, proved = attempt, refusal.proved
            # Gallop until too many have been tried, then bisect.
            attempt = (carried + too_many) // 2 if too_many <= len(orders) else 2 * carried
            attempt = min(attempt, len(orders))
        taken += orders[:carried]
        if carried == len(orders):
            break
        work += 0 if proved else len(taken)
        largest = room - math.fsum(order.size for order in taken)
        if _only_size_counts(instance):
            largest = min(largest, math.nextafter(orders[carried].size, -math.inf))
        orders, attempt = [order for order in orders[carried + 1 :] if order.size <= largest], 1
    return best


def _only_size_counts(instance: Instance) -> bool:
    """Then an order that finds no room shows that no larger one would."""
    limits = (driver.max_weight for driver in instance.drivers)
    places = {(order.lat, order.lng) for order in instance.orders}
    shares_doors = instance.one_driver_per_door and len(places) < len(instance.orders)
    needs = (order.skills for order in instance.orders)
    return not (is_timed(instance) or any(limits) or any(needs) or shares_doors)


def _as_in_scenario(selection: Selection, queue: Instance, zone: ZoneInputs) -> Selection:
    if zone.pool_factor > 1:
        wanted = math.ceil(zone.pool_factor * len(selection.instance.drivers))
        return solver.select_drivers(with_orders(queue, selection.instance.orders), at_least=wanted)
    if zone.bonus is not None and zone.at_risk:
        return _with_bonuses(selection, queue, zone.bonus, set(zone.at_risk))
    return selection


def _with_bonuses(
    selection: Selection, queue: Instance, bonus: float, at_risk: set[str]
) -> Selection:
    """Drivers whom only the at-risk orders call for get the bonus, or their own if it is more."""
    safe = [order for order in selection.instance.orders if order.id not in at_risk]
    needed = _select_for_most(queue, safe)
    regular = {driver.id for driver in needed.instance.drivers} if needed else set()
    paid = [
        d if d.id in regular else d.model_copy(update={"bonus": max(bonus, d.bonus)})
        for d in selection.instance.drivers
    ]
    return replace(selection, instance=selection.instance.with_drivers(paid))
