"""This module finds the true frontier of a small zone-wave.

It finds each driver's cheapest route through each set of orders, and tries every way of sharing the
orders out. Only the shortfall depends on visiting order, so for that measure a dearer route is kept
too if it is quicker.
"""

import math
from collections import Counter
from collections.abc import Callable
from itertools import product

import numpy as np

from solver.errors import InputError, NoPlanError
from solver.kernels.held_karp import fill_tables, new_tables
from solver.kernels.set_partition import Partition, enumerate_partitions
from solver.kernels.structs import Archive, Problem, new_archive, new_solution
from solver.methods.encoding import Encoding, counts_hours
from solver.model.instance import Instance, has_windows, is_timed
from solver.model.legs import ByProfile

MAX_ORDERS = 18
MAX_WAYS = 200_000_000

_MOST_PATHS = 8_000_000
_MOST_PLANS = 1 << 17
_SETS_PER_CALL = 512
_STEPS_PER_CALL = 500_000
# A slow machine's pace, in ways per second.
_PACE = 1e7


class TooManyPathsError(InputError):
    """This error says that the table of paths is full, which an instance's size cannot predict."""


def require_small(instance: Instance) -> None:
    """Raise ``InputError`` if an instance is too large for the exact method."""
    orders = len(instance.orders)
    if orders > MAX_ORDERS:
        raise InputError(
            f"the exact method takes up to {MAX_ORDERS} orders, not {orders:,}; use auto"
        )
    if (ways := _count_ways(instance)) > MAX_WAYS:
        raise InputError(
            f"the exact method tries up to {MAX_WAYS:,} ways to share out the orders, and "
            f"{orders} orders among these {len(instance.drivers)} drivers have {ways:,}; use auto"
        )


def likely_seconds(instance: Instance, measure: str) -> float:
    """Estimate the method's time from the instance's size, alike on every machine."""
    orders = len(instance.orders)
    if orders > MAX_ORDERS:
        return math.inf
    paths = len({driver.profile for driver in instance.drivers}) * orders << orders
    by_own_clock = instance.minutes is not None or instance.speed_gain or instance.door_minutes
    time_counts = is_timed(instance) or counts_hours(instance, measure)
    if has_windows(instance) or (time_counts and (by_own_clock or instance.profiles)):
        # At worst, every visiting order trades km against minutes. Real legs come nowhere near.
        paths *= 8
    return (_count_ways(instance) + paths) / _PACE


def _count_ways(instance: Instance) -> int:
    """Count the ways to give each driver some orders, treating like drivers as the same."""
    orders, fleet = len(instance.orders), len(instance.drivers)
    if fleet > orders:
        return 0
    onto = sum((-1) ** k * math.comb(fleet, k) * (fleet - k) ** orders for k in range(fleet + 1))
    pinned = {order.pinned_driver for order in instance.orders}
    kinds = Counter(
        d.model_copy(
            update={"id": d.id * (d.id in pinned), "balance": instance.carry_over * d.balance}
        )
        for d in instance.drivers
    )
    return onto // math.prod(map(math.factorial, kinds.values()))


def enumerate_frontier(encoding: Encoding, km: ByProfile, give_up: Callable[[], bool]) -> Archive:
    """Return an archive of every nondominated plan.

    Raise ``NoPlanError`` if there is no plan or if ``give_up`` returns True, because part of a
    frontier must not pass for the true one.
    """
    problem, orders = encoding.problem, len(encoding.places) - 1

    def heed_stop() -> None:
        if give_up():
            raise NoPlanError("the exact method was stopped before it had finished", proved=False)

    legs = np.array(
        [km[name][np.ix_(encoding.places, encoding.places)] for name in encoding.profiles]
    )
    tables = new_tables(problem, legs, encoding.rates, _MOST_PATHS)
    for profile, first in product(range(len(legs)), range(1, 1 << orders, _SETS_PER_CALL)):
        heed_stop()
        end = min(first + _SETS_PER_CALL, 1 << orders)
        if not fill_tables(problem, tables, profile, first, end):
            raise TooManyPathsError(
                f"the exact method keeps up to {_MOST_PATHS:,} routes that trade km against "
                "minutes, and these matrices give more; use annealing"
            )
    solution, partition = new_solution(problem, 0), _new_partition(problem)
    archive = new_archive(problem, _MOST_PLANS)
    while partition.turn[0] >= 0:
        heed_stop()
        enumerate_partitions(problem, solution, archive, tables, partition, _STEPS_PER_CALL)
    if not archive.size[0]:
        raise NoPlanError("every way to share out the orders breaks a limit", proved=True)
    return archive


def _new_partition(problem: Problem) -> Partition:
    drivers = np.argsort(problem.drivers["kind"], kind="stable")
    room_from = problem.drivers["max_load"][drivers][::-1].cumsum()[::-1]
    everything = np.full(len(drivers), (1 << len(problem.orders) - 2) - 1)
    return Partition(
        drivers=drivers,
        room_after=np.append(room_from[1:], 0.0),
        left=everything.copy(),
        choices=everything.copy(),
        untried=everything.copy(),
        spent=np.zeros(len(drivers)),
        masks=np.zeros(len(drivers), int),
        routes=np.zeros(len(drivers), int),
        turn=np.zeros(1, int),
    )
