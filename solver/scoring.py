"""Full-precision figures for many plans at once."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.checker import check_plan
from solver.errors import InputError, list_faults
from solver.model.frontier import Frontier, Plan, Workload
from solver.model.instance import Instance, Order, order_pay
from solver.model.legs import leg_minutes, road_km
from solver.model.measures import MEASURES, carried_over, inequity, require_measure

Routes = Mapping[str, Sequence[str]]
_TIE = 1e-12


def frontier_of(instance: Instance, plans: Iterable[Routes], measure: str = "cv") -> Frontier:
    """Score given plans (driver id → order ids) under a measure and keep the nondominated."""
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
    """Km and minutes count from the depot. Without a time model, the minutes are NaN."""

    driver_id: str
    stop: int
    order: Order
    leg_km: float
    km: float
    arrival_minutes: float
    leaving_minutes: float


class _Legs(NamedTuple):
    """Row = plan. Each route is a stretch of the columns, from its start to before its end."""

    tours: NDArray  # the node that each leg ends at
    starts: NDArray
    ends: NDArray
    km: NDArray
    minutes: NDArray | None  # service included


def _drive(instance: Instance, km: NDArray, genes: NDArray) -> _Legs:
    """The one evaluation of routes behind every figure that is stored or shown."""
    tours, ends = np.hsplit(genes.astype(int), [len(instance.orders)])
    starts = np.column_stack([np.zeros(len(ends), int), ends[:, :-1]])
    previous = np.roll(tours, 1, axis=1)
    np.put_along_axis(previous, starts, 0, axis=1)
    minutes = leg_minutes(instance, km)
    taken = None if minutes is None else minutes[previous, tours]
    return _Legs(tours, starts, ends, km[previous, tours], taken)


def stops_of(instance: Instance, routes: Routes) -> Iterator[Stop]:
    """One plan, stop by stop."""
    legs = _drive(instance, road_km(instance), to_genes(instance, [routes]))
    minutes = np.full_like(legs.km, np.nan) if legs.minutes is None else legs.minutes
    for driver, start, end in zip(instance.drivers, legs.starts[0], legs.ends[0], strict=True):
        leg_km, taken = legs.km[0, start:end], minutes[0, start:end]
        figures = np.column_stack([leg_km, leg_km.cumsum(), taken.cumsum()]).tolist()
        for n, (leg, km, leaving) in enumerate(figures):
            order = instance.orders[legs.tours[0, start + n] - 1]
            yield Stop(driver.id, n + 1, order, leg, km, leaving - order.service_minutes, leaving)


def nondominated_plans(
    instance: Instance, km: NDArray, genes: NDArray, measure: str
) -> tuple[Plan, ...]:
    """The plans among ``genes`` that no other beats, cheapest first."""
    orders, drivers = instance.orders, instance.drivers
    tours, starts, ends, leg_km, legs = _drive(instance, km, genes)
    flat_starts = (starts + len(orders) * np.arange(len(tours))[:, None]).ravel()

    def by_route(per_stop: NDArray) -> NDArray:
        return np.add.reduceat(per_stop.ravel(), flat_starts).reshape(ends.shape)

    load = by_route(np.array([order.size for order in orders])[tours - 1])
    base_pay = by_route(order_pay(instance)[tours - 1])
    bonus_pay = base_pay * [driver.bonus for driver in drivers]
    pay = base_pay + bonus_pay
    driven = by_route(leg_km)
    minutes = np.full(ends.shape, None) if legs is None else by_route(legs)
    profits = pay * load / np.square([driver.capacity for driver in drivers])
    by_profit = instance.equity_of == "adjusted_profit"
    shares = profits if by_profit else load / [driver.capacity for driver in drivers]
    felt = carried_over(shares, [driver.balance for driver in drivers], instance.carry_over)
    costs = driven.sum(axis=1) * instance.cost_per_km + bonus_pay.sum(axis=1)
    inequities = {name: inequity(felt, name) for name in MEASURES}

    order_ids = np.array(["", *(order.id for order in orders)], dtype=object)
    driver_ids = [driver.id for driver in drivers]

    def plan_at(row: int) -> Plan:
        tour = tuple(order_ids[tours[row]])
        routes = map(tour.__getitem__, map(slice, starts[row].tolist(), ends[row].tolist()))
        figures = (f[row].tolist() for f in (load, driven, minutes, pay, bonus_pay, profits))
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
