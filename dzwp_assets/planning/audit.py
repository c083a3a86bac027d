"""This module checks a wave's plans and changed routes before any driver is sent out on them."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import solver
from dzwp_assets.planning.inputs import WaveInputs
from dzwp_assets.planning.instance import planned_instance
from solver.errors import list_faults
from warehouse.sql.rows import ZonePlan

PLANS_ARE_VALID, ORDERS_ARE_ACCOUNTED_FOR = "plans_are_valid", "orders_are_accounted_for"


class AuditError(Exception):
    """This error means that a wave failed a check, and so was not issued."""

    def __init__(self, check: str, faults: Sequence[str]) -> None:
        super().__init__(check, faults)
        self.check, self.faults = check, faults

    def __str__(self) -> str:
        return list_faults(f"not published, as {self.check} found", self.faults)


def audit(inputs: WaveInputs, zones: Sequence[ZonePlan]) -> None:
    """Raise ``AuditError`` unless the zones' plans are valid and account for every order."""
    found = {
        PLANS_ARE_VALID: [fault for zone in zones for fault in _plan_faults(zone, inputs)],
        ORDERS_ARE_ACCOUNTED_FOR: list(_order_faults(zones, inputs)),
    }
    for check, faults in found.items():
        if faults:
            raise AuditError(check, [f"{inputs.wave.key}, {fault}" for fault in faults])


def audit_route(
    wave: str, instance: solver.Instance, order_ids: Sequence[str], km: float, load: float
) -> None:
    """Raise ``AuditError`` unless the checker accepts a changed route, with this length and load.

    The instance has the route's driver alone, a cost of 1 for each km, and no bonus.
    """
    [driver] = instance.drivers
    verdict = solver.check_plan(instance, {driver.id: order_ids})
    figures = {"km": (km, verdict.cost), "load": (load, sum(o.size for o in instance.orders))}
    if faults := verdict.faults or _differences(figures):
        raise AuditError(PLANS_ARE_VALID, [f"{wave}, driver {driver.id!r}: {f}" for f in faults])


def _differences(figures: Mapping[str, tuple[float, float]]) -> list[str]:
    return [
        f"{name} is stored as {stored:.9g}, but is {checked:.9g}"
        for name, (stored, checked) in figures.items()
        if not math.isclose(stored, checked, rel_tol=1e-7, abs_tol=1e-9)
    ]


def _plan_faults(zone_plan: ZonePlan, inputs: WaveInputs) -> Iterator[str]:
    """Run the independent checker on every allocation, and compare its figures with ours."""
    [zone_wave] = zone_plan.zone_waves
    if zone_wave.status != "planned":
        return
    if not any(route.dispatched for route in zone_plan.allocations):
        yield f"zone {zone_wave.zone}: no plan is dispatched"
    instance = planned_instance(zone_plan, inputs.balances)
    for (budget, number), group in groupby(zone_plan.allocations, lambda a: (a.budget, a.plan)):
        routes, plan = list(group), zone_plan.frontiers[number]
        verdict = solver.check_plan(instance, {r.driver_id: r.order_ids for r in routes})
        figures = {
            "cost": (plan.cost, verdict.cost),
            "inequity": (plan.inequity, verdict.inequities.get(zone_wave.measure, math.nan)),
        } | {
            f"the adjusted profit of {route.driver_id!r}": (
                route.adjusted_profit,
                verdict.adjusted_profits.get(route.driver_id, math.nan),
            )
            for route in routes
        }
        for fault in verdict.faults or _differences(figures):
            yield f"zone {zone_wave.zone}, budget {budget:g}: {fault}"


def _order_faults(zones: Sequence[ZonePlan], inputs: WaveInputs) -> Iterator[str]:
    """Yield a fault for each order not planned once, postponed or found undeliverable."""
    orders = [order for zone in zones for order in zone.orders]
    rows = Counter(order.order_id for order in orders)
    due = {order.order_id for zone in inputs.zones for order in zone.orders}
    yield from (f"order {id_!r} has {rows[id_]} rows" for id_ in sorted(due) if rows[id_] != 1)
    sent = (route for zone in zones for route in zone.allocations if route.dispatched)
    visits = Counter(id_ for route in sent for id_ in route.order_ids)
    for order in orders:
        id_, status = order.order_id, order.status
        if visits[id_] != (status == "planned"):
            yield f"order {id_!r} is {status}, and on {visits[id_]} dispatched routes"
        elif status != "planned" and not order.reason:
            yield f"order {id_!r} is {status} with no reason"
