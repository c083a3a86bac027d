"""What must hold of a wave before anyone is sent out on it."""

import math
from collections import Counter

import solver
from dzwp_assets.dispatch.handover import backlog_of, planned_earlier
from dzwp_assets.dispatch.instances import planned_instances, routes_of
from dzwp_assets.dispatch.ledger import Ledger
from warehouse.versions import Tables


class AuditError(Exception):
    """A wave failed its checks, so it was not published."""


def plan_faults(ledger: Ledger, key: str, tables: Tables) -> list[str]:
    """Run the independent checker on every allocation, and compare its figures with ours."""
    faults = []
    points = {
        (z, n): (c, i)
        for z, n, c, i in tables["frontiers"].select("zone", "plan", "cost", "inequity").iter_rows()
    }
    for zone, (zone_wave, instance) in planned_instances(tables).items():
        allocations = tables["allocations"].filter(zone=zone)
        if not allocations["dispatched"].any():
            faults.append(f"{key}, zone {zone}: no plan is dispatched")
        for (budget,), rows in allocations.group_by("budget", maintain_order=True):
            routes = rows.to_dicts()
            verdict = solver.check_plan(instance, routes_of(routes))
            cost, inequity = points[zone, routes[0]["plan"]]
            figures = {
                "cost": (cost, verdict.cost),
                "inequity": (inequity, verdict.inequities[zone_wave["measure"]]),
            } | {
                f"the adjusted profit of {route['driver_id']!r}": (
                    route["adjusted_profit"],
                    verdict.adjusted_profits.get(route["driver_id"], math.nan),
                )
                for route in routes
            }
            wrong = [
                f"{name} is stored as {stored:.9g}, but is {checked:.9g}"
                for name, (stored, checked) in figures.items()
                if not math.isclose(stored, checked, rel_tol=1e-7, abs_tol=1e-9)
            ]
            place = f"{key}, zone {zone}, budget {budget:g}"
            faults += [f"{place}: {fault}" for fault in verdict.faults or wrong]
    return faults


def order_faults(ledger: Ledger, key: str, tables: Tables) -> list[str]:
    """Every order that came or was waiting is planned once, postponed or undeliverable."""
    orders = tables["orders"]
    rows = Counter(orders["order_id"])
    due = {*tables["arrivals"]["order_id"], *(o["order_id"] for o in backlog_of(ledger, key))}
    faults = [
        f"order {id_!r} has {rows[id_]} rows" for id_ in sorted(due | set(rows)) if rows[id_] != 1
    ]
    routes = tables["allocations"].filter("dispatched")["order_ids"].to_list()
    visits = Counter(id_ for route in routes for id_ in route)
    for id_, status, reason in orders.select("order_id", "status", "reason").iter_rows():
        if visits[id_] != (status == "planned"):
            faults.append(f"order {id_!r} is {status}, and on {visits[id_]} dispatched routes")
        elif status != "planned" and not (reason and status in ("postponed", "undeliverable")):
            faults.append(f"order {id_!r} is {status} with no reason")
    # A frozen plan cannot be mended, so only what can still change is held against the past.
    frozen = ledger.frozen(key)
    open_ids = [
        id_
        for zone, id_ in orders.select("zone", "order_id").iter_rows()
        if visits[id_] and zone not in frozen
    ]
    twice = planned_earlier(ledger, key, open_ids)
    faults += [f"order {id_!r} is also planned in {wave}" for id_, wave in twice.items()]
    return [f"{key}: {fault}" for fault in faults]
