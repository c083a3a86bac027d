"""This module tracks a wave's drivers: who has accepted, what is delivered, and who is late."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from dzwp_assets.dispatch.amend import by_driver
from dzwp_assets.dispatch.itinerary import in_visiting_order
from dzwp_assets.ledger.database import Ledger, as_moment
from dzwp_assets.ledger.entries import standing_events
from dzwp_assets.ledger.plans import current_plan
from dzwp_assets.ledger.routes import Attempt, Route, attempts_paid_on, find_routes

_OFFERED = """
SELECT driver_id, max(issued_at) AS at FROM route_revisions
WHERE starts_at = ? AND {} AND change = 'new' GROUP BY driver_id
"""


class Visit(NamedTuple):
    """A visit is a stop's attempt, with the time at which its service is planned to begin."""

    attempt: Attempt
    planned_at: datetime


class Progress(NamedTuple):
    """A ``Progress`` is one driver's work in one wave. Force can give a driver several trips."""

    trips: list[Route]
    visits: list[Visit]  # in visiting order
    lost: list[Attempt]  # cancelled, or handed back
    events: dict[str, datetime]  # the time of each of their own events, by its name
    offered_at: datetime
    locks_at: datetime

    @property
    def route(self) -> Route:
        """Return the driver's last trip that has stops, or else their last trip."""
        return next((t for t in reversed(self.trips) if t.itinerary.stops), self.trips[-1])

    @property
    def left(self) -> list[Visit]:
        """Return the stops that have no outcome yet."""
        return [visit for visit in self.visits if visit.attempt.outcome is None]

    @property
    def has_started(self) -> bool:
        """Return whether the driver has said that they started, or has reported a stop."""
        return "started" in self.events or len(self.left) < len(self.visits)

    @property
    def has_accepted(self) -> bool:
        """Return whether the driver has accepted the route, or has started it."""
        return "accepted" in self.events or self.has_started

    def accept_by(self, minutes: float | None) -> datetime | None:
        """Return when the offer runs out, if it does. That is never before the wave's cutoff."""
        if minutes is None or self.has_accepted or not self.left:
            return None
        return max(self.offered_at + timedelta(minutes=minutes), self.locks_at)

    def delay(self, now: datetime) -> timedelta:
        """Return how late the remaining stops will be, by the last report or by the clock."""
        if not self.left:
            return timedelta(0)
        reports = [(v.attempt.at, v.planned_at) for v in self.visits if v.attempt.at]
        at, planned = max(reports, default=(now, now))
        # A stop that was skipped must not make all the others look late.
        ahead = [v for v in self.left if not reports or v.planned_at >= planned] or self.left
        return max(at - planned, now - ahead[0].planned_at, timedelta(0))


def progress_of(
    ledger: Ledger, start: datetime, driver_id: str | None = None
) -> dict[str, Progress]:
    """Return the progress of each driver who has had a route in a wave, or of one, by their id."""
    with ledger.reading():
        whose = "? IS NULL" if driver_id is None else "driver_id = ?"
        routes = find_routes(ledger, f"starts_at = ? AND {whose}", start, driver_id)
        plan = current_plan(ledger, start)
        paid_on = attempts_paid_on(ledger, routes)
        drivers, events = by_driver(routes), defaultdict[str, dict[str, datetime]](dict)
        for event in standing_events(ledger, drivers, start):
            events[event.id].setdefault(event.event, event.at)
        offers = ledger.rows(_OFFERED.format(whose), start, driver_id)
        offered = {row["driver_id"]: row["at"] for row in offers}
    return {
        id_: Progress(
            trips,
            [visit for trip in trips for visit in _visits(trip, paid_on[trip.route])],
            [a for trip in trips for a in paid_on[trip.route] if not a.is_a_stop],
            events[id_],
            as_moment(offered[id_]) if offered.get(id_) else trips[0].since,
            (plan and plan.locks_at) or start,
        )
        for id_, trips in drivers.items()
    }


def _visits(route: Route, attempts: Sequence[Attempt]) -> list[Visit]:
    """Return a route's stops. One that has not been amended in yet has no time of its own."""
    times = {stop.order_id: stop.begins_at for stop in route.itinerary.stops}
    stops = in_visiting_order(route, attempts)
    return [Visit(attempt, times.get(attempt.order_id, route.leaves_at)) for attempt in stops]
