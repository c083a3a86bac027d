"""Full-precision figures for many plans at once."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.checker import check_plan
from solver.errors import InputError, list_faults
from solver.model.frontier import Frontier, Plan, Workload
from solver.model.instance import Instance, Order, has_windows, order_pay
from solver.model.legs import leg_minutes, road_km
from solver.model.limits import limits_of, service_ends
from solver.model.measures import MEASURES, carried_over, inequity, require_measure

Routes = Mapping[str, Sequence[str]]
_TIE = 1e-12


def frontier_of(instance: Instance, plans: Iterable[Routes], measure: str = "cv") -> Frontier:
    """Score your own plans, and keep those that no other beats.

    Parameters
    ----------
    instance : Instance
        The zone-wave.
    plans : iterable of dict
        For each plan, each driver's order ids in visiting order.
    measure : str
        One of ``MEASURES``.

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
    require_measure(measure)
    genes = to_genes(instance, plans)
    if not len(genes):
        raise InputError("a frontier needs at least one plan")
    return Frontier(measure, nondominated_plans(instance, road_km(instance), genes, measure))


def to_genes(instance: Instance, plans: Iterable[Routes]) -> NDArray:
    """One row of genes per plan, in the instance's own numbering. Refuses an invalid plan."""
    node_of = {order.id: node for node, order in enumerate(instance.orders, start=1)}
    rows = []
    for number, routes in enumerate(plans):
        if faults := check_plan(instance, routes).faults:
            raise InputError(list_faults(f"plan {number}", faults))
        in_order = [routes[driver.id] for driver in instance.drivers]
        tour = [node_of[order_id] for order_id in chain.from_iterable(in_order)]
        rows.append([*tour, *np.cumsum([len(route) for route in in_order])])
    return np.array(rows, int).reshape(-1, len(instance.orders) + len(instance.drivers))


class Stop(NamedTuple):
    """One visit, as found in ``Trip.stops``.

    Attributes
    ----------
    driver_id : str
        The driver.
    stop : int
        Its place in the route, from 1.
    order : Order
        What is delivered.
    leg_km, km : float
        Driven since the previous stop, and since the depot.
    arrival_minutes, service_begins_minutes, leaving_minutes : float
        Service begins after the arrival if the driver waits for a window. All times are NaN if
        the instance has no ``speed_kmh`` or ``minutes``.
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
    """One driver's route with its timetable, as ``trips_of`` gives it.

    Attributes
    ----------
    driver_id : str
        The driver.
    stops : tuple of Stop
        In visiting order.
    leave_minutes : float
        When to leave the depot: the earliest time that gives the least waiting.
    end_minutes : float
        When they leave the last stop or, if routes return, reach the depot.
    return_km, km : float
        The way back, and the whole route with it.
    """

    driver_id: str
    stops: tuple[Stop, ...]
    leave_minutes: float
    end_minutes: float
    return_km: float
    km: float


class _Drive:
    """The one evaluation of routes behind every figure that is stored or shown.

    Row = plan. Columns are stops, of which each route is a stretch, or else drivers.
    """

    def __init__(self, instance: Instance, km: NDArray, genes: NDArray) -> None:
        self.tours, self.ends = np.hsplit(genes.astype(int), [len(instance.orders)])
        self.starts = np.column_stack([np.zeros(len(self.ends), int), self.ends[:, :-1]])
        previous = np.roll(self.tours, 1, axis=1)
        np.put_along_axis(previous, self.starts, 0, axis=1)
        last = np.take_along_axis(self.tours, self.ends - 1, axis=1)
        self.leg_km, self.return_km = km[previous, self.tours], km[last, 0]
        self.km = self.by_route(self.leg_km) + self.return_km

        legs = leg_minutes(instance, km)
        self.has_minutes = legs is not None
        if legs is None:
            legs = np.broadcast_to(np.nan, km.shape)
        taken = legs[previous, self.tours]  # service included
        self.minutes = self.by_route(taken) + legs[last, 0]
        self.leave = np.broadcast_to(limits_of(instance.drivers).available_from, last.shape)
        self.leg_minutes = taken
        if has_windows(instance):
            unbroken = self._along_routes(taken)
            opens, closes = (ends[self.tours - 1] for ends in service_ends(instance.orders, 0.0))
            without_waiting = self.by_route(opens - unbroken, np.maximum)
            still_on_time = self.by_route(closes - unbroken, np.minimum)
            self.leave = np.maximum(self.leave, np.minimum(without_waiting, still_on_time))
            self.minutes += np.maximum(without_waiting - self.leave, 0.0)

    def by_route(self, per_stop: NDArray, combine: np.ufunc = np.add) -> NDArray:
        starts = self.starts + per_stop.shape[1] * np.arange(len(per_stop))[:, None]
        return combine.reduceat(per_stop.ravel(), starts.ravel()).reshape(starts.shape)

    def _along_routes(self, per_stop: NDArray) -> NDArray:
        """Running totals that start anew with each route."""
        goes_on = np.ones(per_stop.shape, bool)
        np.put_along_axis(goes_on, self.starts, False, axis=1)
        totals = per_stop.copy()
        for column in range(1, totals.shape[1]):
            totals[:, column] += totals[:, column - 1] * goes_on[:, column]
        return totals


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
    drive = _Drive(instance, road_km(instance), to_genes(instance, [routes]))
    for column, driver in enumerate(instance.drivers):
        stretch = slice(drive.starts[0, column], drive.ends[0, column])
        leave, minutes, return_km, total_km = (
            float(figure[0, column])
            for figure in (drive.leave, drive.minutes, drive.return_km, drive.km)
        )
        stops: list[Stop] = []
        km, clock = 0.0, leave
        legs = (f[0, stretch].tolist() for f in (drive.tours, drive.leg_km, drive.leg_minutes))
        for number, (node, leg_km, taken) in enumerate(zip(*legs, strict=True), start=1):
            order = instance.orders[node - 1]
            km, clock = km + leg_km, clock + taken
            arrival = begins = clock - order.service_minutes
            if order.earliest is not None and arrival < order.earliest:
                begins, clock = order.earliest, order.earliest + order.service_minutes
            stops.append(Stop(driver.id, number, order, leg_km, km, arrival, begins, clock))
        yield Trip(driver.id, tuple(stops), leave, leave + minutes, return_km, total_km)


def stops_of(instance: Instance, routes: Routes) -> Iterator[Stop]:
    """One valid plan, stop by stop."""
    return chain.from_iterable(trip.stops for trip in trips_of(instance, routes))


def nondominated_plans(
    instance: Instance, km: NDArray, genes: NDArray, measure: str
) -> tuple[Plan, ...]:
    """The plans among ``genes`` that no other beats, cheapest first."""
    orders, drivers = instance.orders, instance.drivers
    drive = _Drive(instance, km, genes)
    tours, starts, ends, by_route = drive.tours, drive.starts, drive.ends, drive.by_route
    load = by_route(np.array([order.size for order in orders])[tours - 1])
    base_pay = by_route(order_pay(instance)[tours - 1])
    bonus_pay = base_pay * [driver.bonus for driver in drivers]
    pay = base_pay + bonus_pay
    minutes = drive.minutes if drive.has_minutes else np.full(ends.shape, None)
    profits = pay * load / np.square([driver.capacity for driver in drivers])
    by_profit = instance.equity_of == "adjusted_profit"
    shares = profits if by_profit else load / [driver.capacity for driver in drivers]
    felt = carried_over(shares, [driver.balance for driver in drivers], instance.carry_over)
    costs = drive.km.sum(axis=1) * instance.cost_per_km + bonus_pay.sum(axis=1)
    inequities = {name: inequity(felt, name) for name in MEASURES}

    order_ids = np.array(["", *(order.id for order in orders)], dtype=object)
    driver_ids = [driver.id for driver in drivers]
    by_driver = load, drive.km, minutes, pay, bonus_pay, profits

    def plan_at(row: int) -> Plan:
        tour = tuple(order_ids[tours[row]])
        routes = map(tour.__getitem__, map(slice, starts[row].tolist(), ends[row].tolist()))
        figures = (f[row].tolist() for f in by_driver)
        scores = {name: float(values[row]) for name, values in inequities.items()}
        workloads = tuple(map(Workload, driver_ids, routes, *figures))
        return Plan(float(costs[row]), scores[measure], scores, workloads)

    return tuple(map(plan_at, _nondominated_rows(costs, inequities[measure])))


def _nondominated_rows(costs: NDArray, inequities: NDArray) -> list[int]:
    kept: list[int] = []
    for row in np.lexsort((inequities, costs)).tolist():
        if not kept or inequities[row] < inequities[kept[-1]] * (1 - _TIE):
            if kept and costs[row] <= costs[kept[-1]] * (1 + _TIE):
                kept.pop()
            kept.append(row)
    return kept
