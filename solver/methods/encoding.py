"""An instance as arrays, numbered so that the order of its input rows makes no difference."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.kernels.structs import DRIVER, NODE, ORDER, WINDOW, Problem
from solver.model.instance import FIT_TOLERANCE, Instance, is_timed, order_pay
from solver.model.legs import leg_minutes
from solver.model.measures import MEASURES

_NEIGHBOURS = 128
_BLOCK_ROWS = 256


class Encoding(NamedTuple):
    """A problem, and the instance's place and driver index behind each of its own."""

    problem: Problem
    places: NDArray
    drivers: NDArray

    def to_instance(self, genes: NDArray) -> NDArray:
        return _renumber(genes, self.places, np.argsort(self.drivers))

    def from_instance(self, genes: NDArray) -> NDArray:
        return _renumber(genes, np.argsort(self.places), self.drivers).astype(NODE)


def encode(instance: Instance, km: NDArray, measure: str) -> Encoding:
    orders, fleet = instance.orders, instance.drivers
    places = np.array([0, *sorted(range(1, len(orders) + 1), key=lambda n: orders[n - 1].id)])
    if len(orders) > WINDOW:
        places = _near_together(km, places)
    drivers = np.array(sorted(range(len(fleet)), key=lambda index: fleet[index].id))

    legs = _with_end(km, places, np.float32, instance.cost_per_km)
    legs_into = legs if np.array_equal(legs, legs.T) else np.ascontiguousarray(legs.T)
    timed_legs = leg_minutes(instance, km) if is_timed(instance) else None
    neighbours = _nearest(legs, legs_into)
    minutes, tick = np.zeros((0, 0)), 1.0
    if timed_legs is not None:
        tick = _unit(timed_legs[places[1:, None], places[neighbours[1:, :4]]])
        minutes = _with_end(timed_legs, places, float, 1 / tick)

    sizes = np.array([order.size for order in orders])[places[1:] - 1]
    unit = _unit(sizes)
    order_rows = np.zeros(len(legs), ORDER)
    order_rows["size"][1:-1] = sizes / unit
    order_rows["pay"][1:-1] = order_pay(instance)[places[1:] - 1]

    problem = Problem(
        legs=legs,
        legs_into=legs_into,
        minutes=minutes,
        orders=order_rows,
        drivers=_driver_rows(instance, unit, tick)[drivers],
        neighbours=neighbours,
        measure=MEASURES.index(measure),
    )
    return Encoding(problem, places, drivers)


def _near_together(km: NDArray, places: NDArray) -> NDArray:
    """The places in nearest-next order, so that legs read together lie together in memory."""
    ordered, left = places.copy(), places[1:]
    for position in range(1, len(places)):
        nearest = km[ordered[position - 1], left].argmin()
        ordered[position], left = left[nearest], np.delete(left, nearest)
    return ordered


def _unit(amounts: NDArray) -> float:
    """Penalties assume sizes and minutes near 1. A power of two gets there without rounding."""
    return 2.0 ** math.frexp(amounts.mean())[1]


def _driver_rows(instance: Instance, unit: float, tick: float) -> NDArray:
    fleet = instance.drivers
    mean_balance = math.fsum(driver.balance for driver in fleet) / len(fleet)
    by_profit = instance.equity_of == "adjusted_profit"
    traits = [
        (
            driver.capacity / unit * (1 + FIT_TOLERANCE),
            (driver.max_minutes or math.inf) / tick * (1 + FIT_TOLERANCE),
            driver.bonus,
            (1 + driver.bonus) * unit / driver.capacity**2 if by_profit else 0.0,
            0.0 if by_profit else unit / driver.capacity,
            instance.carry_over * (driver.balance - mean_balance),
        )
        for driver in fleet
    ]
    kinds = {trait: kind for kind, trait in enumerate(sorted(set(traits)))}
    return np.array([(*trait, kinds[trait]) for trait in traits], DRIVER)


def _with_end(matrix: NDArray, places: NDArray, dtype: type, factor: float) -> NDArray:
    """``factor × matrix`` in the order of ``places``, with a last node that is free to reach."""
    result: NDArray = np.zeros((len(places) + 1,) * 2, dtype)
    for start in range(0, len(places), _BLOCK_ROWS):
        rows = places[start : start + _BLOCK_ROWS]
        result[start : start + len(rows), :-1] = matrix[rows][:, places] * factor
    np.fill_diagonal(result, 0)
    return result


def _nearest(legs: NDArray, legs_into: NDArray) -> NDArray:
    count = len(legs) - 2
    depth = min(count, _NEIGHBOURS)
    neighbours = np.zeros((count + 1, depth), NODE)
    for start in range(0, count, _BLOCK_ROWS):
        rows = np.arange(start, min(start + _BLOCK_ROWS, count))[:, None]
        block = slice(start + 1, start + 1 + len(rows))
        both_ways = np.abs(legs[block, 1:-1] + legs_into[block, 1:-1])
        # Ties go to the next orders round from this one: orders at one address get unlike lists.
        keys = both_ways.view(np.int32).astype(np.int64) << 16 | (np.arange(count) - rows) % count
        nearest = np.sort(np.partition(keys, depth - 1, axis=1)[:, :depth], axis=1)
        neighbours[block] = ((nearest & 0xFFFF) + rows) % count + 1
    return neighbours


def _renumber(genes: NDArray, new_node: NDArray, old_driver: NDArray) -> NDArray:
    """Rename each node to ``new_node[node]``, and list routes in the order ``old_driver``."""
    tours, ends = np.hsplit(genes.astype(int), [len(new_node) - 1])
    lengths = np.diff(ends, axis=1, prepend=0)
    new_driver = np.tile(np.argsort(old_driver).astype(NODE), len(genes))
    owners = np.repeat(new_driver, lengths.ravel()).reshape(tours.shape)
    tours = np.take_along_axis(tours, np.argsort(owners, axis=1, kind="stable"), axis=1)
    return np.hstack([new_node[tours], lengths[:, old_driver].cumsum(axis=1)])
