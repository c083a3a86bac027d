"""What becomes of an order that has been on a route: done, taken off, or to go out again."""

from datetime import datetime, timedelta

from dzwp_assets.dispatch.attempts import News, Tries, as_issued, tries_of, with_outcomes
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


def agrees(zone: Rows, news: News) -> bool:
    """Whether the zone's rows show how its attempts ended, and which attempts they were."""
    if {*with_outcomes(zone, news).outcomes} != {*(zone.outcomes or as_issued(zone))}:
        return False
    tries, failed = (
        tries_of(zone, news.drop_outs),
        [o for o in zone.orders if o.outcome == "failed"],
    )
    return all(o.reason == _failures(o, tries[o.order_id], zone, news)[1] for o in failed)


def _failed(order: Order, tries: Tries, zone: Rows, news: News, back: datetime) -> Order:
    number, reason = _failures(order, tries, zone, news)
    retry_from = back if number < zone.zone_waves[0].max_attempts else None
    return order._replace(status="planned", outcome="failed", reason=reason, retry_from=retry_from)


def _failures(order: Order, tries: Tries, zone: Rows, news: News) -> tuple[int, str]:
    """How many the order has had up to this wave, and the same in words."""
    [terms], ends = zone.zone_waves, news.ends(order.order_id, tries).items()
    failed = [end for a, end in ends if end.event == "failed" and a.starts_at <= terms.starts_at]
    remark = max(failed, key=lambda event: event.at).remark
    reason = f"attempt {len(failed)} of {terms.max_attempts} failed"
    return len(failed), f"{reason}: {remark}" if remark else reason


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
