"""This module reports the times, cost, inequity and violations of any routes, valid or not."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from solver.evaluation import Evaluation, Evaluator, Limit
from solver.model.frontier import Workload
from solver.model.instance import Driver, Instance, Order
from solver.model.measures import measures_of, require_measure
from solver.scoring import (
    Routes,
    Trip,
    inequities_of,
    to_nodes,
    told_times,
    top_ups_in,
    trips_in,
    workloads_in,
)


class Violation(NamedTuple):
    """A violation is one limit that one route breaks. ``Scorecard.violations`` lists them.

    Attributes
    ----------
    limit : Limit
        The rule that is broken.
    driver_id : str
        The driver whose route breaks the limit.
    order_id : str or None
        The order concerned, or None if it is the route as a whole.
    excess : float
        How far the limit is exceeded, in the limit's own unit.
    message : str
        A sentence that describes the violation.

    Examples
    --------
    >>> (violation,) = solver.score_routes(instance, {"small": ["a", "b"]}).violations
    >>> violation.limit.value, violation.driver_id, violation.excess
    ('capacity', 'small', 4.0)
    """

    limit: Limit
    driver_id: str
    order_id: str | None
    excess: float
    message: str


@dataclass(frozen=True)
class Scorecard:
    """A scorecard is the result of ``score_routes``. It leaves out drivers who have no stops.

    Attributes
    ----------
    cost : float
        The sum of mileage, bonuses and top-ups.
    inequity : float
        The inequity by the measure that was asked for, or 0 if nobody drives.
    inequities : dict
        The inequity by each of the five measures, and by ``shortfall`` if there is an
        ``hourly_target``.
    trips, workloads : dict
        A ``Trip`` and a ``Workload`` by driver id.
    unserved : tuple of str
        The ids of the orders that are on no route.
    violations : tuple of Violation
        Every broken limit, driver by driver.
    top_ups : dict
        The amount that a pay floor adds, by driver id. Drivers who need no top-up are left out.

    Examples
    --------
    >>> card = solver.score_routes(instance, frontier.cheapest.routes)
    >>> card.cost, card.trips["large"].km, card.workloads["large"].pay, card.violations
    (5.0, 4.0, 20.0, ())
    """

    cost: float
    inequity: float
    inequities: dict[str, float] = field(repr=False)
    trips: dict[str, Trip] = field(repr=False)
    workloads: dict[str, Workload] = field(repr=False)
    unserved: tuple[str, ...]
    violations: tuple[Violation, ...]
    top_ups: dict[str, float] = field(repr=False)


def score_routes(
    instance: Instance,
    routes: Routes,
    measure: str = "cv",
    *,
    leave_minutes: Mapping[str, float] | None = None,
) -> Scorecard:
    """Work out the times, cost, inequity and violations of any routes, without a search.

    A late driver serves the order and goes on from there, so later stops may be late too. If a
    vehicle cannot drive a leg, the leg is measured as for a driver with no matrices of their own.
    Splitting a door's orders between drivers does not count as a violation.

    Parameters
    ----------
    instance : Instance
        The zone-wave, which must have every order and driver that the routes name.
    routes : dict
        Each driver's order ids in visiting order. They may leave orders out, leave drivers idle
        and break any limit.
    measure : str
        One of ``MEASURES``, or ``"shortfall"``.
    leave_minutes : dict, optional
        By driver id, a fixed time of leaving the depot. It may be before their ``available_from``.

    Returns
    -------
    Scorecard

    Raises
    ------
    InputError
        For an unknown id, or an order that is given twice.

    Examples
    --------
    >>> card = solver.score_routes(instance, {"small": ["a", "b"]})
    >>> card.cost, card.unserved
    (2.0, ('c', 'd'))
    >>> card.violations[0].message
    "driver 'small' carries 14, over the capacity of 10"
    """
    require_measure(measure, instance)
    *stops, _ = to_nodes(instance, routes)
    rows = np.flatnonzero([len(route) for route in stops])
    nodes = [node for route in stops for node in route]
    evaluation = Evaluation(
        Evaluator(instance),
        rows,
        np.array(nodes, int),
        np.array([len(stops[row]) for row in rows], int),
        told_times(instance, leave_minutes)[rows],
    )
    inequities = dict.fromkeys(measures_of(instance), 0.0)
    if len(rows):
        inequities = {name: float(one[0]) for name, one in inequities_of(evaluation, 1).items()}
    served = set(nodes)
    return Scorecard(
        cost=float(evaluation.cost.sum()),
        inequity=inequities[measure],
        inequities=inequities,
        trips={trip.driver_id: trip for trip in trips_in(evaluation)},
        workloads={w.driver_id: w for w in workloads_in(evaluation, slice(len(rows)))},
        unserved=tuple(o.id for n, o in enumerate(instance.orders, start=1) if n not in served),
        violations=tuple(_violations(evaluation)),
        top_ups=top_ups_in(evaluation, slice(len(rows))),
    )


def _violations(evaluation: Evaluation) -> Iterator[Violation]:
    instance = evaluation.evaluator.instance
    by_route, by_stop = evaluation.route_excess(), evaluation.stop_excess()
    for route, row in enumerate(evaluation.drivers.tolist()):
        driver, stops = (
            instance.drivers[row],
            slice(evaluation.starts[route], evaluation.ends[route]),
        )
        for limit, excesses in by_route.items():
            if excess := float(excesses[route]):
                message = f"driver {driver.id!r} {_route_fault(limit, excess, driver)}"
                yield Violation(limit, driver.id, None, excess, message)
        for limit, excesses in by_stop.items():
            for stop in stops.start + np.flatnonzero(excesses[stops]):
                order, excess = instance.orders[evaluation.nodes[stop] - 1], float(excesses[stop])
                message = f"driver {driver.id!r} {_stop_fault(limit, excess, driver, order)}"
                yield Violation(limit, driver.id, order.id, excess, message)


def _route_fault(limit: Limit, excess: float, driver: Driver) -> str:
    def past(most: float | None, name: str) -> str:
        assert most is not None
        return f"{most + excess:.10g}, over the {name} of {most:.10g}"

    match limit:
        case Limit.CAPACITY:
            return f"carries {past(driver.capacity, 'capacity')}"
        case Limit.WEIGHT:
            return f"carries a weight of {past(driver.max_weight, 'limit')}"
        case Limit.MAX_STOPS:
            return f"has a number of stops of {past(driver.max_stops, 'limit')}"
        case Limit.UNREACHABLE:
            return "cannot drive back to the depot from the last stop"
        case Limit.MAX_MINUTES:
            return f"needs {_minutes(excess)} more than the limit of {driver.max_minutes:g}"
        case Limit.AVAILABLE_UNTIL:
            return f"finishes {_minutes(excess)} after their shift ends"
    return f"is back {_minutes(excess)} after the depot closes"


def _stop_fault(limit: Limit, excess: float, driver: Driver, order: Order) -> str:
    match limit:
        case Limit.SKILLS:
            lacking = ", ".join(skill for skill in order.skills if skill not in driver.skills)
            return f"lacks the skills for order {order.id!r}: {lacking}"
        case Limit.PINNED_DRIVER:
            return f"has order {order.id!r}, which is pinned to driver {order.pinned_driver!r}"
        case Limit.UNREACHABLE:
            return f"cannot drive the leg to order {order.id!r}"
    return f"reaches order {order.id!r} {_minutes(excess)} after its window closes"


def _minutes(count: float) -> str:
    text = f"{count:.2g}" if count < 10 else f"{count:.0f}"
    return f"{text} minute{'' if text == '1' else 's'}"
