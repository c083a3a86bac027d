"""This module puts an older store's waves of real drivers in the ledger, as they were stored.

Outcomes and shares are copied, and not settled again, because today's rules could pay otherwise.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from dzwp_assets.dispatch.amend import book_pay
from dzwp_assets.dispatch.issue import routes_of
from dzwp_assets.dispatch.itinerary import with_hours
from dzwp_assets.dispatch.outcomes import order_in_wave
from dzwp_assets.ledger.database import AMONG, Ledger, Row
from dzwp_assets.ledger.entries import last_entry
from dzwp_assets.ledger.orders import order_key
from dzwp_assets.ledger.plans import Deferral, save_deferrals, save_queue, save_zone_waves
from dzwp_assets.ledger.routes import Itinerary, Route, add_revision, add_route, find_attempts
from dzwp_assets.planning.allocation import moment_at
from dzwp_assets.planning.availability import busy_period, estimated_minutes
from dzwp_assets.upgrades.missing_entries import MissingEntries
from dzwp_assets.upgrades.old_store import OldFile
from warehouse.maps.route_map import route_legs
from warehouse.sql.rows import Allocation, Order, OrderOutcome, Outcome, ZonePlan, zones_of
from warehouse.sql.schema import Tables

_NOT_NEEDED = ("frontiers", "searches", "route_changes")
# The events of some orders, the rows that cancel them now, and a wave's events of drivers.
_EVENTS = f"""
SELECT entry, id, received_at, kind, NULL AS wave FROM entries INDEXED BY events_by_subject
WHERE kind = 'event' AND id {AMONG} AND starts_at IS NULL AND status = 'accepted'
UNION ALL SELECT entry, id, received_at, kind, NULL FROM entries e
WHERE key {AMONG} AND status = 'cancelled'
    AND NOT EXISTS (SELECT 1 FROM entries l WHERE l.key = e.key AND l.entry > e.entry)
UNION ALL SELECT entry, id, received_at, kind, wave FROM entries INDEXED BY events_by_subject
WHERE kind = 'event' AND id {AMONG} AND starts_at = ? AND status = 'accepted'
"""


class RealWaves:
    """This class adds real waves to the ledger, in order, after the old record's entries."""

    def __init__(self, ledger: Ledger, missing: MissingEntries, now: datetime) -> None:
        self._ledger, self._missing, self._now = ledger, missing, now
        self.with_new_events: set[str] = set()  # orders whose waves do not show all their events

    def add(self, old: OldFile, tables: Tables) -> None:
        """Add a wave's zones, queues, routes, attempts, deferrals, revisions and pay."""
        ledger, start, wave = self._ledger, old.starts_at, old.wave
        assert start and wave
        zones = zones_of({n: rows for n, rows in tables.items() if n not in _NOT_NEEDED}).values()
        self._missing.add(wave, start, list(zones))
        save_zone_waves(ledger, (zone.zone_waves[0] for zone in zones))
        save_queue(ledger, start, (driver for zone in zones for driver in zone.drivers))
        given = [row for zone in zones for row in _given(zone)]
        with_events, last, routes = self._note_events(old, given), last_entry(ledger), []
        for zone in zones:
            for route, attempts in _routes(wave, zone):
                for attempt in attempts:
                    attempt["has_events"] = (
                        bool(zone.outcomes) and attempt["order_id"] in with_events
                    )
                    # A cancellation that was lifted later still counts if it ended the attempt.
                    attempt["after_entry"] = -1 if attempt["outcome"] == Outcome.CANCELLED else last
                number = add_route(ledger, route, self._missing.with_distinct_ids(route, attempts))
                routes.append(route._replace(route=number))
        by_route, by_order = defaultdict(list), defaultdict(list)
        for added in find_attempts(ledger, "a.starts_at = ?", start):
            by_route[added.route].append(added)
            by_order[added.order_id].append(added)
        left = (order for zone in zones for order in zone.orders if order.status != "planned")
        deferred = (o for o in left if o != order_in_wave(by_order[o.order_id], None))
        save_deferrals(ledger, (Deferral(start, wave, order) for order in deferred))
        attempts_of = {route.route: by_route[route.route or 0] for route in routes}
        routes = [with_hours(route, attempts_of[route.route]) for route in routes]
        reported = (route._asdict() for route in routes if route.worked_minutes is not None)
        ledger.insert("routes", reported, "route")
        book_pay(ledger, start, routes, attempts_of, self._now)
        changes = tables["route_changes"].to_dicts() if "route_changes" in tables else []
        _add_revisions(ledger, {"starts_at": start, "wave": wave}, routes, changes)

    def _note_events(self, old: OldFile, given: Sequence[OrderOutcome]) -> set[str]:
        """Note the orders that have events which the wave does not show. Return all with any."""
        orders, drivers = {row.order_id for row in given}, {row.driver_id for row in given}
        keys = [*map(order_key, orders)]
        events = self._ledger.rows(_EVENTS, orders, keys, drivers, old.starts_at)
        for event in events:
            if old.heard is not None:
                is_new = event["entry"] > old.heard
            else:
                is_new = not old.issued_at or event["received_at"] > old.issued_at
            if is_new and event["wave"]:
                self.with_new_events.update(r.order_id for r in given if r.driver_id == event["id"])
            elif is_new:
                self.with_new_events.add(event["id"])
        return {event["id"] for event in events if event["kind"] == "event" and not event["wave"]}


def _given(zone_plan: ZonePlan) -> Sequence[OrderOutcome]:
    """Return a row for each order that a driver was given. Only a zone with events stored them."""
    stops = zone_plan.route_stops
    return zone_plan.outcomes or [
        OrderOutcome(s.zone, s.driver_id, s.stop, s.order_id) for s in stops
    ]


def _routes(wave: str, zone_plan: ZonePlan) -> list[tuple[Route, list[Row]]]:
    """Return each route with its attempts, in the order in which they were issued."""
    orders, given = {order.order_id: order for order in zone_plan.orders}, defaultdict(list)
    for row in _given(zone_plan):
        given[row.driver_id].append(row)
    # A driver with neither a stop nor pay had no allocation left.
    emptied = given.keys() - {
        route.driver_id for route in zone_plan.allocations if route.dispatched
    }
    empty = [
        Allocation(report.zone, report.budget, True, report.plan, driver_id, [], *[0.0] * 6)
        for report in zone_plan.equity_reports
        if report.dispatched
        for driver_id in sorted(emptied)
    ]
    legs, found = {(leg.from_order, leg.to_order): leg for leg in zone_plan.legs}, []
    for route in routes_of(wave, zone_plan._replace(allocations=[*zone_plan.allocations, *empty])):
        own = sorted(given[route.driver_id], key=lambda row: row.place)
        # An undo can bring back the route as it was issued, and then needs its legs.
        ends = route_legs([row.order_id for row in own], route.terms.return_to_depot)
        more = (legs[leg] for leg in ends if leg in legs and legs[leg] not in route.legs)
        attempts = [_attempt(row, orders[row.order_id], route.driver.reason) for row in own]
        route = route._replace(
            driver=route.driver._replace(selected=True, reason=None),
            itinerary=route.itinerary if route.itinerary.stops else Itinerary(),
            legs=(*route.legs, *more),
            back_at=_back_at(route, own, orders),
            is_stale=False,
        )
        found.append((route, attempts))
    return sorted(found, key=lambda pair: _turn(*pair))


def _turn(route: Route, attempts: Sequence[Row]) -> tuple[datetime, bool, datetime]:
    """Return the key that sorts routes by their call, with a handed-back route first in a tie."""
    left = [attempt["at"] for attempt in attempts if attempt["outcome"] == Outcome.HANDED_BACK]
    return route.since, not left, min(left, default=route.since)


def _attempt(given: OrderOutcome, order: Order, drivers_reason: str | None) -> Row:
    is_latest_failure = given.outcome == order.outcome == Outcome.FAILED
    reasons: dict[str | None, str | None] = {
        Outcome.FAILED: order.reason if is_latest_failure else "the attempt failed",
        Outcome.CANCELLED: order.reason if order.status == "cancelled" else "it was cancelled",
        Outcome.HANDED_BACK: f"its driver {drivers_reason or 'dropped out'}",
    }
    copied = {
        name: getattr(given, name) for name in ("order_id", "place", "outcome", "at", "share")
    }
    return copied | {
        "order": order._replace(status="planned", reason=None, outcome=None, retry_from=None),
        "reason": reasons.get(given.outcome),
        "is_imported": given.outcome is not None,
        "is_last": is_latest_failure and not order.retry_from,
    }


def _back_at(
    route: Route, given: Sequence[OrderOutcome], orders: Mapping[str, Order]
) -> datetime | None:
    """Return when a route's failed orders are back. Format 2 had a time for each order."""
    failed = [orders[row.order_id] for row in given if row.outcome == Outcome.FAILED]
    if not (failed and route.free_at):
        return None
    last = route.itinerary.stops[-1]
    period = busy_period(route.wave, route.terms, route.driver, route.free_at, (last.lat, last.lng))
    estimate = moment_at(route.free_at, estimated_minutes(period, route.terms))
    return max((order.retry_from for order in failed if order.retry_from), default=estimate)


def _add_revisions(
    ledger: Ledger, wave: Row, routes: Sequence[Route], changes: Sequence[Row]
) -> None:
    """Add the stored changes of routes. Only each driver's last one has stops that are known."""
    driven = {route.driver_id: route for route in routes if route.itinerary.stops}
    changes = [*_first_revisions(driven, changes), *sorted(changes, key=lambda c: c["revision"])]
    last = {change["driver_id"]: change for change in changes}
    for change in changes:
        if change is last[change["driver_id"]] and (route := driven.get(change["driver_id"])):
            known = {"leaves_at": route.leaves_at, "km": route.itinerary.km}
            add_revision(ledger, wave | change | known, route.itinerary.stops)
        else:
            km = 0.0 if change["change"] == "removed" else None
            add_revision(ledger, wave | change | {"km": km}, ())


def _first_revisions(driven: Mapping[str, Route], changes: Sequence[Row]) -> Iterator[Row]:
    """Yield a revision for each route that format 1 issued, and that has not changed since."""
    for driver_id in sorted(driven.keys() - {change["driver_id"] for change in changes}):
        zone = driven[driver_id].zone
        yield {"zone": zone, "driver_id": driver_id, "revision": 1, "change": "new"}
