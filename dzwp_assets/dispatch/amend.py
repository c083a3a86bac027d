"""This module amends stale routes: it updates their stops, times, revisions and pay."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from dzwp_assets.dispatch.announcements import announce_route
from dzwp_assets.dispatch.earnings import job_of, price_route
from dzwp_assets.dispatch.itinerary import amended
from dzwp_assets.dispatch.pay_periods import top_up_period
from dzwp_assets.ledger.database import AMONG, Ledger, Row
from dzwp_assets.ledger.pay import book_routes
from dzwp_assets.ledger.routes import (
    Attempt,
    Route,
    add_revision,
    attempts_paid_on,
    find_revisions,
    find_routes,
)
from dzwp_assets.planning.road_legs import RoadLegs
from dzwp_assets.planning.road_paths import RoadPaths

_STALE_WAVES = "SELECT DISTINCT starts_at FROM routes INDEXED BY stale_routes WHERE is_stale"
_STALE_DRIVERS = """
SELECT driver_id FROM routes INDEXED BY stale_routes WHERE is_stale AND starts_at = ?
"""
_UNUSED = """
starts_at = ? AND NOT EXISTS (SELECT 1 FROM attempts a WHERE a.route = routes.route)
    AND NOT EXISTS (SELECT 1 FROM attempts a WHERE a.paid_route = routes.route)
"""


@dataclass(frozen=True)
class Amender:
    """The amender brings stale routes up to date with their attempts.

    No other code changes an issued route's itinerary.
    """

    ledger: Ledger
    road_legs: RoadLegs
    road_paths: RoadPaths

    def amend_all(self, now: datetime, until: datetime | None = None) -> None:
        """Amend the stale routes of all waves, or of those that start by ``until``."""
        for start in self.ledger.column(_STALE_WAVES):
            if until is None or start <= until:
                self.amend_wave(start, now)

    def amend_wave(self, start: datetime, now: datetime) -> None:
        """Amend a wave's stale routes, revise what their drivers are told, and book their pay."""
        # Routes that become stale later wait for the next call. Otherwise a steady stream of events
        # would keep this loop running.
        drivers = set(self.ledger.column(_STALE_DRIVERS, start))
        while drivers:
            drivers = self._amend_drivers(start, drivers, now)

    def _amend_drivers(self, start: datetime, drivers: set[str], now: datetime) -> set[str]:
        """Amend these drivers' routes. Return the drivers whose routes changed meanwhile."""
        ledger, work = self.ledger, self._load(start, drivers)
        # Roads are measured outside the transaction, so an event may come meanwhile.
        new = [
            amended(route, attempts, self.road_legs, self.road_paths) if route.is_stale else route
            for own in work.values()
            for route, attempts in own
        ]
        with ledger.writing():
            present = self._load(start, drivers)
            changed = {id_ for id_ in drivers if present.get(id_) != work.get(id_)}
            new = [route for route in new if route.driver_id not in changed]
            rows = (route._replace(has_new_details=False)._asdict() for route in new)
            ledger.insert("routes", rows, "route")
            _revise(ledger, start, new, now)
            attempts = {route.route: paid for own in work.values() for route, paid in own}
            book_pay(ledger, start, new, attempts, now)
            ledger.execute(f"DELETE FROM routes WHERE {_UNUSED}", start)
        return changed

    def _load(
        self, start: datetime, drivers: set[str]
    ) -> dict[str, list[tuple[Route, list[Attempt]]]]:
        """Return these drivers' routes in a wave, each with the attempts that it pays for."""
        with self.ledger.reading():
            routes = find_routes(
                self.ledger, f"starts_at = ? AND driver_id {AMONG}", start, drivers
            )
            attempts = attempts_paid_on(self.ledger, routes)
        return {
            id_: [(route, attempts[route.route]) for route in own]
            for id_, own in by_driver(routes).items()
        }


def book_pay(
    ledger: Ledger,
    start: datetime,
    routes: Sequence[Route],
    attempts: Mapping[int | None, Sequence[Attempt]],
    now: datetime,
) -> None:
    """Book what these routes' drivers are owed. ``attempts`` are by the route that they pay on."""
    for driver_id, own in by_driver(routes).items():
        owed = (amount for r in own for amount in price_route(job_of(r, attempts[r.route])))
        book_routes(ledger, start, driver_id, owed, now)
    if by_period := [route for route in routes if route.terms.floor_over == "period"]:
        day = date.fromisoformat(by_period[0].wave[:10])
        top_up_period(ledger, day, {route.driver_id for route in by_period}, now)


def by_driver(routes: Sequence[Route]) -> dict[str, list[Route]]:
    """Group routes by their driver, in the order of the drivers' ids."""
    found = defaultdict(list)
    for route in routes:
        found[route.driver_id].append(route)
    return dict(sorted(found.items()))


def _revise(ledger: Ledger, start: datetime, routes: Sequence[Route], now: datetime) -> None:
    """Add a revision for each driver whose stops, details or times to the minute have changed."""
    drivers = by_driver(routes)
    revisions = find_revisions(ledger, f"starts_at = ? AND driver_id {AMONG}", start, list(drivers))
    last_revision, changes = {revision["driver_id"]: revision for revision in revisions}, []
    for driver_id, own in drivers.items():
        driven = [route for route in own if route.itinerary.stops]
        stops = [stop for route in driven for stop in route.itinerary.stops]
        was, route = last_revision.get(driver_id, {"stops": []}), (driven or own)[0]
        is_moved = bool(stops) and (was.get("zone"), was.get("wave")) != (route.zone, route.wave)
        is_corrected = bool(stops) and any(route.has_new_details for route in own)
        if (
            is_moved
            or is_corrected
            or _as_shown(was["stops"]) != _as_shown([stop._asdict() for stop in stops])
        ):
            revision = {name: getattr(route, name) for name in ("starts_at", "wave", "zone")} | {
                "driver_id": driver_id,
                "issued_at": now,
                "change": "removed" if not stops else "changed" if was["stops"] else "new",
                "leaves_at": route.leaves_at if stops else None,
                "km": sum(route.itinerary.km for route in driven),
            }
            changes.append((revision, stops))
    number = _next_revision(ledger, start, {revision["driver_id"] for revision, _ in changes}, now)
    for revision, stops in changes:
        add_revision(ledger, numbered := revision | {"revision": number}, stops)
        announce_route(ledger, numbered, stops, now)


def _as_shown(stops: Sequence[Row]) -> list[tuple[Any, ...]]:
    return [
        (s["order_id"], s["lat"], s["lng"], s["begins_at"].replace(second=0, microsecond=0))
        for s in stops
    ]


def _next_revision(ledger: Ledger, start: datetime, drivers: set[Any], now: datetime) -> int:
    """Return the next revision's number.

    Changes that are made at one moment, such as a no-show and its take-over, share a number.
    """
    sql = """
        SELECT revision, driver_id, issued_at FROM route_revisions WHERE starts_at = ?1
        AND revision = (SELECT max(revision) FROM route_revisions WHERE starts_at = ?1)
    """
    if not (last := ledger.rows(sql, start)):
        return 1
    is_same = all(row["issued_at"] == now and row["driver_id"] not in drivers for row in last)
    return last[0]["revision"] + (not is_same or last[0]["revision"] == 1)
