"""An instance as arrays, numbered so that the order of its input rows makes no difference."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.kernels.structs import DRIVER, NEEDS, NODE, ORDER, WINDOW, Problem, Rules
from solver.model.instance import Instance, has_windows, is_timed, order_pay
from solver.model.legs import leg_minutes
from solver.model.limits import closing_time, limits_of, loads_of, may_take, service_ends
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


class _Units(NamedTuple):
    size: float
    weight: float
    minutes: float


def encode(
    instance: Instance, km: NDArray, measure: str, timed_legs: NDArray | None = None
) -> Encoding:
    """``timed_legs`` are the minutes of each leg, where they do not follow from ``km``."""
    orders, fleet = instance.orders, instance.drivers
    places = np.array([0, *sorted(range(1, len(orders) + 1), key=lambda n: orders[n - 1].id)])
    if len(orders) > WINDOW:
        places = _near_together(km, places)
    drivers = np.array(sorted(range(len(fleet)), key=lambda index: fleet[index].id))

    legs = _with_end(km, places, np.float32, instance.cost_per_km)
    legs_into = _transposed(legs)
    if timed_legs is None and is_timed(instance):
        timed_legs = leg_minutes(instance, km)
    neighbours = _nearest(legs, legs_into)
    minutes, tick = np.zeros((0, 0)), 1.0
    if timed_legs is not None:
        tick = _unit(timed_legs[places[1:, None], places[neighbours[1:, :4]]])
        minutes = _with_end(timed_legs, places, float, 1 / tick)

    sizes, weights = loads_of(orders)[places[1:] - 1].T
    units = _Units(_unit(sizes), _unit(weights), tick)
    order_rows = np.zeros(len(legs), ORDER)
    order_rows["size"][1:-1] = sizes / units.size
    order_rows["pay"][1:-1] = order_pay(instance)[places[1:] - 1]

    problem = Problem(
        legs=legs,
        legs_into=legs_into,
        minutes=minutes,
        orders=order_rows,
        drivers=_driver_rows(instance, units)[drivers],
        neighbours=neighbours,
        measure=MEASURES.index(measure),
        rules=_rules(instance, places, drivers, minutes, units),
    )
    return Encoding(problem, places, drivers)


def has_rules(instance: Instance) -> bool:
    """Whether windows, weight or skills can rule a route out. Kernels compile apart for that."""
    orders, drivers = instance.orders, instance.drivers
    heavy = loads_of(orders)[:, 1].sum() > limits_of(drivers).loads[:, 1].min()
    return has_windows(instance) or heavy or not may_take(drivers, orders).all()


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


def _rules(
    instance: Instance, places: NDArray, drivers: NDArray, minutes: NDArray, units: _Units
) -> Rules | None:
    if not has_rules(instance):
        return None
    orders = [instance.orders[place - 1] for place in places[1:]]
    # The first set of skills is the empty one, which the depot and the end have.
    free = orders[0].model_copy(update={"skills": (), "pinned_driver": None})
    samples = {(o.skills, o.pinned_driver): o for o in (free, *orders)}
    unskilled = ~may_take(instance.drivers, list(samples.values()))[drivers].T
    opens, closes = service_ends(orders)
    number_of = {skills: number for number, skills in enumerate(samples)}
    needs = np.zeros(len(orders) + 2, NEEDS)
    needs["weight"][1:-1] = loads_of(orders)[:, 1] / units.weight
    needs["opens"][1:-1] = np.maximum(opens, 0) / units.minutes
    needs["closes"] = np.array([math.inf, *closes, closing_time(instance)]) / units.minutes
    needs["skills"][1:-1] = [number_of[order.skills, order.pinned_driver] for order in orders]
    return Rules(needs, np.ascontiguousarray(unskilled), _transposed(minutes))


def _driver_rows(instance: Instance, units: _Units) -> NDArray:
    fleet, limits = instance.drivers, limits_of(instance.drivers)
    mean_balance = math.fsum(driver.balance for driver in fleet) / len(fleet)
    by_profit = instance.equity_of == "adjusted_profit"
    needed = {skill for order in instance.orders for skill in order.skills}
    pinned = {order.pinned_driver for order in instance.orders}
    traits = [
        (
            max_load / units.size,
            max_weight / units.weight,
            max_minutes / units.minutes,
            available_from / units.minutes,
            driver.bonus,
            (1 + driver.bonus) * units.size / driver.capacity**2 if by_profit else 0.0,
            0.0 if by_profit else units.size / driver.capacity,
            instance.carry_over * (driver.balance - mean_balance),
            (tuple(s for s in driver.skills if s in needed), driver.id * (driver.id in pinned)),
        )
        for driver, (max_load, max_weight), max_minutes, available_from in zip(
            fleet, *limits[:3], strict=True
        )
    ]
    kinds = {trait: kind for kind, trait in enumerate(sorted(set(traits)))}
    return np.array([(*trait[:-1], kinds[trait]) for trait in traits], DRIVER)


def _with_end(matrix: NDArray, places: NDArray, dtype: type, factor: float) -> NDArray:
    """``factor × matrix`` in the order of ``places``, and the way back as a last node."""
    result: NDArray = np.zeros((len(places) + 1,) * 2, dtype)
    for start in range(0, len(places), _BLOCK_ROWS):
        rows = places[start : start + _BLOCK_ROWS]
        result[start : start + len(rows), :-1] = matrix[rows][:, places] * factor
    np.fill_diagonal(result, 0)
    # No route leaves the end or enters the start. Mirroring them keeps symmetric legs symmetric.
    result[:, -1] = result[-1] = result[:, 0]
    result[:, 0] = result[0]
    return result


def _transposed(matrix: NDArray) -> NDArray:
    return matrix if np.array_equal(matrix, matrix.T) else np.ascontiguousarray(matrix.T)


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
