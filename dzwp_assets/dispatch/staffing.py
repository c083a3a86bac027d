"""Who drives in a zone-wave, and which orders wait when the sign-ups cannot carry them all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import solver
from dzwp_assets.dispatch.instances import Row, build_instance
from dzwp_assets.dispatch.scenario import Scenario
from dzwp_assets.workspace.settings import DispatchSettings
from solver import Driver, Instance, NoPlanError, Selection


@dataclass
class Staffing:
    """The selection, if any order can go, and the reason for each order that does not."""

    selection: Selection | None = None
    postponed: dict[str, str] = field(default_factory=dict)
    undeliverable: dict[str, str] = field(default_factory=dict)


def staff(
    zone_wave: Row,
    orders: Sequence[Row],
    sign_ups: Sequence[Row],
    terms: DispatchSettings,
    scenario: Scenario,
    at_risk: set[str],
) -> Staffing:
    """``orders`` come longest waiting first, and ``sign_ups`` in the order of the queue."""
    staffing = Staffing()
    if scenario.bonus is None:
        staffing.postponed = dict.fromkeys(at_risk, "at risk in this scenario")
    orders = [order for order in orders if order["order_id"] not in staffing.postponed]
    queue = [driver for driver in sign_ups if not driver["bonus"]]
    if terms.shortage == "bonus":
        queue += [driver for driver in sign_ups if driver["bonus"]]
    if not queue:
        reason = "only drivers who ask a bonus signed up" if sign_ups else "no driver signed up"
        staffing.postponed |= {order["order_id"]: reason for order in orders}
    elif orders:
        instance = build_instance(zone_wave, orders, queue)
        servable = _set_aside_unservable(instance, terms, staffing)
        staffing.selection = _select_for_most(instance, servable, staffing)
        if staffing.selection:
            staffing.selection = _as_in_scenario(staffing.selection, instance, scenario, at_risk)
    return staffing


def _set_aside_unservable(
    instance: Instance, terms: DispatchSettings, staffing: Staffing
) -> list[solver.Order]:
    """A later wave may bring a larger vehicle or a longer shift, but not a longer zone limit."""
    unservable = solver.unservable_orders(instance)
    hopeless: dict[str, str] = {}
    if unservable and terms.max_minutes is not None:
        roomy = math.fsum(order.size for order in instance.orders) + 1
        anyone = Driver(id="any", capacity=roomy, max_minutes=terms.max_minutes)
        hopeless = solver.unservable_orders(instance.with_drivers([anyone]))
    for order_id, reason in unservable.items():
        if order_id in hopeless:
            staffing.undeliverable[order_id] = hopeless[order_id]
        else:
            staffing.postponed[order_id] = reason
    return [order for order in instance.orders if order.id not in unservable]


def _select_for_most(
    instance: Instance, orders: list[solver.Order], staffing: Staffing
) -> Selection | None:
    """Select for all the orders, or else for as many of the first as can be carried."""
    best, carried, too_many, attempt = None, 0, len(orders) + 1, len(orders)
    while carried + 1 < too_many:
        try:
            best, carried = solver.select_drivers(_with(instance, orders[:attempt])), attempt
        except NoPlanError:
            too_many = attempt
        attempt = (carried + too_many) // 2
    reason = "the drivers who signed up could not take it"
    staffing.postponed |= {order.id: reason for order in orders[carried:]}
    return best


def _as_in_scenario(
    selection: Selection, queue: Instance, scenario: Scenario, at_risk: set[str]
) -> Selection:
    if scenario.pool_factor > 1:
        wanted = math.ceil(scenario.pool_factor * len(selection.instance.drivers))
        return solver.select_drivers(_with(queue, selection.instance.orders), at_least=wanted)
    if scenario.bonus is not None and at_risk:
        return _with_bonuses(selection, queue, scenario.bonus, at_risk)
    return selection


def _with_bonuses(
    selection: Selection, queue: Instance, bonus: float, at_risk: set[str]
) -> Selection:
    """Drivers whom only the at-risk orders call for get the bonus, or their own if it is more."""
    safe = [order for order in selection.instance.orders if order.id not in at_risk]
    needed = _select_for_most(queue, safe, Staffing())
    regular = {driver.id for driver in needed.instance.drivers} if needed else set()
    paid = [
        d if d.id in regular else d.model_copy(update={"bonus": max(bonus, d.bonus)})
        for d in selection.instance.drivers
    ]
    return replace(selection, instance=selection.instance.with_drivers(paid))


def _with(instance: Instance, orders: Sequence[solver.Order]) -> Instance:
    return instance.model_copy(update={"orders": tuple(orders)})
