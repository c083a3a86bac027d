"""Reassigning a locked wave's orders: a take-over ends some attempts, and issues others."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from dzwp_assets.dispatch.amend import Amender
from dzwp_assets.dispatch.issue import defer, is_still_free, issue_routes, list_drivers, recall
from dzwp_assets.dispatch.late_rows import list_late_rows
from dzwp_assets.dispatch.open_work import OpenWork, longest_waiting, periods_of
from dzwp_assets.dispatch.outcomes import closing_event, hand_back_reason
from dzwp_assets.ledger.database import AMONG, as_microseconds
from dzwp_assets.ledger.orders import OrderHistory, load_histories
from dzwp_assets.ledger.plans import current_plan, find_queue, find_zone_waves
from dzwp_assets.ledger.routes import (
    Attempt,
    Recall,
    Route,
    TakeOver,
    find_attempts,
    find_routes,
    waves_with_news,
)
from dzwp_assets.planning.availability import LONGEST_ROUTE, BusyPeriod, minutes_late
from dzwp_assets.planning.inputs import WaveInputs
from dzwp_assets.planning.instance import given_or
from dzwp_assets.planning.wave_planner import WavePlanner
from dzwp_assets.workspace.calendar import Wave
from dzwp_assets.workspace.settings import Settings
from warehouse.rows import Driver, Order, Outcome, ZonePlan, ZoneWave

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
_MAY_STILL_BE_DRIVING_BACK = timedelta(hours=6)
_ROUNDING_MINUTES = 1e-3
_OF_ROADS = ("road_map", "time_factor", "max_snap_metres")


class Call(NamedTuple):
    """A zone-wave's orders that have lost their driver, and when others would take them over."""

    wave: Wave
    zone: str
    at: datetime
    attempts: tuple[Attempt, ...]


def is_past(settings: Settings, wave: Wave, now: datetime) -> bool:
    """Say whether a wave's day is over."""
    calendar = settings.calendar
    return wave.day < calendar.day_of(now - call_window(settings, None))


def call_window(settings: Settings, zone: str | None) -> timedelta:
    """Return how long after the time that they offered a driver can still be called."""
    terms = settings.terms(zone) if zone else settings.dispatch
    return timedelta(minutes=max(terms.call_minutes, settings.calendar.wave_minutes))


def called_at(settings: Settings, driver: Driver, start: datetime, at: datetime) -> Driver:
    """Return a driver's place in the queue for a call at this time, after the wave's start."""
    if not driver.reason and at >= driver.due_at(start) + call_window(settings, driver.zone):
        return driver._replace(reason="it is too long after the wave to call them")
    return driver._replace(available_from=driver.due_at(at), called_at=at)


@dataclass(frozen=True)
class Reassigner:
    """Finds other drivers for the orders of locked waves that have lost theirs."""

    work: OpenWork
    planner: WavePlanner
    amender: Amender
    named: Collection[Wave]  # those that a person has asked for by day

    def reassign(self, until: datetime) -> list[Call]:
        """Deal with the waves that start by ``until``. Return the calls that got routes."""
        now, answered = self.work.now, list[Call]()
        # A driver who signed up late may be called, or be named by an event.
        for start in waves_with_news(self.work.ledger):
            if start <= until and (plan := current_plan(self.work.ledger, start)):
                list_late_rows(self.work, Wave(start, plan.wave))
        while True:
            self.amender.amend_all(now, until)
            self._recall_from_late_drivers(until)
            if not (call := self._next_call(until)):
                return answered
            if self._take_over(call):
                answered.append(call)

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
        return Call(wave, zone, at, tuple(calls[wave, at, zone]))

    def _take_over(self, call: Call) -> bool:
        """Plan the orders with the rest of the queue, and issue that. The others move on."""
        ledger, now = self.work.ledger, self.work.now
        with ledger.reading():
            inputs = self._inputs(call)
        zones = self.planner.plan(inputs) if inputs.zones[0].orders else []
        numbers = [attempt.attempt for attempt in call.attempts]
        with ledger.writing():
            present = tuple(find_attempts(ledger, f"a.attempt {AMONG}", numbers))
            if present != call.attempts or not is_still_free(inputs, zones, self._inputs(call)):
                return False
            is_too_late = call.at >= now and self._is_too_late(call, inputs)
            waits = [o.order_id for zone in zones for o in zone.orders] if is_too_late else []
            ledger.execute(
                f"UPDATE attempts SET take_over = iif(order_id {AMONG}, ?, NULL) "
                f"WHERE attempt {AMONG}",
                *(waits, TakeOver.TOO_LATE, numbers),
            )
            for zone in zones:
                list_drivers(ledger, call.wave, [] if is_too_late else self._passed_over(zone), now)
                issue_routes(ledger, call.wave, [self._on_waves_plan(call, zone)], now)
                defer(ledger, call.wave, self._left_over(call, zone, is_too_late), now)
            self.amender.amend_wave(call.wave.starts_at, now)
        return any(zone.allocations for zone in zones)

    def _inputs(self, call: Call) -> WaveInputs:
        work, wave = self.work, call.wave
        # A take-over in the past goes by what was so at its time.
        as_of = call.at + timedelta.resolution if call.at < work.now else None
        by_order = {attempt.order_id: attempt for attempt in call.attempts}
        histories = sorted(load_histories(work.ledger, by_order), key=longest_waiting)
        orders = [
            by_order[history.order_id].order._replace(status="waiting")
            for history in histories
            if self._is_stranded(history, by_order[history.order_id], as_of)
        ]
        attempts = find_attempts(work.ledger, "a.starts_at = ?", wave.starts_at)
        taken = {a.paid_driver_id for a in attempts if a.outcome is not Outcome.HANDED_BACK}
        taken |= {a.driver_id for a in attempts if a.dropped_out or a.is_a_stop}
        queue = [
            called_at(work.builder.settings, driver, wave.starts_at, call.at)
            for driver in work.queue(wave, as_of, [call.zone])
            if driver.zone == call.zone and driver.driver_id not in taken
        ]
        return work.inputs(wave, [self._terms(call)], orders, queue)

    def _is_stranded(self, history: OrderHistory, attempt: Attempt, as_of: datetime | None) -> bool:
        """Say whether an order that was handed back is still to go out, and has not since."""
        locked = self.work.counted(history, attempt.starts_at)
        is_out = any(a.outcome in (None, Outcome.DELIVERED) or a.is_last for a in locked)
        return locked[-1] == attempt and not is_out and not closing_event(history, as_of)

    def _terms(self, call: Call) -> ZoneWave:
        """Return the wave's own terms, with whichever map there is now."""
        builder = self.work.builder
        terms = find_zone_waves(self.work.ledger, call.wave.starts_at).get(call.zone)
        terms = terms or find_routes(self.work.ledger, "route = ?", call.attempts[0].route)[0].terms
        roads: dict[str, Any] = dict.fromkeys(_OF_ROADS)
        if terms.road_map and builder.roads:
            roads = builder.roads.columns(builder.settings.terms(call.zone).profile)
        return terms._replace(road_fault=None, **roads)

    def _is_too_late(self, call: Call, inputs: WaveInputs) -> bool:
        window = call_window(self.work.builder.settings, call.zone)
        is_anyone_left = any(not driver.reason for driver in inputs.zones[0].queue)
        return call.at >= call.wave.starts_at + window and not is_anyone_left

    def _passed_over(self, zone: ZonePlan) -> list[Driver]:
        """Return the queue's rows of those whom a take-over could not use, with the reason."""
        queue = find_queue(self.work.ledger, zone.zone_waves[0].starts_at)
        listed = {driver.driver_id: driver for driver in queue}
        return [
            listed.get(d.driver_id, d._replace(called_at=None))._replace(reason=d.reason)
            for d in zone.drivers
            if d.reason
        ]

    def _on_waves_plan(self, call: Call, zone: ZonePlan) -> ZonePlan:
        """Number the new routes as part of the plan that the zone-wave dispatched."""
        [lost] = find_routes(self.work.ledger, "route = ?", call.attempts[0].route)
        return zone._replace(allocations=[a._replace(plan=lost.plan) for a in zone.allocations])

    def _left_over(self, call: Call, zone: ZonePlan, is_too_late: bool) -> Sequence[Order]:
        by_order = {attempt.order_id: attempt for attempt in call.attempts}
        is_over = is_past(self.work.builder.settings, call.wave, self.work.now)
        too_late = "the day is over" if is_over else "it is too late to call another"

        def handed_back(order: Order) -> Order:
            attempt, why = by_order[order.order_id], order.reason
            if is_too_late:
                why = too_late
            elif why == "no driver signed up":
                why = "nobody is left in the queue"
            reason = f"{hand_back_reason(attempt)}, and {why}"
            return order._replace(reason=reason, retry_from=attempt.at)

        return [handed_back(order) for order in zone.orders if order.status != "planned"]
