"""Plans that stay close to the last one, so that a replan moves few orders between drivers."""

from collections import defaultdict

import numpy as np
import scipy
from numpy.typing import NDArray

from solver.checker import check_plan
from solver.insertion import insert_orders
from solver.model.instance import Instance, is_timed
from solver.scoring import Routes
from solver.selection.feasibility import Demand


def mended_plan(instance: Instance, demand: Demand, near: Routes) -> Routes | None:
    """A valid plan like ``near``, whose orders and drivers may differ; None if none is found."""
    waiting = {order.id: order for order in sorted(instance.orders, key=lambda order: order.id)}
    # By id, so that the order of input rows makes no difference.
    instance = instance.with_drivers(sorted(instance.drivers, key=lambda driver: driver.id))
    routes: dict[str, list[str]] = {driver.id: [] for driver in instance.drivers}
    for driver_id, route in routes.items():
        for order_id in near.get(driver_id, ()):
            if order_id in waiting and waiting[order_id].pinned_driver in (None, driver_id):
                route.append(waiting.pop(order_id).id)
    largest_first = sorted(waiting, key=lambda order_id: -waiting[order_id].size)
    routes = insert_orders(instance, routes, largest_first, force=True)
    return routes if check_plan(instance, routes).valid else demand.mend(instance.drivers, routes)


def matched_to(instance: Instance, genes: NDArray, near: Routes) -> NDArray:
    """The same plans, in which like drivers have the routes that overlap most with ``near``."""
    count, fleet = len(instance.orders), len(instance.drivers)
    row_of = {driver.id: row for row, driver in enumerate(instance.drivers)}
    had = {id_: row_of.get(who, fleet) for who, route in near.items() for id_ in route}
    last_rows = np.array([fleet, *(had.get(order.id, fleet) for order in instance.orders)])
    groups, matched = _like_drivers(instance), np.empty_like(genes)
    for plan, (tour, ends) in enumerate(zip(*np.hsplit(genes, [count]), strict=True)):
        lengths, takes = np.diff(ends, prepend=0), np.arange(fleet)
        overlaps = np.zeros((fleet + 1, fleet))
        np.add.at(overlaps, (last_rows[tour], np.repeat(takes, lengths)), 1)
        for rows in groups:
            shared = overlaps[np.ix_(rows, rows)]
            takes[rows] = rows[scipy.optimize.linear_sum_assignment(shared, maximize=True)[1]]
        routes = np.split(tour, ends[:-1])
        matched[plan] = np.concatenate([*(routes[row] for row in takes), lengths[takes].cumsum()])
    return matched


def _like_drivers(instance: Instance) -> list[NDArray]:
    """Rows of drivers who can swap routes with no change in cost, inequity or validity."""
    needed = {skill for order in instance.orders for skill in order.skills}
    pinned = {order.pinned_driver for order in instance.orders}
    groups, timed = defaultdict(list), is_timed(instance)
    for row, driver in sorted(enumerate(instance.drivers), key=lambda entry: entry[1].id):
        what_counts = {
            "id": driver.id if driver.id in pinned else "",
            "balance": instance.carry_over * driver.balance,
            "skills": tuple(skill for skill in driver.skills if skill in needed),
            "available_from": driver.available_from if timed else 0.0,
            "cost_per_km": instance.cost_per_km
            if driver.cost_per_km is None
            else driver.cost_per_km,
        }
        groups[driver.model_copy(update=what_counts)].append(row)
    return [np.array(rows) for rows in groups.values() if len(rows) > 1]
