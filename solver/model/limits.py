"""What orders need and what drivers allow, as arrays. Limits have room for rounding."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.model.instance import FIT_TOLERANCE, Driver, Instance, Order


class Limits(NamedTuple):
    """By driver. A limit that is not set is infinite."""

    loads: NDArray  # (M, 2) size and weight
    minutes: NDArray
    available_from: NDArray


def limits_of(drivers: Sequence[Driver]) -> Limits:
    rows = [(d.capacity, d.max_weight or math.inf, d.max_minutes or math.inf) for d in drivers]
    limits = np.array(rows) * (1 + FIT_TOLERANCE)
    return Limits(limits[:, :2], limits[:, 2], np.array([d.available_from for d in drivers]))


def loads_of(orders: Sequence[Order]) -> NDArray:
    """(N, 2) size and weight."""
    return np.array([(order.size, order.weight) for order in orders])


def has_skills(drivers: Sequence[Driver], orders: Sequence[Order]) -> NDArray:
    """(M, N) whether the driver has every skill that the order names."""
    columns = {skills: n for n, skills in enumerate({order.skills for order in orders})}
    held = [frozenset(driver.skills) for driver in drivers]
    table = np.array([[skills.issuperset(needed) for needed in columns] for skills in held])
    return table[:, [columns[order.skills] for order in orders]]


def service_ends(
    orders: Sequence[Order], tolerance: float = FIT_TOLERANCE
) -> tuple[NDArray, NDArray]:
    """Each order's window, moved to the end of its service, which is where a timed leg ends."""
    service = np.array([order.service_minutes for order in orders])
    earliest = np.array([-math.inf if o.earliest is None else o.earliest for o in orders])
    latest = np.array([math.inf if o.latest is None else o.latest for o in orders])
    return earliest + service, (latest + service) * (1 + tolerance)


def closing_time(instance: Instance) -> float:
    """When every route must have ended. Only those that return are bound by the depot's hours."""
    if instance.depot_closes is None or not instance.return_to_depot:
        return math.inf
    return instance.depot_closes * (1 + FIT_TOLERANCE)
