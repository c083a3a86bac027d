"""This module reassigns orders that have lost their driver, by calling others from the queue."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import NamedTuple

from dzwp_assets.dispatch.amend import Amender
from dzwp_assets.dispatch.calls import (
    call_inputs,
    call_terms,
    call_window,
    dispatched_plan,
    is_past,
    passed_over,
)
from dzwp_assets.dispatch.hand_overs import parcel_place
from dzwp_assets.dispatch.insertion import Inserter
from dzwp_assets.dispatch.issue import defer, is_still_free, issue_routes, list_drivers, recall
from dzwp_assets.dispatch.late_rows import list_late_rows
from dzwp_assets.dispatch.open_work import OpenWork, counted, longest_waiting, periods_of
from dzwp_assets.dispatch.outcomes import closing_event, hand_back_reason
from dzwp_assets.ledger.database import AMONG, as_microseconds
from dzwp_assets.ledger.orders import OrderHistory, load_histories
from dzwp_assets.ledger.plans import current_plan
from dzwp_assets.ledger.routes import (
    Attempt,
    HandOver,
    Recall,
    Route,
    TakeOver,
    find_attempts,
    find_routes,
    waves_to_amend,
)
from dzwp_assets.planning.availability import LONGEST_ROUTE, BusyPeriod, minutes_late
from dzwp_assets.planning.inputs import WaveInputs
from dzwp_assets.planning.instance import given_or
from dzwp_assets.planning.wave_planner import WavePlanner
from dzwp_assets.workspace.calendar import Wave
from warehouse.sql.rows import Order, Outcome, ZonePlan

_WANTED = f"""
a.attempt IN (
    SELECT attempt FROM attempts INDEXED BY attempts_to_take_over
    WHERE take_over IS NOT NULL AND starts_at <= ?
        AND (take_over = '{TakeOver.WANTED}' OR starts_at {AMONG})
)
"""
# Each route with no reported work, and the driver's route before it, if that has lately ended.
_NOT_BEGUN = """
SELECT next.route AS next, last.route AS last FROM routes last
JOIN routes next INDEXED BY routes_by_driver
    ON next.driver_id = last.driver_id AND next.starts_at BETWEEN ?1 AND ?2
WHERE last.starts_at BETWEEN ?1 AND ?2 AND last.free_at > ?3 AND next.free_at IS NOT NULL
    AND (last.leaves_at, last.route) < (next.leaves_at, next.route)
    AND NOT EXISTS (
        SELECT 1 FROM attempts WHERE paid_route = next.route AND outcome IN ('delivered', 'failed')
    )
ORDER BY next.leaves_at, next.route
"""
# The open attempts of each driver whose sign-up was withdrawn between the cutoff and the start.
_WITHOUT_SIGN_UP = """
a.outcome IS NULL AND a.route IN (
    SELECT route FROM sign_ups s JOIN entries e USING (entry)
    JOIN routes r ON r.driver_id = s.driver_id AND r.starts_at = s.starts_at
    WHERE s.starts_at BETWEEN ? AND ? AND e.status IN ('withdrawn', 'cancelled')
        AND e.received_at < s.starts_at
)
"""
_MAY_STILL_BE_DRIVING_BACK = timedelta(hours=6)
_ANY_WAVE = timedelta(days=1_000)
_ROUNDING_MINUTES = 1e-3
_NOBODY = "nobody is left in the queue"


class Call(NamedTuple):
    """A call is a zone-wave's orders that have lost their driver, and the time of the take-over."""

    wave: Wave
    zone: str
    at: datetime
    attempts: tuple[Attempt, ...]
    hand_over: HandOver | None  # where their parcels are, unless that is the depot


@dataclass(frozen=True)
class Reassigner:
    """The reassigner finds other drivers for the orders that have lost theirs."""

    work: OpenWork
    planner: WavePlanner
    amender: Amender
    named: Collection[Wave]  # those that a person has asked for by day

    def reassign(self, until: datetime) -> list[Call]:
        """Reassign in the waves that start by ``until``. Return the calls that got routes."""
        now, answered = self.work.now, list[Call]()
        # A driver who signed up late may be called, or be named by an event.
        for start in waves_to_amend(self.work.ledger):
            if start <= until and (plan := current_plan(self.work.ledger, start)):
                list_late_rows(self.work, Wave(start, plan.wave))
        self._recall_without_sign_up(until)
        while True:
            self.amender.amend_all(now, until)
            self._recall_from_late_drivers(until)
            if not (call := self._next_call(until)):
                return answered
            if self._take_over(call):
                answered.append(call)

    def fill_open_waves(self) -> None:
        """Call others for the drivers who have dropped out of open waves, before any replan."""
        while call := self._next_call(self.work.now + _ANY_WAVE):
            self.amender.amend_wave(call.wave.starts_at, self.work.now)
            self._take_over(call)

    def _recall_without_sign_up(self, until: datetime) -> None:
        ledger, now = self.work.ledger, self.work.now
        since = now - call_window(self.work.builder.settings, None)
        with ledger.writing():
            theirs = find_attempts(ledger, _WITHOUT_SIGN_UP, since, until)
            recall(ledger, theirs, Recall.SIGN_UP_IS_GONE, now, now)

    def _recall_from_late_drivers(self, until: datetime) -> None:
        """Take back a route whose driver, by what has been reported, is still out on another."""
        ledger, now = self.work.ledger, self.work.now
        limits = now - LONGEST_ROUTE, until, now - _MAY_STILL_BE_DRIVING_BACK
        for pair in ledger.rows(_NOT_BEGUN, *limits):
            last, route = (find_routes(ledger, "route = ?", pair[n])[0] for n in ("last", "next"))
            if any(self._is_kept_from(route, period) for period in periods_of([last])):
                with ledger.writing():
                    theirs = find_attempts(ledger, "a.route = ? AND a.outcome IS NULL", route.route)
                    recall(ledger, theirs, Recall.DRIVER_IS_LATE, now, now)
                    self.amender.amend_wave(route.starts_at, now)

    def _is_kept_from(self, route: Route, period: BusyPeriod) -> bool:
        driving = self.planner.road_legs.drive(period, route.terms)
        setting = self.work.builder.settings.terms(route.zone).grace_minutes
        grace = given_or(route.terms.grace_minutes, setting) + _ROUNDING_MINUTES
        # Once they can have reached the depot, they may have loaded this route's parcels.
        is_away = minutes_late(period, self.work.now, driving) > 0
        return is_away and minutes_late(period, route.leaves_at, driving) > grace

    def _next_call(self, until: datetime) -> Call | None:
        work, settings = self.work, self.work.builder.settings
        past = {wave.starts_at for wave in self.named if is_past(settings, wave, work.now)}
        calls = defaultdict(list)
        for attempt in find_attempts(work.ledger, _WANTED, until, [*map(as_microseconds, past)]):
            wave = Wave(attempt.starts_at, attempt.wave)
            at = max(wave.starts_at, attempt.at or wave.starts_at)
            if wave.starts_at not in past:
                at = max(at, work.now)
            calls[wave, at, attempt.zone].append(attempt)
        if not calls:
            return None
        wave, at, zone = min(calls)
        places = {a: parcel_place(work.ledger, a, at) for a in calls[wave, at, zone]}
        first = next(iter(places.values()))
        return Call(wave, zone, at, tuple(a for a in places if places[a] == first), first)

    def _take_over(self, call: Call) -> bool:
        """Plan and issue a call's orders with the rest of the queue. Say if any got a route.

        The orders that nobody takes are deferred.
        """
        ledger, now = self.work.ledger, self.work.now
        with ledger.reading():
            inputs = self._inputs(call)
        orders = inputs.zones[0].orders
        zones = self.planner.plan(inputs) if orders and not call.hand_over else []
        numbers = [attempt.attempt for attempt in call.attempts]
        with ledger.writing():
            present = tuple(find_attempts(ledger, f"a.attempt {AMONG}", numbers))
            planned, inputs = inputs, self._inputs(call)
            is_same = present == call.attempts and orders == inputs.zones[0].orders
            if not (is_same and is_still_free(planned, zones, inputs)):
                return False
            is_too_late = call.at >= now and self._is_too_late(call, inputs)
            waits = [order.order_id for order in orders] if is_too_late else []
            ledger.execute(
                f"UPDATE attempts SET take_over = iif(order_id {AMONG}, ?, NULL) "
                f"WHERE attempt {AMONG}",
                *(waits, TakeOver.TOO_LATE, numbers),
            )
            left = [order for zone in zones for order in self._issue(inputs, zone, is_too_late)]
            if orders and call.hand_over:
                left = self._hand_over(call, inputs)
            defer(ledger, call.wave, (self._handed_back(call, o, is_too_late) for o in left), now)
            self.amender.amend_wave(call.wave.starts_at, now)
        return len(left) < len(orders)

    def _inputs(self, call: Call) -> WaveInputs:
        work, wave = self.work, call.wave
        # A take-over in the past goes by what was so at its time.
        as_of = call.at + timedelta.resolution if call.at < work.now else None
        by_order = {attempt.order_id: attempt for attempt in call.attempts}
        histories = sorted(load_histories(work.ledger, by_order), key=longest_waiting)
        orders = [
            by_order[history.order_id].order._replace(
                status="waiting", pinned_driver=history.versions[-1]["pinned_driver"]
            )
            for history in histories
            if self._is_stranded(history, by_order[history.order_id], as_of)
        ]
        terms = call_terms(work, wave, call.zone)
        assert terms
        return call_inputs(work, wave, terms, orders, call.at, as_of)

    def _is_stranded(self, history: OrderHistory, attempt: Attempt, as_of: datetime | None) -> bool:
        """Say whether an order that was handed back is still to go out, and has not since."""
        locked = counted(history, attempt.starts_at, max(attempt.starts_at, self.work.locked_until))
        is_out = any(a.outcome in (None, Outcome.DELIVERED) or a.is_last for a in locked)
        return locked[-1] == attempt and not is_out and not closing_event(history, as_of)

    def _is_too_late(self, call: Call, inputs: WaveInputs) -> bool:
        window = call_window(self.work.builder.settings, call.zone)
        is_anyone_left = any(not driver.reason for driver in inputs.zones[0].queue)
        return call.at >= call.wave.starts_at + window and not is_anyone_left

    def _issue(self, inputs: WaveInputs, zone_plan: ZonePlan, is_too_late: bool) -> list[Order]:
        """Issue the routes that a search found. Return the orders that they leave."""
        ledger, now, wave = self.work.ledger, self.work.now, inputs.wave
        unused = [] if is_too_late else passed_over(ledger, wave.starts_at, zone_plan.drivers)
        list_drivers(ledger, wave, unused, now)
        plan = dispatched_plan(ledger, wave.starts_at, zone_plan.zone_waves[0].zone)
        routes = [route._replace(plan=plan) for route in zone_plan.allocations]
        issue_routes(ledger, wave, [zone_plan._replace(allocations=routes)], now)
        return [order for order in zone_plan.orders if order.status != "planned"]

    def _hand_over(self, call: Call, inputs: WaveInputs) -> list[Order]:
        """Send the next drivers to the parcels on the road. Return the orders that they leave."""
        [zone], places = inputs.zones, {a.order_id: a.place for a in call.attempts}
        as_planned = tuple(sorted(zone.orders, key=lambda order: places[order.order_id]))
        inputs = replace(inputs, zones=[zone._replace(orders=as_planned)])
        left = Inserter(self.work, self.amender).call_queue(inputs, call.at, call.hand_over)
        why = "the drivers in the queue could not take it" if zone.queue else _NOBODY
        return [order.postponed(why) for order in left]

    def _handed_back(self, call: Call, order: Order, is_too_late: bool) -> Order:
        """Return an order that nobody takes over, with a reason that gives both causes."""
        attempt = next(a for a in call.attempts if a.order_id == order.order_id)
        why = _NOBODY if order.reason == "no driver signed up" else order.reason
        if is_too_late:
            is_over = is_past(self.work.builder.settings, call.wave, self.work.now)
            why = "the day is over" if is_over else "it is too late to call another"
        return order._replace(
            reason=f"{hand_back_reason(attempt)}, and {why}", retry_from=attempt.at
        )
