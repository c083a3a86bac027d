"""A route as its attempts leave it: its stops, their times, and what it earns."""

import math
from collections.abc import Mapping, Sequence
from datetime import timedelta

from dzwp_assets.dispatch.earnings import base_pay, work_of
from dzwp_assets.ledger.routes import Attempt, Itinerary, Route
from dzwp_assets.planning.allocation import moment_at
from dzwp_assets.planning.audit import audit_route
from dzwp_assets.planning.availability import busy_period, free_at
from dzwp_assets.planning.instance import zone_instance
from dzwp_assets.planning.road_legs import RoadLegs, estimated_legs
from dzwp_assets.planning.road_paths import RoadPaths
from dzwp_assets.planning.zone_legs import ZoneLegs
from warehouse.route_map import route_legs
from warehouse.rows import WORKED, Leg, Order, Outcome, RouteStop

_MINUTE = timedelta(minutes=1)
_ROUNDING_MINUTES = 1e-6


def amended(
    route: Route, attempts: Sequence[Attempt], road_legs: RoadLegs, road_paths: RoadPaths
) -> Route:
    """Return a route brought up to date with the attempts that are paid on it.

    The stops that stay keep their order, and the driver leaves when they were told to.
    """
    orders = [attempt.order for attempt in _in_visiting_order(route, attempts)]
    ids, first = [order.order_id for order in orders], route.first_itinerary or route.itinerary
    if ids == first.order_ids:
        route = route._replace(itinerary=first, first_itinerary=None)
    elif ids != route.itinerary.order_ids:
        if route.terms.road_map and orders:
            terms, new = road_legs.missing_legs(route.terms, orders, route.legs)
            legs = *route.legs, *road_paths.with_paths(terms, orders, new)
            route = route._replace(terms=terms, legs=legs)
        route = route._replace(itinerary=_timetable(route, orders), first_itinerary=first)
        _audit(route, [a.order for a in attempts if a.is_a_stop])
    return _with_end(_with_earnings(route, attempts), attempts, road_legs)._replace(is_stale=False)


def _in_visiting_order(route: Route, attempts: Sequence[Attempt]) -> list[Attempt]:
    """Return the route's stops. A colleague's order goes where the time of its event puts it."""
    stops = [attempt for attempt in attempts if attempt.is_a_stop]
    visits = sorted((a for a in stops if a.route == route.route), key=lambda a: a.place)
    planned = {s.order_id: s.begins_at for s in (route.first_itinerary or route.itinerary).stops}
    times = {a.attempt: a.at or planned.get(a.order_id, route.leaves_at) for a in stops}
    for other in sorted((a for a in stops if a.route != route.route), key=lambda a: a.attempt):
        later = (n for n, a in enumerate(visits) if times[a.attempt] > times[other.attempt])
        visits.insert(next(later, len(visits)), other)
    return visits


def _timetable(route: Route, orders: Sequence[Order]) -> Itinerary:
    if not orders:
        return Itinerary()
    start, legs = route.starts_at, _legs(route, orders)
    leaves = clock = (route.leaves_at - start) / _MINUTE
    stops, km = [], 0.0
    for place, (order, leg) in enumerate(zip(orders, legs, strict=False), 1):
        km, arrives = km + leg.km, clock + leg.minutes
        begins = max(arrives, (order.earliest - start) / _MINUTE if order.earliest else arrives)
        clock = begins + order.service_minutes
        times = (moment_at(start, minutes) for minutes in (arrives, begins, clock))
        where = route.zone, route.driver_id, place, order.order_id, order.lat, order.lng
        stops.append(RouteStop(*where, leg.km, km, arrives, *times))
    for way_back in legs[len(orders) :]:
        km, clock = km + way_back.km, clock + way_back.minutes
    load = math.fsum(order.size for order in orders)
    return Itinerary(tuple(stops), load, km, clock - leaves, moment_at(start, clock))


def _legs(route: Route, orders: Sequence[Order]) -> list[Leg]:
    ends = route_legs([order.order_id for order in orders], route.terms.return_to_depot)
    if route.terms.road_map:
        measured = {(leg.from_order, leg.to_order): leg for leg in route.legs}
        return [measured[own] for own in ends]
    km, minutes = estimated_legs(route.terms, [(order.lat, order.lng) for order in orders])
    cells = [(n, (n + 1) % (len(orders) + 1)) for n in range(len(ends))]
    return [
        Leg(route.zone, *own, float(km[cell]), float(minutes[cell]))
        for own, cell in zip(ends, cells, strict=True)
    ]


def _audit(route: Route, orders: Sequence[Order]) -> None:
    """Have the checker confirm a changed route's stops, length and time.

    It is on the road, so its vehicle's limits and its windows can no longer rule it out.
    """
    if not (orders or route.itinerary.stops):
        return
    itinerary, visits = route.itinerary, _distinct(route.itinerary.order_ids)
    ids = _distinct([order.order_id for order in orders])
    own = [
        order._replace(order_id=id_, latest=None, skills=None)
        for id_, order in zip(ids, orders, strict=True)
    ]
    driver = route.driver._replace(
        capacity=max(route.driver.capacity, itinerary.load),
        bonus=0.0,
        max_minutes=itinerary.minutes + _ROUNDING_MINUTES,
        max_weight=None,
        available_from=route.leaves_at,
    )
    terms = route.terms._replace(cost_per_km=1.0, one_driver_per_door=False)
    legs = _stored_legs(route, dict(zip(visits, itinerary.order_ids, strict=True)))
    instance = zone_instance(terms, own, [driver], {}, legs)
    audit_route(route.wave, instance, visits, itinerary.km, itinerary.load)


def _distinct(ids: Sequence[str]) -> list[str]:
    """Tell apart the visits of a driver who went to one door twice for the same order."""
    return [
        f"{id_} ({n})" if (n := ids[:place].count(id_)) else id_ for place, id_ in enumerate(ids)
    ]


def _stored_legs(route: Route, visits: Mapping[str, str]) -> ZoneLegs | None:
    if not route.terms.road_map:
        return None
    measured = {(leg.from_order, leg.to_order): leg for leg in route.legs}
    legs = [
        measured[visits.get(start or ""), visits.get(end or "")]._replace(
            from_order=start, to_order=end
        )
        for start, end in route_legs(list(visits), route.terms.return_to_depot)
    ]
    return ZoneLegs.from_stored(legs)


def _with_earnings(route: Route, attempts: Sequence[Attempt]) -> Route:
    base, driver = base_pay(work_of(attempts)), route.driver
    pay = base * (1 + driver.bonus)
    profit = pay * route.itinerary.load / driver.capacity**2
    figures = {"pay": pay, "bonus_pay": base * driver.bonus, "adjusted_profit": profit}
    # The planner adds up in another order. Its figures stand unless something has really changed.
    if all(math.isclose(x, getattr(route, name), rel_tol=1e-12) for name, x in figures.items()):
        return route
    return route._replace(pay=pay, bonus_pay=base * driver.bonus, adjusted_profit=profit)


def _with_end(route: Route, attempts: Sequence[Attempt], road_legs: RoadLegs) -> Route:
    """Work out when the driver is free, and when any order that failed is back at the depot."""
    stops, ends_at = route.itinerary.stops, route.itinerary.ends_at
    if not ends_at:
        return route._replace(free_at=None, back_at=None)
    done = {a.order_id: a.at for a in attempts if a.outcome in WORKED and a.at}
    free, back = free_at(stops, ends_at, done), None
    if any(attempt.outcome is Outcome.FAILED for attempt in attempts):
        last = stops[-1].lat, stops[-1].lng
        period = busy_period(route.wave, route.terms, route.driver, free, last)
        back = moment_at(free, road_legs.drive(period, route.terms))
    return route._replace(free_at=free, back_at=back)
