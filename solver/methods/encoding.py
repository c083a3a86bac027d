"""This module turns an instance into arrays for the kernels.

Orders and drivers are numbered by their ids, so the order of input rows makes no difference.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.kernels.structs import DRIVER, NEEDS, NODE, ORDER, PAY_TERMS, WINDOW, Problem, Rules
from solver.model.instance import Instance, door_numbers, has_floor, has_windows, order_pay
from solver.model.legs import ByProfile, leg_minutes, timed_legs, without_barred
from solver.model.limits import closing_time, limits_of, loads_of, may_take, rates_of, service_ends
from solver.model.measures import ALL_MEASURES, SHORTFALL

_NEIGHBOURS = 128
_BLOCK_ROWS = 256
# As a share of the mean rate, so that a driver who gets no mileage still gets a short route.
_LEAST_RATE = 1e-3


class Encoding(NamedTuple):
    """An encoding is a problem, with the instance's index of each of its places and drivers."""

    problem: Problem
    places: NDArray
    drivers: NDArray
    profiles: list[str]  # the name of each of its profiles
    rates: NDArray  # the true cost per km of each of its drivers

    def to_instance(self, genes: NDArray) -> NDArray:
        """Renumber rows of genes from the problem's numbering to the instance's."""
        return _renumber(genes, self.places, np.argsort(self.drivers))

    def from_instance(self, genes: NDArray) -> NDArray:
        """Renumber rows of genes from the instance's numbering to the problem's."""
        return _renumber(genes, np.argsort(self.places), self.drivers).astype(NODE)


class _Units(NamedTuple):
    size: float
    weight: float
    minutes: float


def encode(
    instance: Instance, km: ByProfile, measure: str, timed: ByProfile | None = None
) -> Encoding:
    """Encode an instance for the kernels. ``timed`` is its ``timed_legs``, if those are at hand."""
    orders, fleet = instance.orders, instance.drivers
    # The first profile stands for all in rough choices, so it is the one that reaches most.
    names = {driver.profile or "" for driver in fleet}
    profiles = sorted(names, key=lambda name: (np.isinf(km[name]).sum(), name))
    costs = [without_barred(km[name]) for name in profiles]
    places = np.array([0, *sorted(range(1, len(orders) + 1), key=lambda n: orders[n - 1].id)])
    if len(orders) > WINDOW:
        places = _near_together(costs[0], places)
    drivers = np.array(sorted(range(len(fleet)), key=lambda index: fleet[index].id))

    rates = rates_of(instance)
    legs = _with_end(costs, places, np.float32, _cost_of_km(instance))
    legs_into = _transposed(legs)
    neighbours = _nearest(legs[0], legs_into[0])
    minutes, tick, horizon = np.zeros((0, 0, 0)), 1.0, math.inf
    if timed := timed or (leg_minutes if counts_hours(instance, measure) else timed_legs)(instance):
        near = timed[profiles[0]][places[1:, None], places[neighbours[1:, :4]]]
        tick = _unit(without_barred(near))
        minutes = _with_end([timed[name] for name in profiles], places, float, 1 / tick)
        horizon = _bar_by_time(minutes, service_ends(orders)[0].max() / tick)

    sizes, weights = loads_of(orders)[places[1:] - 1].T
    units = _Units(_unit(sizes), _unit(weights), tick)
    order_rows = np.zeros(len(orders) + 2, ORDER)
    order_rows["size"][1:-1] = sizes / units.size
    order_rows["pay"][1:-1] = order_pay(instance)[places[1:] - 1]
    driver_rows = _driver_rows(instance, units, profiles)[drivers]
    driver_rows["max_minutes"] = np.minimum(driver_rows["max_minutes"], horizon)

    problem = Problem(
        legs=legs,
        legs_into=legs_into,
        minutes=minutes,
        orders=order_rows,
        drivers=driver_rows,
        neighbours=neighbours,
        measure=ALL_MEASURES.index(measure),
        rules=_rules(instance, places, drivers, minutes, units)
        if has_rules(instance, measure)
        else None,
    )
    return Encoding(problem, places, drivers, profiles, rates[drivers])


def counts_hours(instance: Instance, measure: str) -> bool:
    """Say whether a route's hours count in its cost or in the measure."""
    return measure == SHORTFALL or bool(instance.hourly_floor)


def judges_pay(instance: Instance, measure: str) -> bool:
    """Say whether a route's pay is set against its hours or its length."""
    return measure == SHORTFALL or has_floor(instance)


def has_rules(instance: Instance, measure: str) -> bool:
    """Say whether more counts than legs, sizes and time limits. Such kernels compile apart."""
    if judges_pay(instance, measure):
        return True
    orders, drivers = instance.orders, instance.drivers
    heavy = loads_of(orders)[:, 1].sum() > limits_of(drivers).loads[:, 1].min()
    restricted = not may_take(drivers, orders).all()
    return has_windows(instance) or heavy or restricted or _counts_stops(instance)


def _counts_stops(instance: Instance) -> bool:
    return limits_of(instance.drivers).stops.min() < len(instance.orders)


def _cost_of_km(instance: Instance) -> float:
    """Return the cost of a km at a rate of 1. That is the mean rate, exactly so if all are equal.

    Without mileage, a km can still cost through its top-up.
    """
    rates = rates_of(instance)
    mean_rate = rates.min() + math.fsum(rates - rates.min()) / len(rates)
    return mean_rate or max(instance.km_floor or 0.0, _LEAST_RATE * has_floor(instance))


def _bar_by_time(minutes: NDArray, last_opening: float) -> float:
    """Make barred legs take longer than any real route can, and return a limit between the two.

    So the kernels need no rule for them. The limit is infinite if no leg is barred.
    """
    barred = np.isinf(minutes)
    if not barred.any():
        return math.inf
    minutes[barred] = 0.0
    horizon = max(last_opening, 0.0) + minutes.max(axis=(0, 1)).sum() + 1
    minutes[barred] = 2 * horizon
    return horizon


def _near_together(km: NDArray, places: NDArray) -> NDArray:
    """Sort places by always taking the nearest, so that nearby legs are close in memory."""
    ordered, left = places.copy(), places[1:]
    for position in range(1, len(places)):
        nearest = km[ordered[position - 1], left].argmin()
        ordered[position], left = left[nearest], np.delete(left, nearest)
    return ordered


def _unit(amounts: NDArray) -> float:
    """Return a power of two near the mean, since penalties assume sizes and minutes near 1."""
    return 2.0 ** math.frexp(amounts.mean())[1]


def _rules(
    instance: Instance, places: NDArray, drivers: NDArray, minutes: NDArray, units: _Units
) -> Rules:
    orders = [instance.orders[place - 1] for place in places[1:]]
    # The first kind of order may go with anyone, as the depot and the end may.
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
    doors = door_numbers(instance)[places[1:]] if _counts_stops(instance) else places[1:]
    needs["door"][1:-1], needs["door_share"][1:-1] = doors, 1 / np.bincount(doors)[doors]
    terms = _pay_terms(instance, units)
    return Rules(needs, np.ascontiguousarray(unskilled), _transposed(minutes), terms)


def _pay_terms(instance: Instance, units: _Units) -> NDArray:
    terms, hours = np.zeros(1, PAY_TERMS), units.minutes / 60
    terms["target"] = (instance.hourly_target or 0.0) * hours
    terms["has_floor"] = has_floor(instance)
    terms["per_time"] = (instance.hourly_floor or 0.0) * hours
    terms["per_km"], terms["per_route"] = instance.km_floor or 0.0, instance.route_floor or 0.0
    terms["mileage_on_top"] = instance.km_floor is None
    terms["km_per_cost"] = 1 / (_cost_of_km(instance) or 1.0)
    terms["margin"] = instance.margin_minutes / units.minutes
    return terms


def _driver_rows(instance: Instance, units: _Units, profiles: list[str]) -> NDArray:
    fleet, limits = instance.drivers, limits_of(instance.drivers)
    mean_balance = math.fsum(driver.balance for driver in fleet) / len(fleet)
    by_profit = instance.equity_of == "adjusted_profit"
    needed = {skill for order in instance.orders for skill in order.skills}
    pinned = {order.pinned_driver for order in instance.orders}
    rates = rates_of(instance)
    mean_rate, longest = _cost_of_km(instance), limits.longest
    traits = [
        (
            limits.loads[row, 0] / units.size,
            limits.loads[row, 1] / units.weight,
            longest[row] / units.minutes,
            limits.available_from[row] / units.minutes,
            limits.available_until[row] / units.minutes,
            limits.stops[row],
            max(rates[row] / mean_rate, _LEAST_RATE) if mean_rate else 1.0,
            profiles.index(driver.profile or ""),
            driver.bonus,
            (1 + driver.bonus) * units.size / driver.capacity**2 if by_profit else 0.0,
            0.0 if by_profit else units.size / driver.capacity,
            instance.carry_over * (driver.balance - mean_balance),
            # These are no fields of the row, but set drivers apart too.
            (
                tuple(skill for skill in driver.skills if skill in needed),
                driver.id if driver.id in pinned else "",
                rates[row],
            ),
        )
        for row, driver in enumerate(fleet)
    ]
    kinds = {trait: kind for kind, trait in enumerate(sorted(set(traits)))}
    return np.array([(*trait[:-1], kinds[trait]) for trait in traits], DRIVER)


def _with_end(matrices: list[NDArray], places: NDArray, dtype: type, factor: float) -> NDArray:
    """Scale each matrix, put it in the order of ``places``, and add the end as a last node."""
    results: NDArray = np.zeros((len(matrices), len(places) + 1, len(places) + 1), dtype)
    for matrix, result in zip(matrices, results, strict=True):
        for start in range(0, len(places), _BLOCK_ROWS):
            rows = places[start : start + _BLOCK_ROWS]
            result[start : start + len(rows), :-1] = matrix[rows][:, places] * factor
        np.fill_diagonal(result, 0)
        # No route leaves the end or enters the start. Mirroring them keeps symmetric legs so.
        result[:, -1] = result[-1] = result[:, 0]
        result[:, 0] = result[0]
    return results


def _transposed(matrices: NDArray) -> NDArray:
    turned = matrices.swapaxes(1, 2)
    return matrices if np.array_equal(matrices, turned) else np.ascontiguousarray(turned)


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
