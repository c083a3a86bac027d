"""This module keeps a new plan close to the last, so that few orders change their driver."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
import scipy
from numpy.typing import NDArray

from solver.checker import check_plan
from solver.insertion import insert_orders
from solver.kernels.tuning import Aim, AnnealingRun
from solver.methods.effort import Batch
from solver.methods.search import Search
from solver.methods.search_state import SearchState
from solver.model.frontier import BUDGETS
from solver.model.instance import Instance, is_timed
from solver.model.limits import rates_of
from solver.scoring import Routes, nondominated_rows, points_of
from solver.selection.feasibility import Demand

# Moving all orders is charged as this share of the cheapest plan's inequity.
_MOVE_CHARGE = 0.5
_NEW = -1  # as an index, a spare last row
_NEARBY_BATCHES = (10, 30, 100)  # iterations; a run's plans are collected after each
_NEARBY_HEAT = 0.1  # in the cost of one order
# The cheapest plan's inequity is worth between these shares of its cost.
_NEARBY_WEIGHTS = np.geomspace(0.005, 0.45, 48)


def mended_plan(instance: Instance, demand: Demand, near: Routes) -> Routes | None:
    """Find a valid plan like ``near``, whose orders and drivers may differ, or return None."""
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


def nearby_plans(search: Search, start: NDArray) -> NDArray:
    """Find plans a few changes away from ``start``, by short annealing runs at a low temperature.

    These runs follow a finished search, whose own archive drops such a plan as soon as a distant
    plan is slightly better.
    """
    state, count = SearchState(search.problem, 0, search.tuning), len(search.solution.removed)
    heat = _NEARBY_HEAT * search.cost_per_order
    per_share = search.costs[0] / (search.inequities[0] or 1)
    found, points = [start[None][:0]], [np.zeros((2, 0))]
    for weight in (_NEARBY_WEIGHTS * per_share).tolist():
        state.clear_archive()
        state.offer(start)
        state.set_penalties(3 * search.cost_per_order)
        for iterations in _NEARBY_BATCHES:
            state.anneal(AnnealingRun(Aim(weight), heat, heat), [Batch(iterations, 0.0, 1.0)])
            found.append(state.archive.genes[state.archive.slots[: len(state.costs)]])
            points.append(np.array([state.costs, state.inequities]))
    genes, (costs, inequities) = np.vstack(found), np.hstack(points)
    moved = (_drivers_by_order(genes, count) != _drivers_by_order(start[None], count)).mean(axis=1)
    return genes[nondominated_rows(costs, inequities + _MOVE_CHARGE * search.inequities[0] * moved)]


def steady_plans(instance: Instance, genes: NDArray, near: Routes, measure: str) -> NDArray:
    """Return the plans that no other beats, once each moved order is charged as inequity."""
    costs, inequities = points_of(instance, genes, measure)
    last_rows = _last_rows(instance, near)[1:]
    moved = (_drivers_by_order(genes, len(last_rows)) != last_rows) & (last_rows != _NEW)
    charge = _MOVE_CHARGE * inequities[nondominated_rows(costs, inequities)[0]]
    rows = np.array(nondominated_rows(costs, inequities + charge * moved.mean(axis=1)))
    # A frontier has no dominated plan. So that the best at each usual budget stays in it, plans
    # that are cheaper and fairer, but move too much, give way.
    best = [rows[costs[rows] <= costs[rows[0]] * (1 + budget)][-1] for budget in BUDGETS]
    for lower, upper in pairwise(best):
        between = (costs[lower] < costs[rows]) & (costs[rows] < costs[upper])
        if inequities[upper] < inequities[lower]:
            rows = rows[~(between & (inequities[rows] <= inequities[upper]))]
    return genes[rows]


def matched_to(instance: Instance, genes: NDArray, near: Routes) -> NDArray:
    """Swap each plan's routes among interchangeable drivers, to overlap most with ``near``."""
    count, fleet = len(instance.orders), len(instance.drivers)
    last_rows = _last_rows(instance, near)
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


def _last_rows(instance: Instance, near: Routes) -> NDArray:
    """Return for each node the row of the driver who had it, or ``_NEW`` if none of them did."""
    had = {id_: row for row, d in enumerate(instance.drivers) for id_ in near.get(d.id, ())}
    return np.array([_NEW, *(had.get(order.id, _NEW) for order in instance.orders)])


def _drivers_by_order(genes: NDArray, count: int) -> NDArray:
    """Return for each plan the driver of each of its ``count`` orders."""
    tours, ends = np.hsplit(genes.astype(int), [count])
    by_stop = np.repeat(np.indices(ends.shape)[1], np.diff(ends, prepend=0).ravel())
    drivers = np.empty_like(tours)
    np.put_along_axis(drivers, tours - 1, by_stop.reshape(tours.shape), axis=1)
    return drivers


def _like_drivers(instance: Instance) -> list[NDArray]:
    """Group the drivers who can swap routes with no change in cost, inequity or validity."""
    needed = {skill for order in instance.orders for skill in order.skills}
    pinned = {order.pinned_driver for order in instance.orders}
    groups, timed, rates = defaultdict(list), is_timed(instance), rates_of(instance)
    for row, driver in sorted(enumerate(instance.drivers), key=lambda entry: entry[1].id):
        what_counts = {
            "id": driver.id if driver.id in pinned else "",
            "balance": instance.carry_over * driver.balance,
            "skills": tuple(skill for skill in driver.skills if skill in needed),
            "available_from": driver.available_from if timed else 0.0,
            "cost_per_km": rates[row],
        }
        groups[driver.model_copy(update=what_counts)].append(row)
    return [np.array(rows) for rows in groups.values() if len(rows) > 1]
