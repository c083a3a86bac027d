"""This module recomputes a route's stops, times and earnings from its attempts."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta

import solver
from dzwp_assets.dispatch.earnings import base_pay, work_of
from dzwp_assets.dispatch.outcomes import is_carried_back
from dzwp_assets.ledger.routes import Attempt, Itinerary, Route
from dzwp_assets.planning.allocation import moment_at, route_stops
from dzwp_assets.planning.audit import audit_route
from dzwp_assets.planning.availability import busy_period, free_at, worked_minutes
from dzwp_assets.planning.instance import zone_instance
from dzwp_assets.planning.road_legs import RoadLegs
from dzwp_assets.planning.road_paths import RoadPaths
from dzwp_assets.planning.zone_legs import ZoneLegs
from warehouse.maps.route_map import hand_over_id, route_legs
from warehouse.sql.rows import WORKED, Order, RouteStop

_HAND_OVER_MINUTES = 5.0
_MINUTE = timedelta(minutes=1)
_ROUNDING_MINUTES = 1e-6


def amended(
    route: Route, attempts: Sequence[Attempt], road_legs: RoadLegs, road_paths: RoadPaths
) -> Route:
    """Return a route brought up to date with the attempts that are paid on it.

    The stops that stay keep their order, and the driver leaves when they were told to.
    """
    orders = [attempt.order for attempt in in_visiting_order(route, attempts)]
    ids, first = [order.order_id for order in orders], route.first_itinerary or route.itinerary
    if ids == first.order_ids:
        route = route._replace(itinerary=first, first_itinerary=None)
    elif ids != route.itinerary.order_ids:
        if route.terms.road_map and orders:
            places = with_hand_over(route, orders)
            terms, new = road_legs.missing_legs(route.terms, places, route.legs, route.driver.mode)
            legs = *route.legs, *road_paths.with_paths(terms, places, new)
            route = route._replace(terms=terms, legs=legs)
        itinerary = _itinerary(route, orders) if orders else Itinerary()
        route = route._replace(itinerary=itinerary, first_itinerary=first if first.stops else None)
    route = with_hours(_with_earnings(route, attempts), attempts)
    return _with_end(route, attempts, road_legs)._replace(is_stale=False)


def with_hours(route: Route, attempts: Sequence[Attempt]) -> Route:
    """Return a route with the minutes that its events give it, if they give any."""
    stops, ends_at = route.itinerary.stops, route.itinerary.ends_at or route.leaves_at
    worked = worked_minutes(stops, route.leaves_at, ends_at, _reports(attempts))
    return route._replace(worked_minutes=worked)


def in_visiting_order(route: Route, attempts: Sequence[Attempt]) -> list[Attempt]:
    """Return the route's stops. A colleague's order goes where the time of its event puts it."""
    stops = [attempt for attempt in attempts if attempt.is_a_stop]
    visits = sorted((a for a in stops if a.route == route.route), key=lambda a: a.place)
    planned = {s.order_id: s.begins_at for s in (route.first_itinerary or route.itinerary).stops}
    times = {
        a.attempt: a.at or planned.get(a.order_id, max(a.since, route.leaves_at)) for a in stops
    }
    for other in sorted((a for a in stops if a.route != route.route), key=lambda a: a.attempt):
        later = (n for n, a in enumerate(visits) if times[a.attempt] > times[other.attempt])
        visits.insert(next(later, len(visits)), other)
    return visits


def with_hand_over(route: Route, orders: Sequence[Order]) -> list[Order]:
    """Put the route's hand-over, if it has one, before these orders as an order of no size."""
    if not (place := route.hand_over):
        return list(orders)
    where = route.zone, hand_over_id(place.driver_id), place.lat, place.lng
    return [Order(*where, 0.0, 0.0, None, _HAND_OVER_MINUTES, None, route.wave), *orders]


def as_visits(route: Route, orders: Sequence[Order]) -> list[Order]:
    """Return the places that a route goes to. A second visit for one order gets its own id."""
    places = with_hand_over(route, orders)
    ids = [order.order_id for order in places]
    return [
        order._replace(order_id=f"{id_} ({count})") if (count := ids[:n].count(id_)) else order
        for n, (id_, order) in enumerate(zip(ids, places, strict=True))
    ]


def route_instance(route: Route, visits: Sequence[Order], legs: ZoneLegs | None) -> solver.Instance:
    """Return the instance that has only this route's driver and these visits."""
    terms = route.terms._replace(one_driver_per_door=False, floor_over=None)
    return zone_instance(terms, visits, [route.driver], {}, legs)


def leave_minutes(route: Route) -> dict[str, float]:
    """Return when a route's driver was told to leave, as the solver takes it."""
    return {route.driver_id: (route.leaves_at - route.starts_at) / _MINUTE}


def _itinerary(route: Route, orders: Sequence[Order]) -> Itinerary:
    visits = as_visits(route, orders)
    ids, legs = [visit.order_id for visit in visits], _stored_legs(route, orders, visits)
    score = solver.score_routes(
        route_instance(route, visits, legs),
        {route.driver_id: ids},
        leave_minutes=leave_minutes(route),
    )
    trip, work = score.trips[route.driver_id], score.workloads[route.driver_id]
    stops = _as_deliveries(route, orders, route_stops(route.zone, route.starts_at, trip))
    minutes, ends_at = trip.end_minutes - trip.leave_minutes, trip.end_minutes
    itinerary = Itinerary(stops, work.load, work.km, minutes, moment_at(route.starts_at, ends_at))
    _audit(route, itinerary, visits, legs)
    return itinerary


def _as_deliveries(
    route: Route, orders: Sequence[Order], visits: Sequence[RouteStop]
) -> tuple[RouteStop, ...]:
    """Give the visits their orders' own ids, and make a hand-over part of the first leg."""
    own = zip(visits[-len(orders) :], orders, strict=True)
    stops = [stop._replace(stop=n, order_id=o.order_id) for n, (stop, o) in enumerate(own, 1)]
    if place := route.hand_over:
        stops[0] = stops[0]._replace(
            leg_km=stops[0].km,
            hand_over_from=place.driver_id,
            hand_over_lat=place.lat,
            hand_over_lng=place.lng,
            hand_over_at=visits[0].begins_at,
        )
    return tuple(stops)


def _audit(
    route: Route, itinerary: Itinerary, visits: Sequence[Order], legs: ZoneLegs | None
) -> None:
    """Have the checker confirm a changed route's stops, length and time.

    Events and a dispatcher may break its limits, so those cannot rule it out.
    """
    free = [visit._replace(latest=None, skills=None, pinned_driver=None) for visit in visits]
    driver = route.driver._replace(
        capacity=max(route.driver.capacity, itinerary.load),
        bonus=0.0,
        max_minutes=itinerary.minutes + _ROUNDING_MINUTES,
        max_weight=None,
        max_stops=None,
        available_from=route.leaves_at,
        available_until=None,
        cost_per_km=1.0,
    )
    instance = route_instance(route._replace(driver=driver), free, legs)
    audit_route(
        route.wave, instance, [visit.order_id for visit in visits], itinerary.km, itinerary.load
    )


def _stored_legs(route: Route, orders: Sequence[Order], visits: Sequence[Order]) -> ZoneLegs | None:
    if not route.terms.road_map:
        return None
    measured = {(leg.from_order, leg.to_order): leg for leg in route.legs}
    stored, renamed = (
        route_legs([order.order_id for order in own], route.terms.return_to_depot)
        for own in (with_hand_over(route, orders), visits)
    )
    legs = [
        measured[ends]._replace(from_order=start, to_order=end)
        for ends, (start, end) in zip(stored, renamed, strict=True)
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
    """Work out when the driver is free, and when any undelivered parcel is back at the depot."""
    stops, ends_at = route.itinerary.stops, route.itinerary.ends_at
    if not ends_at:
        return route._replace(free_at=None, back_at=None)
    free, back = free_at(stops, ends_at, _reports(attempts)), None
    if any(map(is_carried_back, attempts)):
        last = stops[-1].lat, stops[-1].lng
        period = busy_period(route.wave, route.terms, route.driver, free, last)
        back = moment_at(free, road_legs.drive(period, route.terms))
    return route._replace(free_at=free, back_at=back)


def _reports(attempts: Sequence[Attempt]) -> dict[str, datetime]:
    """Return when each order was delivered or tried, of those that have been reported."""
    return {a.order_id: a.at for a in attempts if a.outcome in WORKED and a.at}
