"""What events do to a zone-wave's plan. Routes that they do not touch stay as they are."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Protocol

from dzwp_assets.dispatch.attempts import News, as_issued, tries_of, with_outcomes
from dzwp_assets.dispatch.earnings import with_earnings
from dzwp_assets.dispatch.events import closing, drop_out_reason
from dzwp_assets.dispatch.rerouting import rerouted
from dzwp_assets.dispatch.retrying import after_tries, handed_back
from dzwp_assets.dispatch.rows import Order, Rows, ZoneWave
from dzwp_assets.dispatch.trips import Trip


class Depot(Protocol):
    """What amending has to ask for."""

    def call_time(self, dropped_at: datetime) -> datetime | None:
        """When the next in the queue can take over; None if it is too late for that."""

    def take_over(self, zone: Rows, orders: list[Order], at: datetime) -> Rows:
        """A plan for these orders alone, with the drivers left in the queue."""

    def with_legs(self, zone: Rows, route: Sequence[str]) -> Rows:
        """With the legs of a route that no plan had, if the zone-wave is on roads."""

    def minutes_back(self, trip: Trip, to: ZoneWave) -> float: ...


def amend(zone: Rows, news: News, depot: Depot) -> Rows:
    """The same news a second time changes nothing."""
    zone = with_outcomes(zone, news)
    while calls := _stranded(zone, news, depot):
        at = min(calls)
        zone = with_outcomes(_joined(zone, depot.take_over(zone, calls[at], at), news), news)
    routes: dict[str, list[str]] = defaultdict(list)
    for given in zone.outcomes:
        routes[given.driver_id] += [given.order_id] * given.is_on_route
    was = {route.driver_id: list(route.order_ids) for route in zone.allocations if route.dispatched}
    for driver_id, route in routes.items():
        if route != was.get(driver_id, []):
            zone = rerouted(depot.with_legs(zone, route), driver_id, route)
    tries = tries_of(zone, news.drop_outs)
    orders = [
        after_tries(order, own, zone, news, depot.minutes_back)
        if (own := tries.get(order.order_id))
        else order
        for order in zone.orders
    ]
    drivers = [
        driver._replace(selected=bool(routes[driver.driver_id]), reason=drop_out_reason(event))
        if (event := news.drop_outs.get(driver.driver_id))
        else driver
        for driver in zone.drivers
    ]
    return with_earnings(zone._replace(orders=orders, drivers=drivers))


def _stranded(zone: Rows, news: News, depot: Depot) -> dict[datetime, list[Order]]:
    """The orders whose drivers have just dropped out, by when someone else can be called."""
    tries, calls = tries_of(zone, news.drop_outs), defaultdict(list)
    for order in zone.orders:
        own = [given for given, _ in tries.get(order.order_id, ())]
        if order.status == "planned" and all(given.outcome == "handed_back" for given in own):
            assert own[-1].at
            at, closed = (
                depot.call_time(own[-1].at),
                closing(news.of_orders.get(order.order_id, ())),
            )
            if at and not (closed and closed.at <= at):
                calls[at].append(order._replace(status="waiting", reason=None))
    return calls


def _joined(zone: Rows, relief: Rows, news: News) -> Rows:
    """With the routes of those who take over. What they cannot take moves on."""
    [terms], [theirs], tries = zone.zone_waves, relief.zone_waves, tries_of(zone, news.drop_outs)
    left = {
        order.order_id: handed_back(order, tries[order.order_id])
        for order in relief.orders
        if order.status != "planned"
    }
    called = {driver.driver_id: driver for driver in relief.drivers if driver.selected}
    plan = next(report.plan for report in zone.equity_reports if report.dispatched)
    known = {(leg.from_order, leg.to_order) for leg in zone.legs}
    return zone._replace(
        zone_waves=[terms._replace(road_fault=terms.road_fault or theirs.road_fault)],
        orders=[left.get(order.order_id, order) for order in zone.orders],
        drivers=[*(called.pop(d.driver_id, d) for d in zone.drivers), *called.values()],
        balances=[*zone.balances, *relief.balances],
        allocations=[
            *zone.allocations,
            *(route._replace(plan=plan) for route in relief.allocations if route.dispatched),
        ],
        route_stops=sorted([*zone.route_stops, *relief.route_stops]),
        legs=[*zone.legs, *(g for g in relief.legs if (g.from_order, g.to_order) not in known)],
        outcomes=[*zone.outcomes, *as_issued(relief)],
    )
