"""This module issues a plan's routes and attempts in the ledger, and takes attempts back.

The caller holds a transaction, and amends the wave before it ends.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import datetime

from dzwp_assets.dispatch.record import settle_orders
from dzwp_assets.ledger.database import AMONG, Ledger
from dzwp_assets.ledger.plans import (
    Deferral,
    locked_until,
    save_deferrals,
    save_queue,
    save_zone_waves,
)
from dzwp_assets.ledger.routes import (
    Attempt,
    Itinerary,
    Recall,
    Route,
    add_route,
    delete_attempts,
)
from dzwp_assets.planning.inputs import WaveInputs
from dzwp_assets.workspace.calendar import Wave
from warehouse.maps.route_map import route_legs
from warehouse.sql.rows import Driver, Order, ZonePlan


def is_still_free(planned: WaveInputs, zones: Sequence[ZonePlan], present: WaveInputs) -> bool:
    """Say whether a plan's orders and drivers are as they were when its search began.

    Orders and sign-ups that have come since do not stop it. The next run takes those in.
    """
    orders = {order.order_id for zone in zones for order in zone.orders}
    drivers = {driver.driver_id for zone in zones for driver in zone.drivers if driver.selected}

    def used(inputs: WaveInputs) -> set[object]:
        periods = [*inputs.later_routes, *(p for zone in inputs.zones for p in zone.last_routes)]
        return {
            *(order for zone in inputs.zones for order in zone.orders if order.order_id in orders),
            *(d for zone in inputs.zones for d in zone.queue if d.driver_id in drivers),
            *(period for period in periods if period.driver_id in drivers),
        }

    return used(planned) == used(present)


def issue_zones(ledger: Ledger, wave: Wave, zones: Sequence[ZonePlan], now: datetime) -> None:
    """Store the zones' statuses and queues, the orders that they leave, and their routes."""
    save_zone_waves(ledger, (zone.zone_waves[0] for zone in zones))
    list_drivers(ledger, wave, [driver for zone in zones for driver in zone.drivers], now)
    issue_routes(ledger, wave, zones, now)
    left = (order for zone in zones for order in zone.orders if order.status != "planned")
    defer(ledger, wave, left, now)


def issue_routes(ledger: Ledger, wave: Wave, zones: Sequence[ZonePlan], now: datetime) -> None:
    """Add the zones' dispatched routes. Their orders come off any route of a later, open wave."""
    orders = {o.order_id: o for zone in zones for o in zone.orders if o.status == "planned"}
    claim(ledger, wave.starts_at, list(orders), now)
    for route in (route for zone in zones for route in routes_of(wave.key, zone)):
        visits = enumerate(route.itinerary.order_ids, 1)
        add_route(ledger, route, ({"place": n, "order": orders[id_]} for n, id_ in visits))
    settle_orders(ledger, orders, now)


def claim(ledger: Ledger, start: datetime, order_ids: Sequence[str], now: datetime) -> None:
    """Free orders for a route of this wave: from its own deferrals, and from later, open waves."""
    later = f"order_id {AMONG} AND +starts_at > ?"
    values = order_ids, max(start, locked_until(ledger, now))
    delete_attempts(ledger, ledger.column(f"SELECT attempt FROM attempts WHERE {later}", *values))
    ledger.execute(f"DELETE FROM deferrals WHERE {later}", *values)
    own = f"order_id {AMONG} AND +starts_at = ?"
    ledger.execute(f"DELETE FROM deferrals WHERE {own}", order_ids, start)


def list_drivers(ledger: Ledger, wave: Wave, drivers: Sequence[Driver], now: datetime) -> None:
    """Store drivers in a wave's queues. An event that names one may then count for them."""
    if drivers:
        save_queue(ledger, wave.starts_at, drivers)
        sql = "SELECT order_id FROM attempts WHERE starts_at = ? AND has_events"
        settle_orders(ledger, set(ledger.column(sql, wave.starts_at)), now)


def defer(ledger: Ledger, wave: Wave, orders: Iterable[Order], now: datetime) -> None:
    """Note that a wave has postponed these orders, or found them undeliverable."""
    deferrals = [Deferral(wave.starts_at, wave.key, order) for order in orders]
    save_deferrals(ledger, deferrals)
    settle_orders(ledger, [deferral.order.order_id for deferral in deferrals], now)


def clear_wave(ledger: Ledger, start: datetime) -> set[str]:
    """Take back all that an open wave's plan decided. Return its orders, to be settled again."""
    attempts = ledger.rows("SELECT attempt, order_id FROM attempts WHERE starts_at = ?", start)
    deferred = ledger.column("SELECT order_id FROM deferrals WHERE starts_at = ?", start)
    delete_attempts(ledger, [attempt["attempt"] for attempt in attempts])
    for table in "deferrals", "queues", "zone_waves":
        ledger.execute(f"DELETE FROM {table} WHERE starts_at = ?", start)
    return {*deferred, *(attempt["order_id"] for attempt in attempts)}


def recall(
    ledger: Ledger, attempts: Collection[Attempt], reason: Recall, at: datetime, now: datetime
) -> None:
    """End attempts of a locked wave as of ``at``. They are kept, as a late event may need them."""
    sql = "UPDATE attempts SET recalled_at = ?, recalled_for = ? WHERE attempt = ?"
    for attempt in attempts:
        ledger.execute(sql, min(attempt.recalled_at or at, at), reason, attempt.attempt)
    settle_orders(ledger, {attempt.order_id for attempt in attempts}, now)


def routes_of(wave: str, zone_plan: ZonePlan) -> Iterator[Route]:
    """Yield the routes that a zone's plan dispatches."""
    [terms], drivers = (
        zone_plan.zone_waves,
        {driver.driver_id: driver for driver in zone_plan.drivers},
    )
    balances = {row.driver_id: row.balance for row in zone_plan.balances}
    legs = {(leg.mode, leg.from_order, leg.to_order): leg for leg in zone_plan.legs}
    for sent in (allocation for allocation in zone_plan.allocations if allocation.dispatched):
        driver = drivers[sent.driver_id]
        stops = tuple(stop for stop in zone_plan.route_stops if stop.driver_id == sent.driver_id)
        ends = [(driver.mode, *own) for own in route_legs(sent.order_ids, terms.return_to_depot)]
        yield Route(
            *(None, terms.starts_at, wave, terms.zone, driver.driver_id),
            since=driver.called_at or terms.starts_at,
            leaves_at=driver.leaves_at or terms.starts_at,
            terms=terms,
            driver=driver,
            plan=sent.plan,
            balance=balances.get(driver.driver_id, 0.0),
            itinerary=Itinerary(stops, sent.load, sent.km, sent.minutes or 0.0, driver.ends_at),
            legs=tuple(legs[own] for own in ends if own in legs),
            pay=sent.pay,
            bonus_pay=sent.bonus_pay,
            adjusted_profit=sent.adjusted_profit,
            free_at=driver.ends_at,
        )
