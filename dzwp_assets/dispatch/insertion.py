"""This module inserts orders into a driver's route, or into a new route, without a search.

A move, an urgent order and a hand-over all go through it. The caller holds a transaction, has
amended the wave, and amends it again before the transaction ends.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import solver
from dzwp_assets.dispatch.amend import Amender
from dzwp_assets.dispatch.calls import dispatched_plan, passed_over
from dzwp_assets.dispatch.issue import claim, list_drivers
from dzwp_assets.dispatch.itinerary import (
    as_visits,
    in_visiting_order,
    leave_minutes,
    route_instance,
)
from dzwp_assets.dispatch.open_work import OpenWork
from dzwp_assets.dispatch.record import settle_orders
from dzwp_assets.ledger.plans import find_zone_waves, save_zone_waves
from dzwp_assets.ledger.routes import (
    Attempt,
    HandOver,
    Itinerary,
    Route,
    add_attempts,
    add_route,
    find_attempts,
)
from dzwp_assets.planning.allocation import moment_at
from dzwp_assets.planning.availability import busy_period, minutes_late
from dzwp_assets.planning.inputs import WaveInputs
from dzwp_assets.planning.selection import calling_order, refused_bonuses
from dzwp_assets.workspace.calendar import Wave
from solver.scoring import Trip
from warehouse.sql.rows import WORKED, Driver, Order, ZoneWave

_ROUNDING = 1e-6


class Insertion(NamedTuple):
    """An insertion is a proposed route with more orders, and the limits that it would break."""

    route: Route  # It has no number if it is new.
    stops: list[Attempt | Order]  # in visiting order; the orders are the new ones
    extra_km: float
    broken: list[str]  # a sentence on each limit that the new orders would break

    @property
    def orders(self) -> list[Order]:
        """Return the orders that the insertion adds to the route."""
        return [stop for stop in self.stops if isinstance(stop, Order)]


@dataclass(frozen=True)
class Inserter:
    """The inserter finds the best places for orders on a route, and issues the result."""

    work: OpenWork
    amender: Amender

    def new_route(
        self,
        wave: Wave,
        terms: ZoneWave,
        driver: Driver,
        balance: float,
        hand_over: HandOver | None = None,
    ) -> Route:
        """Return a route with no stops yet, for a driver who is being called."""
        start = wave.starts_at
        return Route(
            *(None, start, wave.key, terms.zone, driver.driver_id),
            since=driver.called_at or start,
            leaves_at=driver.due_at(start),
            terms=terms._replace(status="planned", reason=None),
            driver=driver._replace(selected=True, reason=None),
            plan=dispatched_plan(self.work.ledger, start, terms.zone),
            balance=balance,
            itinerary=Itinerary(),
            hand_over=hand_over,
        )

    def propose(self, route: Route, orders: Sequence[Order], force: bool = False) -> Insertion:
        """Find the cheapest places for orders, after the stops that the driver has passed.

        An order that fits nowhere is left out or, with ``force``, put where it breaks least.
        """
        attempts = find_attempts(self.work.ledger, "a.paid_route = ?", route.route)
        kept, driver = in_visiting_order(route, attempts), route.driver_id
        visits = as_visits(route, [*(attempt.order for attempt in kept), *orders])
        ids = [visit.order_id for visit in visits]
        legs, off_road = self.amender.road_legs.all_legs(route.terms, visits, route.driver.mode)
        instance = route_instance(route, visits, legs)
        leave = leave_minutes(route) if kept else None

        def score(own: list[str]) -> solver.Scorecard:
            return solver.score_routes(instance, {driver: own}, leave_minutes=leave)

        old = ids[: -len(orders)]
        new = [id_ for id_ in ids[len(old) :] if force or id_ not in off_road]
        fixed = {driver: bool(route.hand_over) + self._passed(route, kept)}
        inserted = solver.insert_orders(
            instance, {driver: old}, new, leave_minutes=leave, fixed_stops=fixed, force=force
        )[driver]
        before, best = score(old), inserted
        # Orders that come from one route are in a good order already, which insertion can miss.
        if not _new_violations(score(old + new), before):
            best = min(inserted, old + new, key=lambda own: _rank(score(own), before))
        if len(best) == len(old):
            return Insertion(route, list(kept), 0.0, [])
        after, own = score(best), ids[bool(route.hand_over) :]
        trip = after.trips[driver]
        stops: dict[str, Attempt | Order] = dict(zip(own, [*kept, *orders], strict=True))
        if not kept:
            leaves_at = moment_at(route.starts_at, trip.leave_minutes)
            timed = route.driver._replace(leaves_at=leaves_at)
            route = route._replace(leaves_at=leaves_at, driver=timed)
        broken = [
            *map(_in_words, _new_violations(after, before)),
            *(f"order {id_!r} is {off_road[id_]}" for id_ in new if id_ in off_road),
            *self._missed_routes(route, trip),
        ]
        in_order = [stops[id_] for id_ in best if id_ in stops]
        return Insertion(route, in_order, trip.km - route.itinerary.km, broken)

    def issue(self, insertion: Insertion, at: datetime) -> None:
        """Add an insertion's attempts as of ``at``, and its route if that is new."""
        ledger, now, route = self.work.ledger, self.work.now, insertion.route
        start, ids = route.starts_at, [order.order_id for order in insertion.orders]
        claim(ledger, start, ids, now)
        if route.route is None:
            route = route._replace(route=add_route(ledger, route))
            if (zone := find_zone_waves(ledger, start).get(route.zone)) and zone.reason:
                save_zone_waves(ledger, [zone._replace(status="planned", reason=None)])
        taken = ledger.column("SELECT place FROM attempts WHERE route = ?", route.route)
        rows = [
            {"place": place, "order": order._replace(status="planned", reason=None)}
            for place, order in _places(insertion, taken)
        ]
        add_attempts(ledger, route, max(route.since, at), rows)
        ledger.execute("UPDATE routes SET is_stale = 1 WHERE route = ?", route.route)
        settle_orders(ledger, ids, now)

    def call_queue(
        self, inputs: WaveInputs, at: datetime, hand_over: HandOver | None = None
    ) -> list[Order]:
        """Give a zone's orders to the next drivers in its queue. Return those that are left."""
        [zone], wave = self.amender.road_legs.on_roads(inputs).zones, inputs.wave
        left, reasons = list(inputs.zones[0].orders), refused_bonuses(zone)
        for driver in calling_order(zone):
            if not left:
                break
            balance = inputs.balances.get(driver.driver_id, 0.0)
            route = self.new_route(wave, zone.zone_wave, driver, balance, hand_over)
            insertion = self.propose(route, left)
            if insertion.orders and not insertion.broken:
                self.issue(insertion, at)
                left = [order for order in left if order not in insertion.orders]
            else:
                why = insertion.broken or self.propose(route, left[:1], force=True).broken
                reasons[driver.driver_id] = f"could not take what was left: {'; '.join(why)}"
        queue = [d._replace(reason=d.reason or reasons.get(d.driver_id)) for d in zone.queue]
        rows = passed_over(self.work.ledger, wave.starts_at, queue)
        list_drivers(self.work.ledger, wave, rows, self.work.now)
        return left

    def _passed(self, route: Route, stops: Sequence[Attempt]) -> int:
        """Count the stops up to the last that is reported, or that the driver has set out for."""
        set_out = [route.leaves_at, *(stop.leaves_at for stop in route.itinerary.stops)]
        passed = (
            n
            for n, (stop, since) in enumerate(zip(stops, set_out, strict=False), 1)
            if stop.outcome in WORKED or since < self.work.now
        )
        return max(passed, default=0)

    def _missed_routes(self, route: Route, trip: Trip) -> Iterator[str]:
        """Yield a sentence on each locked route that this trip would keep its driver from."""
        start, last = route.starts_at, trip.stops[-1].order
        ends_at = moment_at(start, trip.end_minutes)
        if route.free_at and route.itinerary.ends_at:
            ends_at += route.free_at - route.itinerary.ends_at  # as late as they are so far
        place = last.lat or 0.0, last.lng or 0.0
        period = busy_period(route.wave, route.terms, route.driver, ends_at, place)
        for later in self.work.other_routes(start, {route.driver_id: route.leaves_at})[1]:
            driving = self.amender.road_legs.drive(period, later.zone_wave)
            if minutes_late(period, later.due_at, driving) > (later.zone_wave.grace_minutes or 0):
                yield f"driver {route.driver_id!r} would miss their route of wave {later.wave}"


def _rank(score: solver.Scorecard, before: solver.Scorecard) -> tuple[bool, int, float]:
    """Rank a visiting order: by whether it breaks a limit, what it leaves out, and its cost."""
    return bool(_new_violations(score, before)), len(score.unserved), score.cost


def _new_violations(after: solver.Scorecard, before: solver.Scorecard) -> list[solver.Violation]:
    had = {(v.limit, v.order_id): v.excess + _ROUNDING for v in before.violations}
    return [v for v in after.violations if v.excess > had.get((v.limit, v.order_id), -1.0)]


def _in_words(violation: solver.Violation) -> str:
    """Describe a violation for a dispatcher, beginning with the name of its limit."""
    if violation.limit is solver.Limit.WINDOW:
        late = f"{violation.excess:,.0f} min after the end of its window"
        return f"window: order {violation.order_id!r} would be reached {late}"
    return f"{violation.limit}: {violation.message}"


def _places(insertion: Insertion, taken: Sequence[float]) -> Iterator[tuple[float, Order]]:
    """Yield each new order with a ``place`` between those of the route's other attempts."""
    last, waiting = 0.0, list[Order]()
    for stop in *insertion.stops, None:
        if isinstance(stop, Order):
            waiting.append(stop)
        elif stop is None or stop.route == insertion.route.route:
            bound = min((p for p in taken if p > last), default=last + len(waiting) + 1)
            step = (bound - last) / (len(waiting) + 1)
            yield from ((last + n * step, order) for n, order in enumerate(waiting, 1))
            last, waiting = stop.place if stop else last, []
