"""This module turns routes into plans, trips and workloads, in full precision.

A plan's *genes* are one row of integers: the nodes of all routes in the order of the drivers,
followed by the position at which each route ends.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.checker import check_plan
from solver.errors import InputError, list_faults
from solver.evaluation import Evaluation, Evaluator
from solver.model.frontier import Frontier, Plan, Workload
from solver.model.instance import Instance, Order
from solver.model.legs import Legs
from solver.model.measures import (
    MEASURES,
    SHORTFALL,
    carried_over,
    inequity,
    require_measure,
    shortfall,
)

Routes = Mapping[str, Sequence[str]]
_TIE = 1e-12


def frontier_of(instance: Instance, plans: Iterable[Routes], measure: str = "cv") -> Frontier:
    """Score your own plans, and return the frontier of those that no other plan beats.

    Parameters
    ----------
    instance : Instance
        The zone-wave.
    plans : iterable of dict
        For each plan, each driver's order ids in visiting order.
    measure : str
        One of ``MEASURES``, or ``"shortfall"``.

    Returns
    -------
    Frontier

    Raises
    ------
    InputError
        If a plan is invalid, or there is none.

    Examples
    --------
    >>> solver.frontier_of(instance, [plan.routes for plan in frontier.plans], "gini")
    <Frontier of 2 plans: cost 5.00 to 6.00, gini 0.2191 to 0.0000>
    """
    require_measure(measure, instance)
    genes = to_genes(instance, plans)
    if not len(genes):
        raise InputError("a frontier needs at least one plan")
    return Frontier(measure, nondominated_plans(instance, genes, measure))


def to_genes(instance: Instance, plans: Iterable[Routes]) -> NDArray:
    """Return a row of genes for each plan, or raise ``InputError`` if a plan is not valid.

    Orders and drivers are numbered as they are listed in the instance.
    """
    node_of = {order.id: node for node, order in enumerate(instance.orders, start=1)}
    rows = []
    for number, routes in enumerate(plans):
        if faults := check_plan(instance, routes).faults:
            raise InputError(list_faults(f"plan {number}", faults))
        in_order = [routes[driver.id] for driver in instance.drivers]
        tour = [node_of[order_id] for order_id in chain.from_iterable(in_order)]
        rows.append([*tour, *np.cumsum([len(route) for route in in_order])])
    return np.array(rows, int).reshape(-1, len(instance.orders) + len(instance.drivers))


def to_nodes(instance: Instance, routes: Routes, others: Iterable[str] = ()) -> list[list[int]]:
    """Return each driver's stops as nodes, followed by the nodes of the orders in ``others``.

    An unknown or repeated id raises ``InputError``. Limits are not checked.
    """
    require_drivers(instance, routes)
    node_of = {order.id: node for node, order in enumerate(instance.orders, start=1)}
    lists = [*(routes.get(driver.id, ()) for driver in instance.drivers), list(others)]
    faults = [
        f"order {id_!r} is " + (f"given {count} times" if id_ in node_of else "not in the instance")
        for id_, count in Counter(chain.from_iterable(lists)).items()
        if count > 1 or id_ not in node_of
    ]
    if faults:
        raise InputError(list_faults("routes", faults))
    return [[node_of[order_id] for order_id in order_ids] for order_ids in lists]


def require_drivers(instance: Instance, driver_ids: Iterable[str]) -> None:
    """Raise ``InputError`` if any of these ids is not a driver of the instance."""
    known = {driver.id for driver in instance.drivers}
    if faults := [f"driver {d!r} is not in the instance" for d in driver_ids if d not in known]:
        raise InputError(list_faults("routes", faults))


def told_times(instance: Instance, leave_minutes: Mapping[str, float] | None) -> NDArray:
    """Return each driver's fixed time of leaving the depot, or NaN if they have none."""
    told = leave_minutes or {}
    require_drivers(instance, told)
    for driver_id, minute in told.items():
        if isinstance(minute, bool) or not isinstance(minute, Real) or not math.isfinite(minute):
            raise InputError(
                f"leave_minutes of driver {driver_id!r} should be a number, not {minute!r}"
            )
    return np.array([told.get(driver.id, math.nan) for driver in instance.drivers], float)


class Stop(NamedTuple):
    """A stop is the delivery of one order, with its distances and times. ``Trip.stops`` has them.

    Attributes
    ----------
    driver_id : str
        The driver.
    stop : int
        The stop's position in the route, from 1.
    order : Order
        What is delivered.
    leg_km, km : float
        The km driven since the previous stop, and since the depot.
    arrival_minutes, service_begins_minutes, leaving_minutes : float
        When the driver arrives, begins service and leaves. Service begins later than the arrival if
        the driver waits for a window. At a door's last order, leaving takes ``door_minutes`` more.
        All times are NaN if the driver has no ``speed_kmh`` or ``minutes``.
    """

    driver_id: str
    stop: int
    order: Order
    leg_km: float
    km: float
    arrival_minutes: float
    service_begins_minutes: float
    leaving_minutes: float


class Trip(NamedTuple):
    """A trip is one driver's route with its timetable. ``trips_of`` returns trips.

    Attributes
    ----------
    driver_id : str
        The driver.
    stops : tuple of Stop
        The stops, in visiting order.
    leave_minutes : float
        When to leave the depot: the earliest time that gives the least waiting, or sooner to keep
        the instance's ``margin_minutes``.
    end_minutes : float
        When they leave the last stop or, if routes return, reach the depot.
    return_km, km : float
        The km of the way back to the depot, and of the whole route including that leg.
    """

    driver_id: str
    stops: tuple[Stop, ...]
    leave_minutes: float
    end_minutes: float
    return_km: float
    km: float


def trips_of(instance: Instance, routes: Routes) -> Iterator[Trip]:
    """Work out a plan's distances and times, stop by stop.

    Parameters
    ----------
    instance : Instance
        The zone-wave.
    routes : dict
        A valid plan: each driver's order ids in visiting order.

    Returns
    -------
    iterator of Trip
        In the order of the instance's drivers.

    Examples
    --------
    >>> small, large = solver.trips_of(instance, frontier.fairest.routes)
    >>> [(stop.order.id, stop.km) for stop in large.stops]
    [('a', 1.0), ('c', 3.0), ('d', 4.0)]
    """
    return trips_in(_evaluate(instance, to_genes(instance, [routes])))


def trips_in(evaluation: Evaluation) -> Iterator[Trip]:
    """Yield the trip of each route in an evaluation."""
    evaluator, instance = evaluation.evaluator, evaluation.evaluator.instance
    driving = evaluator.measure(Legs.driving, *evaluation.legs_in)
    following = np.roll(evaluation.nodes, -1)
    following[evaluation.ends - 1] = 0
    at_door = evaluator.measure(Legs.at_door, evaluation.legs_in[0], evaluation.nodes, following)
    by_stop = evaluation.nodes, evaluation.leg_km, driving, at_door
    by_route = evaluation.leave, evaluation.minutes, evaluation.return_km, evaluation.km
    for route, row in enumerate(evaluation.drivers.tolist()):
        driver_id = instance.drivers[row].id
        leave, minutes, return_km, total_km = (float(figure[route]) for figure in by_route)
        stretch = slice(evaluation.starts[route], evaluation.ends[route])
        stops: list[Stop] = []
        km, clock = 0.0, leave
        for node, leg_km, drive, door in zip(*(f[stretch].tolist() for f in by_stop), strict=True):
            order = instance.orders[node - 1]
            km, arrival = km + leg_km, clock + drive
            begins = arrival if order.earliest is None else max(arrival, order.earliest)
            clock = begins + order.service_minutes + door
            stops.append(Stop(driver_id, len(stops) + 1, order, leg_km, km, arrival, begins, clock))
        yield Trip(driver_id, tuple(stops), leave, leave + minutes, return_km, total_km)


def stops_of(instance: Instance, routes: Routes) -> Iterator[Stop]:
    """Return the stops of a valid plan, one driver's after another."""
    return chain.from_iterable(trip.stops for trip in trips_of(instance, routes))


def nondominated_plans(instance: Instance, genes: NDArray, measure: str) -> tuple[Plan, ...]:
    """Return the plans among ``genes`` that no other beats, cheapest first."""
    evaluation, fleet = _evaluate(instance, genes), len(instance.drivers)
    costs = evaluation.cost.reshape(-1, fleet).sum(axis=1)
    inequities = inequities_of(evaluation, len(genes))

    def plan_at(row: int) -> Plan:
        scores = {name: float(values[row]) for name, values in inequities.items()}
        routes = slice(row * fleet, (row + 1) * fleet)
        workloads, top_ups = workloads_in(evaluation, routes), top_ups_in(evaluation, routes)
        return Plan(float(costs[row]), scores[measure], scores, workloads, top_ups)

    return tuple(map(plan_at, nondominated_rows(costs, inequities[measure])))


def points_of(instance: Instance, genes: NDArray, measure: str) -> tuple[NDArray, NDArray]:
    """Return the cost and the inequity of each plan."""
    evaluation = _evaluate(instance, genes)
    costs = evaluation.cost.reshape(len(genes), -1).sum(axis=1)
    return costs, inequities_of(evaluation, len(genes))[measure]


def inequities_of(evaluation: Evaluation, plans: int) -> dict[str, NDArray]:
    """Return every measure for each of an evaluation's ``plans``, which have the same drivers."""
    instance, rows = evaluation.evaluator.instance, evaluation.drivers.reshape(plans, -1)[0]
    shares = _adjusted_profits(evaluation, slice(None))
    if instance.equity_of == "utilisation":
        shares = evaluation.load / evaluation.evaluator.limits.loads[evaluation.drivers, 0]
    balances = [instance.drivers[row].balance for row in rows]
    felt = carried_over(shares.reshape(plans, -1), balances, instance.carry_over)
    inequities = {name: inequity(felt, name) for name in MEASURES}
    if instance.hourly_target is not None:
        pay, minutes = evaluation.pay.reshape(plans, -1), evaluation.minutes.reshape(plans, -1)
        inequities[SHORTFALL] = shortfall(pay, minutes, instance.hourly_target)
    return inequities


def top_ups_in(evaluation: Evaluation, routes: slice) -> dict[str, float]:
    """Return the top-up of each of these routes that has one, by its driver's id."""
    drivers = evaluation.evaluator.instance.drivers
    own = zip(evaluation.drivers[routes].tolist(), evaluation.top_up[routes].tolist(), strict=True)
    return {drivers[row].id: amount for row, amount in own if amount}


def workloads_in(evaluation: Evaluation, routes: slice) -> tuple[Workload, ...]:
    """Return the workload of each of these routes of an evaluation."""
    instance, nodes = evaluation.evaluator.instance, evaluation.nodes
    stretches = map(slice, evaluation.starts[routes].tolist(), evaluation.ends[routes].tolist())
    return tuple(
        map(
            Workload,
            [instance.drivers[row].id for row in evaluation.drivers[routes].tolist()],
            [tuple(evaluation.evaluator.order_ids[nodes[stops] - 1]) for stops in stretches],
            evaluation.load[routes].tolist(),
            evaluation.km[routes].tolist(),
            [None if math.isnan(m) else m for m in evaluation.minutes[routes].tolist()],
            evaluation.pay[routes].tolist(),
            evaluation.bonus_pay[routes].tolist(),
            _adjusted_profits(evaluation, routes).tolist(),
        )
    )


def _adjusted_profits(evaluation: Evaluation, routes: slice) -> NDArray:
    capacities = evaluation.evaluator.limits.loads[evaluation.drivers[routes], 0]
    return evaluation.pay[routes] * evaluation.load[routes] / np.square(capacities)


def _evaluate(instance: Instance, genes: NDArray) -> Evaluation:
    tours, ends = np.hsplit(genes.astype(int), [len(instance.orders)])
    drivers = np.tile(np.arange(len(instance.drivers)), len(genes))
    return Evaluation(Evaluator(instance), drivers, tours.ravel(), np.diff(ends, prepend=0).ravel())


def nondominated_rows(costs: NDArray, inequities: NDArray) -> list[int]:
    """Return the rows of the points that no other beats, cheapest first."""
    kept: list[int] = []
    for row in np.lexsort((inequities, costs)).tolist():
        if not kept or inequities[row] < inequities[kept[-1]] * (1 - _TIE):
            if kept and costs[row] <= costs[kept[-1]] * (1 + _TIE):
                kept.pop()
            kept.append(row)
    return kept
