"""This module turns the orders' needs and the drivers' limits into arrays.

By default, each upper limit is raised by ``FIT_TOLERANCE`` to allow for rounding. In the shapes of
arrays, M is the number of drivers and N the number of orders.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.model.instance import FIT_TOLERANCE, Driver, Instance, Order


class Limits(NamedTuple):
    """These arrays hold each driver's limits. An upper limit that is not set is infinite."""

    loads: NDArray  # (M, 2) size and weight
    minutes: NDArray
    available_from: NDArray
    available_until: NDArray
    stops: NDArray

    @property
    def longest(self) -> NDArray:
        """Return the most minutes that each route can take, by ``max_minutes`` and the shift."""
        return np.clip(self.available_until - self.available_from, 0.0, self.minutes)


def limits_of(drivers: Sequence[Driver], tolerance: float = FIT_TOLERANCE) -> Limits:
    """Return the drivers' limits, with each upper limit raised by the share ``tolerance``."""
    rows = [
        (d.capacity, d.max_weight, d.max_minutes, d.available_until, d.max_stops) for d in drivers
    ]
    limits = np.nan_to_num(np.array(rows, float), nan=math.inf) * (1 + tolerance)
    available_from = np.array([driver.available_from for driver in drivers])
    return Limits(limits[:, :2], limits[:, 2], available_from, limits[:, 3], limits[:, 4])


def rates_of(instance: Instance) -> NDArray:
    """Return each driver's cost per km."""
    usual = instance.cost_per_km
    return np.array([usual if d.cost_per_km is None else d.cost_per_km for d in instance.drivers])


def loads_of(orders: Sequence[Order]) -> NDArray:
    """Return each order's size and weight, as an (N, 2) array."""
    return np.array([(order.size, order.weight) for order in orders])


def has_skills(drivers: Sequence[Driver], orders: Sequence[Order]) -> NDArray:
    """Say, by driver and order, whether the driver has every skill that the order names."""
    columns = {skills: n for n, skills in enumerate({order.skills for order in orders})}
    held = [frozenset(driver.skills) for driver in drivers]
    table = np.array([[skills.issuperset(needed) for needed in columns] for skills in held])
    return table[:, [columns[order.skills] for order in orders]]


def keeps_pins(drivers: Sequence[Driver], orders: Sequence[Order]) -> NDArray:
    """Say, by driver and order, whether the order is pinned to that driver or to nobody."""
    row_of = {driver.id: row for row, driver in enumerate(drivers)}
    free = np.array([order.pinned_driver is None for order in orders])
    rows = np.array([row_of.get(order.pinned_driver or "", -1) for order in orders])
    return free | (rows == np.arange(len(drivers))[:, None])


def may_take(drivers: Sequence[Driver], orders: Sequence[Order]) -> NDArray:
    """Say, by driver and order, whether skills and pins allow the driver to take the order."""
    return has_skills(drivers, orders) & keeps_pins(drivers, orders)


def service_ends(
    orders: Sequence[Order], tolerance: float = FIT_TOLERANCE
) -> tuple[NDArray, NDArray]:
    """Return the earliest and the latest minute at which each order's service may end.

    The windows are moved to the end of service because a leg's minutes include the service.
    """
    service = np.array([order.service_minutes for order in orders])
    earliest = np.array([-math.inf if o.earliest is None else o.earliest for o in orders])
    latest = np.array([math.inf if o.latest is None else o.latest for o in orders])
    return earliest + service, (latest + service) * (1 + tolerance)


def closing_time(instance: Instance, tolerance: float = FIT_TOLERANCE) -> float:
    """Return the minute at which the depot closes, or infinity if routes are not bound by it."""
    if instance.depot_closes is None or not instance.return_to_depot:
        return math.inf
    return instance.depot_closes * (1 + tolerance)
