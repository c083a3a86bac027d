"""What becomes of an order that has been on a route: done, taken off, or to go out again."""

from datetime import datetime, timedelta

from dzwp_assets.dispatch.attempts import News, Tries
from dzwp_assets.dispatch.events import closing, drop_out_reason
from dzwp_assets.dispatch.rows import Order, OrderOutcome, Rows
from dzwp_assets.dispatch.trips import Drive, trip_of


def after_tries(order: Order, tries: Tries, zone: Rows, news: News, drive: Drive) -> Order:
    on_route = [given for given, _ in tries if given.is_on_route]
    cleared = order._replace(reason=None, outcome=None, retry_from=None)
    if live := next((given for given in on_route if given.outcome != "failed"), None):
        return cleared._replace(status="planned", outcome=live.outcome)
    if on_route:
        back = max(_back_at(failure, zone, drive) for failure in on_route)
        return _failed(cleared, tries, zone, news, back)
    if order.status != "planned":
        return order
    closed = closing(news.of_orders.get(order.order_id, ()))
    if closed and closed.event == "delivered":
        return cleared._replace(status="cancelled", reason="it was delivered by someone else")
    if closed:
        return cleared._replace(status="cancelled", reason="it was cancelled")
    return handed_back(order.postponed("the day is over"), tries)


def handed_back(order: Order, tries: Tries) -> Order:
    """``order`` has the reason why nobody has taken it over."""
    dropped_out = tries[-1][1].dropped_out
    assert dropped_out
    why = "nobody is left in the queue" if order.reason == "no driver signed up" else order.reason
    reason = f"its driver {drop_out_reason(dropped_out)}, and {why}"
    return order._replace(reason=reason, outcome=None, retry_from=dropped_out.at)


def _failed(order: Order, tries: Tries, zone: Rows, news: News, back: datetime) -> Order:
    [terms], ends = zone.zone_waves, news.ends(order.order_id, tries).items()
    failed = [end for a, end in ends if end.event == "failed" and a.starts_at <= terms.starts_at]
    remark = max(failed, key=lambda event: event.at).remark
    reason = f"attempt {len(failed)} of {terms.max_attempts} failed"
    return order._replace(
        status="planned",
        outcome="failed",
        reason=f"{reason}: {remark}" if remark else reason,
        retry_from=back if len(failed) < terms.max_attempts else None,
    )


def _back_at(failure: OrderOutcome, zone: Rows, drive: Drive) -> datetime:
    """The driver ends the route, as late as they were at this stop, and drives to the depot."""
    assert failure.at
    [terms] = zone.zone_waves
    stops = [stop for stop in zone.route_stops if stop.driver_id == failure.driver_id]
    driver = next(driver for driver in zone.drivers if driver.driver_id == failure.driver_id)
    trip = trip_of("", terms, driver, (stops[-1].lat, stops[-1].lng))
    due = next(stop.begins_at for stop in stops if stop.order_id == failure.order_id)
    delay = max(failure.at - due, timedelta(0))
    return trip.ends_at + delay + timedelta(minutes=drive(trip, terms))
