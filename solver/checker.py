"""This module checks and scores a plan in plain Python. It shares no code with the search."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from solver.model.instance import Driver, Instance, Profile

_SLACK = 1 + 1e-11
_NO_PROFILE = Profile()


@dataclass(frozen=True)
class Verdict:
    """A verdict is the result of ``check_plan``: a plan's faults, cost and inequity.

    Unknown orders and drivers are left out of the figures.

    Attributes
    ----------
    faults : tuple of str
        A sentence for each broken rule.
    cost : float
        The sum of mileage, bonuses and top-ups.
    inequities : dict
        The inequity by each of the five measures, and by ``shortfall`` if there is an
        ``hourly_target``.
    adjusted_profits : dict
        Each driver's adjusted profit, by driver id.
    """

    faults: tuple[str, ...]
    cost: float
    inequities: dict[str, float]
    adjusted_profits: dict[str, float] = field(repr=False)

    @property
    def valid(self) -> bool:
        """Say whether the plan has no faults."""
        return not self.faults


def check_plan(instance: Instance, routes: Mapping[str, Sequence[str]]) -> Verdict:
    """Validate and score a plan, with code that the search does not share.

    Parameters
    ----------
    instance : Instance
        The zone-wave.
    routes : dict
        Each driver's order ids in visiting order.

    Returns
    -------
    Verdict

    Examples
    --------
    >>> solver.check_plan(instance, {"small": ["a", "b"], "large": ["c"]}).faults
    ("order 'd' is not served", "driver 'small' carries 14, over the capacity of 10")
    """
    node_of = {order.id: node for node, order in enumerate(instance.orders, start=1)}
    faults = _coverage_faults(instance, routes)
    cost, profits, utilisations, paid, missing = 0.0, {}, [], 0.0, 0.0
    for driver in instance.drivers:
        nodes = [node_of[id_] for id_ in routes.get(driver.id, ()) if id_ in node_of]
        orders = [instance.orders[node - 1] for node in nodes]
        load = math.fsum(order.size for order in orders)
        pay = math.fsum(instance.pay_rate * o.size if o.pay is None else o.pay for o in orders)
        legs = [_km(instance, _profile(instance, driver), *leg) for leg in _legs(instance, nodes)]
        rate = instance.cost_per_km if driver.cost_per_km is None else driver.cost_per_km
        km, earned = math.fsum(legs), (1 + driver.bonus) * pay
        hours = _timing(instance, driver, nodes).minutes / 60
        top_up = _top_up(instance, earned, hours, km, km * rate) if nodes else 0.0
        cost += km * rate + driver.bonus * pay + top_up
        paid += earned
        missing += max((instance.hourly_target or 0.0) * hours - earned, 0.0)
        profits[driver.id] = earned / driver.capacity * load / driver.capacity
        utilisations.append(load / driver.capacity)
        faults += _route_faults(instance, driver, nodes)
    if instance.one_driver_per_door:
        faults += _door_faults(instance, routes)
    shares = utilisations if instance.equity_of == "utilisation" else list(profits.values())
    inequities = _inequities(instance, shares)
    if instance.hourly_target is not None:
        inequities["shortfall"] = missing / paid if paid else 0.0
    return Verdict(tuple(faults), cost, inequities, profits)


def _top_up(instance: Instance, pay: float, hours: float, km: float, mileage: float) -> float:
    by_effort = (instance.hourly_floor or 0.0) * hours + (instance.km_floor or 0.0) * km
    counted = pay if instance.km_floor is None else pay + mileage
    return max(by_effort - counted, (instance.route_floor or 0.0) - counted, 0.0)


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


def _route_faults(instance: Instance, driver: Driver, nodes: list[int]) -> Iterator[str]:
    orders = [instance.orders[node - 1] for node in nodes]
    name = f"driver {driver.id!r}"
    load = math.fsum(order.size for order in orders)
    if load > driver.capacity * _SLACK:
        yield f"{name} carries {load:.12g}, over the capacity of {driver.capacity:.12g}"
    weight = math.fsum(order.weight for order in orders)
    if driver.max_weight is not None and weight > driver.max_weight * _SLACK:
        yield f"{name} carries a weight of {weight:.12g}, over the limit of {driver.max_weight:g}"
    for order in orders:
        if lacking := [skill for skill in order.skills if skill not in driver.skills]:
            yield f"{name} lacks the skills for order {order.id!r}: {', '.join(lacking)}"
        if order.pinned_driver not in (None, driver.id):
            yield f"{name} has order {order.id!r}, which is pinned to {order.pinned_driver!r}"
    if driver.max_stops is not None:
        doors = len({_door(instance, node) for node in nodes})
        if doors > driver.max_stops:
            yield f"{name} has {doors} stops, over the limit of {driver.max_stops}"
    profile = _profile(instance, driver)
    matrices = [matrix for matrix in (profile.distances, profile.minutes) if matrix is not None]
    for origin, target in _legs(instance, nodes) if matrices else ():
        if any(math.isinf(matrix[origin, target]) for matrix in matrices):
            place = f"order {instance.orders[target - 1].id!r}" if target else "the depot"
            yield f"{name} cannot drive the leg to {place}"
    yield from _timing(instance, driver, nodes).faults


class _Timing(NamedTuple):
    minutes: float  # from when the driver is told to leave, which the margin may bring forward
    faults: list[str]


def _timing(instance: Instance, driver: Driver, nodes: list[int]) -> _Timing:
    """Return a route's duration, and a fault for each limit on time that it breaks.

    The route is first driven from the earliest start. The start is then delayed for as long as the
    delay only reduces waiting.
    """
    name, faults = f"driver {driver.id!r}", list[str]()
    clocks = (o.minutes is not None or o.speed_kmh for o in (instance, _profile(instance, driver)))
    if not (nodes and any(clocks)):
        return _Timing(0.0, faults)
    clock, busy, waited, may_put_off = driver.available_from, 0.0, 0.0, math.inf
    following = dict(pairwise(nodes))
    for origin, target in _legs(instance, nodes):
        driving = _minutes(instance, _profile(instance, driver), origin, target)
        clock, busy = clock + driving, busy + driving
        if not target:
            if instance.depot_closes is not None and clock > instance.depot_closes * _SLACK:
                faults.append(
                    f"{name} is back at minute {clock:.6g}, "
                    f"after the depot closes at {instance.depot_closes:g}"
                )
            break
        order = instance.orders[target - 1]
        if order.earliest is not None and clock < order.earliest:
            waited, clock = waited + order.earliest - clock, order.earliest
        if order.latest is not None:
            spare = (order.latest + order.service_minutes) * _SLACK - order.service_minutes - clock
            may_put_off = min(may_put_off, waited + max(spare, 0.0))
            if spare < 0:
                faults.append(
                    f"{name} reaches order {order.id!r} at minute {clock:.6g}, "
                    f"after its window closes at {order.latest:g}"
                )
        stay, onward = order.service_minutes, following.get(target)
        if instance.door_minutes and not (
            onward and _door(instance, onward) == _door(instance, target)
        ):
            stay += instance.door_minutes
        clock, busy = clock + stay, busy + stay
    if driver.available_until is not None and clock > driver.available_until * _SLACK:
        faults.append(
            f"{name} finishes at minute {clock:.6g}, "
            f"after their shift ends at {driver.available_until:g}"
        )
    minutes = busy + max(waited - may_put_off, 0.0)
    if driver.max_minutes is not None and minutes > driver.max_minutes * _SLACK:
        faults.append(
            f"{name} needs {minutes:.6g} minutes, over the limit of {driver.max_minutes:g}"
        )
    for deadline in (
        driver.available_until,
        instance.depot_closes if instance.return_to_depot else None,
    ):
        if deadline is not None:
            may_put_off = min(may_put_off, waited + max(deadline - clock, 0.0))
    with_margin = busy + max(waited - max(may_put_off - instance.margin_minutes, 0.0), 0.0)
    return _Timing(max(minutes, min(with_margin, driver.max_minutes or math.inf)), faults)


def _door_faults(instance: Instance, routes: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """Yield a fault for each door and window whose orders are split, though one visit would do."""
    doors = defaultdict(list)
    for node, order in enumerate(instance.orders, start=1):
        doors[_door(instance, node), order.earliest, order.latest].append(node)
    turn_of = {id_: (who, n) for who, route in routes.items() for n, id_ in enumerate(route)}
    for nodes in doors.values():
        # With the longest service last, the last one begins soonest.
        nodes.sort(
            key=lambda n: (instance.orders[n - 1].service_minutes, instance.orders[n - 1].id)
        )
        ids = [instance.orders[node - 1].id for node in nodes]
        turns = sorted(turn_of[id_] for id_ in ids if id_ in turn_of)
        if all(after == (who, n + 1) for (who, n), after in pairwise(turns)):
            continue
        if any(not any(_route_faults(instance, driver, nodes)) for driver in instance.drivers):
            names = ", ".join(map(repr, sorted(ids)))
            yield f"orders {names} share a door, and should go with one driver in one visit"


def _door(instance: Instance, node: int) -> object:
    order = instance.orders[node - 1]
    for place in (order.lat, order.lng), (order.x, order.y):
        if None not in place:
            return place
    matrices = [instance.distances]
    if instance.distances is None:
        matrices = [profile.distances for profile in instance.profiles.values()]
    return tuple((m[node].tobytes(), m[:, node].tobytes()) for m in matrices if m is not None)


def _legs(instance: Instance, nodes: list[int]) -> list[tuple[int, int]]:
    back = [0] if nodes and instance.return_to_depot else []
    return list(pairwise([0, *nodes, *back]))


def _profile(instance: Instance, driver: Driver) -> Profile:
    return _NO_PROFILE if driver.profile is None else instance.profiles[driver.profile]


def _minutes(instance: Instance, profile: Profile, origin: int, target: int) -> float:
    if profile.minutes is not None and math.isfinite(profile.minutes[origin, target]):
        return float(profile.minutes[origin, target])
    if profile.speed_kmh is None and instance.minutes is not None:
        return float(instance.minutes[origin, target])
    km, speed_kmh = _km(instance, profile, origin, target), profile.speed_kmh or instance.speed_kmh
    gain = instance.speed_gain if profile.speed_gain is None else profile.speed_gain
    return 60 * km / (speed_kmh * km**gain) if km and speed_kmh else 0.0


def _km(instance: Instance, profile: Profile, origin: int, target: int) -> float:
    for matrix in profile.distances, instance.distances:
        if matrix is not None and math.isfinite(matrix[origin, target]):
            return float(matrix[origin, target]) * instance.detour_factor
    a = instance.orders[origin - 1] if origin else instance.depot
    b = instance.orders[target - 1] if target else instance.depot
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
