"""This module moves orders to another driver's route, or takes them off their route.

In a locked wave a move ends some attempts and issues others. In an open wave it also pins its
orders, so that it holds when the wave is replanned. The caller holds a transaction.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from dzwp_assets.dispatch.calls import TOO_LATE_TO_CALL, call_terms, is_too_late
from dzwp_assets.dispatch.hand_overs import parcel_place
from dzwp_assets.dispatch.insertion import Inserter, Insertion
from dzwp_assets.dispatch.issue import defer, recall
from dzwp_assets.dispatch.open_work import OpenWork, periods_of
from dzwp_assets.dispatch.outcomes import drop_out_reason
from dzwp_assets.dispatch.record import settle_orders
from dzwp_assets.ledger.database import AMONG, Row
from dzwp_assets.ledger.entries import Decision, standing_decisions, standing_moves
from dzwp_assets.ledger.orders import State, find_state, load_histories
from dzwp_assets.ledger.plans import find_zone_waves
from dzwp_assets.ledger.routes import (
    Attempt,
    HandOver,
    Recall,
    Route,
    delete_attempts,
    find_attempts,
    find_routes,
)
from dzwp_assets.planning.allocation import moment_at
from dzwp_assets.workspace.calendar import Wave
from solver import InputError
from warehouse.sql.rows import Driver, Order

_MOVABLE = State.PLANNED, State.WAITING, State.UNDELIVERABLE
_IN_OPEN_WAVES = f"SELECT attempt FROM attempts WHERE order_id {AMONG} AND +starts_at > ?"


class Parcel(NamedTuple):
    """A parcel is an order to be moved, with its open attempt if it has one in the move's wave."""

    order: Order
    attempt: Attempt | None


class Move(NamedTuple):
    """A ``Move`` is a dispatcher's move that has been worked out, but not yet made."""

    wave: Wave
    parcels: list[Parcel]
    insertion: Insertion | None  # None if the orders only come off their routes

    @property
    def broken(self) -> list[str]:
        """Return a sentence on each limit that the move would break."""
        return self.insertion.broken if self.insertion else []


def plan_move(
    inserter: Inserter, wave: Wave, order_ids: Sequence[str], driver_id: str | None
) -> Move:
    """Work out a move. Raise ``InputError`` if it cannot be made, whatever the limits."""
    work = inserter.work
    parcels = list(_parcels(work, wave, order_ids))
    for order, attempt in parcels:
        if (attempt and attempt.driver_id) == driver_id:
            where = f"on the route of driver {driver_id!r}" if driver_id else "on no route"
            raise InputError(f"order {order.order_id!r} is {where} in wave {wave.key} already")
    if not driver_id:
        return Move(wave, parcels, None)
    driver = _signed_up(work, wave, driver_id)
    if other := next((order for order, _ in parcels if order.zone != driver.zone), None):
        raise InputError(
            f"order {other.order_id!r} is in zone {other.zone}, but driver {driver_id!r} has "
            f"signed up in {driver.zone}"
        )
    route = _route_under_way(work, wave, driver_id) or _new_route(inserter, wave, driver, parcels)
    insertion = inserter.propose(route, [order for order, _ in parcels], force=True)
    if not route.route and is_too_late(work.builder.settings, driver, wave.starts_at, work.now):
        insertion.broken.append(f"call_minutes: {TOO_LATE_TO_CALL}")
    return Move(wave, parcels, insertion)


def make_move(inserter: Inserter, move: Move, reason: Recall = Recall.MOVE) -> None:
    """Take a move's orders off their routes, and issue or postpone them."""
    work, start = inserter.work, move.wave.starts_at
    ledger, now = work.ledger, work.now
    order_ids = [order.order_id for order, _ in move.parcels]
    delete_attempts(ledger, ledger.column(_IN_OPEN_WAVES, order_ids, work.locked_until))
    if start <= work.locked_until:
        recall(ledger, [attempt for _, attempt in move.parcels if attempt], reason, now, now)
    if move.insertion:
        inserter.issue(move.insertion, now)
    elif start > work.locked_until:
        defer(ledger, move.wave, (order.postponed(reason) for order, _ in move.parcels), now)
    settle_orders(ledger, order_ids, now)
    inserter.amender.amend_wave(start, now)


def repeat_moves(inserter: Inserter, wave: Wave) -> None:
    """Repeat the moves that an open wave's new plan does not keep, where that is possible."""
    ledger, start = inserter.work.ledger, wave.starts_at
    ids = {entry["id"] for entry in standing_decisions(ledger, Decision.MOVE, start)}
    for order_id, entry in standing_moves(ledger, ids).items():
        if entry["starts_at"] == start and entry["driver_id"]:
            try:
                move = plan_move(inserter, wave, [order_id], entry["driver_id"])
            except InputError:
                continue  # The plan keeps it, or its order or its driver is gone.
            if entry["reason"] or not move.broken:
                make_move(inserter, move)


def move_back(inserter: Inserter, entries: Sequence[Row]) -> None:
    """Undo a move in a locked wave, for the orders that are still where the move put them."""
    work, wave = inserter.work, Wave(entries[0]["starts_at"], entries[0]["wave"])
    latest, by_driver = standing_moves(work.ledger, [e["id"] for e in entries]), defaultdict(list)
    for entry in entries:
        state = find_state(work.ledger, entry["id"])
        if not state or state.state not in _MOVABLE or latest[entry["id"]]["key"] != entry["key"]:
            continue
        is_locked = (state.wave_starts_at or work.now) <= work.locked_until
        if (state.driver_id if is_locked else None) == entry["driver_id"]:
            by_driver[entry["from_driver"]].append(entry["id"])
    if not by_driver:
        raise InputError("its orders have been reported, cancelled or given to others since")
    for driver_id, order_ids in by_driver.items():
        move = plan_move(inserter, wave, order_ids, driver_id)
        if move.broken:
            raise InputError(
                f"its orders no longer fit the route of driver {driver_id!r} "
                f"({'; '.join(move.broken)}); `dzwp move --force` puts them there anyway"
            )
        make_move(inserter, _as_first_issued(move), Recall.UNDONE_MOVE)


def _as_first_issued(move: Move) -> Move:
    """Restore a route's original visiting order, if the move returns all its original stops."""
    if not (insertion := move.insertion) or not (first := insertion.route.first_itinerary):
        return move
    stops = {stop.order_id: stop for stop in insertion.stops}
    if sorted(first.order_ids) != sorted(stop.order_id for stop in insertion.stops):
        return move
    return move._replace(insertion=insertion._replace(stops=[stops[i] for i in first.order_ids]))


def _parcels(work: OpenWork, wave: Wave, order_ids: Sequence[str]) -> Iterator[Parcel]:
    ledger, start = work.ledger, wave.starts_at
    histories = {history.order_id: history for history in load_histories(ledger, order_ids)}
    for order_id in order_ids:
        history, state = histories[order_id], find_state(ledger, order_id)
        if not state or state.state not in _MOVABLE:
            raise InputError(f"order {order_id!r} is {state.state if state else 'not known'}")
        attempt = next((a for a in history.attempts if not a.outcome), None)
        if attempt and attempt.starts_at == start:
            pin = history.versions[-1]["pinned_driver"]
            yield Parcel(attempt.order._replace(pinned_driver=pin), attempt)
        elif attempt and attempt.starts_at <= work.locked_until:
            raise InputError(
                f"order {order_id!r} is on a route of wave {attempt.wave}, which is locked; "
                "take it off with --off first"
            )
        elif state.starts_at and state.starts_at > start:
            own = history.versions[-1]["wave"]
            raise InputError(f"order {order_id!r} is for wave {own}, which is after {wave.key}")
        else:
            yield Parcel(work.order(wave, history), None)


def _signed_up(work: OpenWork, wave: Wave, driver_id: str) -> Driver:
    """Return a driver's sign-up for a wave. Raise ``InputError`` if they cannot be asked."""
    own = "a.starts_at = ? AND r.driver_id = ?"
    attempts = find_attempts(work.ledger, own, wave.starts_at, driver_id)
    if left := next((attempt.dropped_out for attempt in attempts), None):
        raise InputError(
            f"driver {driver_id!r} {drop_out_reason(left)}; if that is wrong, "
            f"`dzwp undo {left.entry}`"
        )
    queue = work.queue(wave, more_zones=find_zone_waves(work.ledger, wave.starts_at))
    if not (driver := next((d for d in queue if d.driver_id == driver_id), None)):
        raise InputError(f"driver {driver_id!r} has not signed up for wave {wave.key}")
    if driver.reason:
        raise InputError(f"driver {driver_id!r} cannot go out in {wave.key}: {driver.reason}")
    return driver


def _route_under_way(work: OpenWork, wave: Wave, driver_id: str) -> Route | None:
    """Return the driver's route that has stops and has not ended, if there is one."""
    own = "starts_at = ? AND driver_id = ? AND free_at > ?"
    routes = find_routes(work.ledger, own, wave.starts_at, driver_id, work.now)
    return routes[-1] if routes else None


def _new_route(inserter: Inserter, wave: Wave, driver: Driver, parcels: Sequence[Parcel]) -> Route:
    """Call a driver, who leaves as soon as they can be at the depot."""
    work, start = inserter.work, wave.starts_at
    if not (terms := call_terms(work, wave, driver.zone)):
        raise InputError(f"wave {wave.key} has no zone {driver.zone}")
    at = driver.due_at(max(start, work.now))
    own = find_routes(work.ledger, "starts_at = ? AND driver_id = ?", start, driver.driver_id)
    for period in *work.other_routes(start, {driver.driver_id: at})[0], *periods_of(own):
        at = max(at, moment_at(period.ends_at, inserter.amender.road_legs.drive(period, terms)))
    called_at = work.now if work.now > start else None
    driver = work.builder.with_defaults(driver, terms)
    driver = driver._replace(available_from=at, called_at=called_at)
    balance = work.balances(wave, {driver.driver_id}).get(driver.driver_id, 0.0)
    return inserter.new_route(wave, terms, driver, balance, _one_place(work, parcels, work.now))


def _one_place(work: OpenWork, parcels: Sequence[Parcel], at: datetime) -> HandOver | None:
    """Return where all these parcels are, if that is one place on the road."""
    places = {parcel_place(work.ledger, attempt, at) if attempt else None for _, attempt in parcels}
    return places.pop() if len(places) == 1 else None
