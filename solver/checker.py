"""An independent check of a plan, in plain Python. It shares no code with the search."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from solver.model.instance import Driver, Instance

_SLACK = 1 + 1e-11


@dataclass(frozen=True)
class Verdict:
    """What is wrong with a plan, and what it scores. Unknown ids are left out of the figures."""

    faults: tuple[str, ...]
    cost: float
    inequities: dict[str, float]
    adjusted_profits: dict[str, float] = field(repr=False)

    @property
    def valid(self) -> bool:
        return not self.faults


def check_plan(instance: Instance, routes: Mapping[str, Sequence[str]]) -> Verdict:
    """Validate and score ``routes``, which maps each driver id to order ids in visiting order."""
    node_of = {order.id: node for node, order in enumerate(instance.orders, start=1)}
    faults = _coverage_faults(instance, routes)
    cost, profits, utilisations = 0.0, {}, []
    for driver in instance.drivers:
        nodes = [node_of[id_] for id_ in routes.get(driver.id, ()) if id_ in node_of]
        orders = [instance.orders[node - 1] for node in nodes]
        load = math.fsum(order.size for order in orders)
        pay = math.fsum(instance.pay_rate * o.size if o.pay is None else o.pay for o in orders)
        legs = [_km(instance, *leg) for leg in pairwise([0, *nodes])]
        cost += math.fsum(legs) * instance.cost_per_km + driver.bonus * pay
        profits[driver.id] = (1 + driver.bonus) * pay / driver.capacity * load / driver.capacity
        utilisations.append(load / driver.capacity)
        faults += _limit_faults(instance, driver, nodes, load, legs)
    shares = utilisations if instance.equity_of == "utilisation" else list(profits.values())
    return Verdict(tuple(faults), cost, _inequities(instance, shares), profits)


def _coverage_faults(instance: Instance, routes: Mapping[str, Sequence[str]]) -> list[str]:
    driver_ids = {driver.id for driver in instance.drivers}
    faults = [f"driver {id_!r} is not in the instance" for id_ in routes if id_ not in driver_ids]
    faults += [f"driver {d.id!r} has no order" for d in instance.drivers if not routes.get(d.id)]
    visits = Counter(order_id for route in routes.values() for order_id in route)
    for order in instance.orders:
        count = visits.pop(order.id, 0)
        if count != 1:
            served = f"served {count} times" if count else "not served"
            faults.append(f"order {order.id!r} is {served}")
    return faults + [f"order {order_id!r} is not in the instance" for order_id in visits]


def _limit_faults(
    instance: Instance, driver: Driver, nodes: list[int], load: float, legs: list[float]
) -> list[str]:
    faults = []
    if load > driver.capacity * _SLACK:
        faults.append(
            f"driver {driver.id!r} carries {load:.12g}, over the capacity of {driver.capacity:.12g}"
        )
    if driver.max_minutes is not None:
        minutes = math.fsum(instance.orders[node - 1].service_minutes for node in nodes)
        if instance.minutes is not None:
            minutes += math.fsum(instance.minutes[leg] for leg in pairwise([0, *nodes]))
        elif instance.speed_kmh is not None:
            speeds = (instance.speed_kmh * km**instance.speed_gain for km in legs)
            minutes += math.fsum(60 * km / kmh for km, kmh in zip(legs, speeds, strict=True) if km)
        if minutes > driver.max_minutes * _SLACK:
            faults.append(
                f"driver {driver.id!r} needs {minutes:.6g} minutes, "
                f"over the limit of {driver.max_minutes:g}"
            )
    return faults


def _km(instance: Instance, origin: int, target: int) -> float:
    if instance.distances is not None:
        return float(instance.distances[origin, target]) * instance.detour_factor
    a = instance.orders[origin - 1] if origin else instance.depot
    b = instance.orders[target - 1]
    if instance.depot.lat is None or instance.depot.lng is None:
        straight = math.dist((a.x or 0, a.y or 0), (b.x or 0, b.y or 0))
    else:
        lat_a, lng_a, lat_b, lng_b = (math.radians(v or 0) for v in (a.lat, a.lng, b.lat, b.lng))
        haversine = (
            math.sin((lat_b - lat_a) / 2) ** 2
            + math.cos(lat_a) * math.cos(lat_b) * math.sin((lng_b - lng_a) / 2) ** 2
        )
        straight = 2 * 6371.0088 * math.asin(min(math.sqrt(haversine), 1.0))
    return straight * instance.detour_factor


def _inequities(instance: Instance, profits: list[float]) -> dict[str, float]:
    count = len(profits)
    mean = math.fsum(profits) / count
    if mean == 0:
        return dict.fromkeys(("range", "mad", "sd", "cv", "gini"), 0.0)
    mean_balance = math.fsum(driver.balance for driver in instance.drivers) / count
    felt = [
        profit + instance.carry_over * mean * (driver.balance - mean_balance)
        for profit, driver in zip(profits, instance.drivers, strict=True)
    ]
    sd = math.sqrt(math.fsum((profit - mean) ** 2 for profit in felt) / count)
    return {
        "range": max(felt) - min(felt),
        "mad": math.fsum(abs(profit - mean) for profit in felt) / count,
        "sd": sd,
        "cv": sd / mean,
        "gini": math.fsum(abs(a - b) for a in felt for b in felt) / (2 * count**2 * mean),
    }
