"""This module records a dispatcher's moves and choices of budget, and takes them back."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from dzwp_assets.dispatch.insertion import Inserter
from dzwp_assets.dispatch.moves import Move, make_move, move_back, plan_move
from dzwp_assets.dispatch.open_work import OpenWork
from dzwp_assets.dispatch.wave_tables import allocations_of
from dzwp_assets.ledger.database import Ledger, Row
from dzwp_assets.ledger.entries import (
    Decision,
    append,
    decision_entry,
    entries_with_keys,
    last_entry,
)
from dzwp_assets.ledger.orders import find_state
from dzwp_assets.ledger.pay import totals
from dzwp_assets.ledger.plans import current_plan, find_zone_waves, set_inputs
from dzwp_assets.ledger.routes import find_attempts, find_routes
from dzwp_assets.planning.allocation import inequity_of
from dzwp_assets.sources.source import plain_name
from dzwp_assets.workspace.calendar import Wave
from solver import InputError
from warehouse.sql.rows import ZoneWave


class ZoneFigures(NamedTuple):
    """A zone-wave's figures are its routes' cost and inequity, and each driver's totals."""

    terms: ZoneWave
    cost: float
    inequity: float
    drivers: dict[str, Row]  # the stops, km, ends_at and pay of each driver who has a route


class Effect(NamedTuple):
    """An effect shows a decision's zones before and after it, with any warnings."""

    entry: int
    wave: Wave
    before: list[ZoneFigures]
    after: list[ZoneFigures]
    broken: Sequence[str] = ()  # the limits that it breaks
    notes: Sequence[str] = ()  # what the dispatcher has to arrange


def move_orders(
    inserter: Inserter,
    order_ids: Sequence[str],
    driver_id: str | None,
    wave: Wave | None = None,
    force: bool = False,
    reason: str | None = None,
) -> Effect:
    """Put orders on a driver's route or, with no driver, take them off. It is one transaction.

    A move that breaks a limit is refused, unless ``force`` is given.
    """
    work = inserter.work
    ledger, now, order_ids = work.ledger, work.now, list(dict.fromkeys(order_ids))
    with ledger.writing():
        wave = wave or _wave_of(ledger, order_ids)
        if not (plan := current_plan(ledger, start := wave.starts_at)):
            raise InputError(f"wave {wave.key} has no plan yet; `dzwp run` plans it")
        inserter.amender.amend_wave(start, now)
        move = plan_move(inserter, wave, order_ids, driver_id)
        if move.broken and not force:
            raise InputError(f"this move breaks {_limits(move.broken)}; --force goes ahead anyway")
        is_current = start > work.locked_until and plan.inputs == work.wave_inputs(wave).digest
        zones = sorted({order.zone for order, _ in move.parcels})
        before, notes = figures(ledger, wave, zones), list(_notes(work, move))
        [number, *_] = append(ledger, _entries(ledger, move, driver_id, reason, now))
        make_move(inserter, move)
        # The other routes of an open wave stay as they are until something else changes.
        set_inputs(ledger, start, work.wave_inputs(wave).digest if is_current else None)
        return Effect(number, wave, before, figures(ledger, wave, zones), move.broken, notes)


def choose_budget(
    work: OpenWork, wave: Wave, zone: str, percent: float, reason: str | None = None
) -> tuple[int, str]:
    """Record the budget of an open zone-wave. Return the entry's number, and the zone's name."""
    ledger = work.ledger
    if not 0 <= percent < math.inf:
        raise InputError(f"the budget should be 0 percent or more, not {percent:g}")
    with ledger.writing():
        zones = find_zone_waves(ledger, wave.starts_at)
        if not zones:
            raise InputError(f"wave {wave.key} has no plan yet; `dzwp run` plans it")
        if not (terms := {plain_name(z): own for z, own in zones.items()}.get(plain_name(zone))):
            raise InputError(f"zone {zone!r} is not one of {', '.join(zones)}")
        if wave.starts_at <= work.locked_until:
            raise InputError(f"wave {wave.key} is locked; `dzwp move` can still change its routes")
        if terms.status != "planned":
            raise InputError(f"zone {terms.zone} has no plans in wave {wave.key}: {terms.reason}")
        where = {"zone": terms.zone, "wave": wave.key, "starts_at": wave.starts_at}
        cells = where | {"budget": round(percent / 100, 12), "remark": reason}
        about = last_entry(ledger) + 1
        [number] = append(ledger, [decision_entry(Decision.CHOOSE, work.now, about, **cells)])
    return number, terms.zone


def take_back(inserter: Inserter, entry: Row) -> None:
    """Take back a move or a budget, just before its undo is recorded."""
    work, start = inserter.work, entry["starts_at"]
    if start > work.locked_until:
        set_inputs(work.ledger, start, None)  # The wave is planned again without the decision.
    elif entry["event"] == Decision.CHOOSE:
        raise InputError(f"wave {entry['wave']} is locked, so its drivers keep their routes")
    else:
        inserter.amender.amend_wave(start, work.now)
        move_back(inserter, entries_with_keys(work.ledger, [entry["key"]]))


def figures(ledger: Ledger, wave: Wave, zones: Sequence[str]) -> list[ZoneFigures]:
    """Return the figures of these zones' routes in a wave, as they stand in the ledger."""
    found, terms = [], find_zone_waves(ledger, wave.starts_at)
    for zone in (zone for zone in zones if zone in terms):
        own = "starts_at = ? AND zone = ?", wave.starts_at, zone
        routes, pay = find_routes(ledger, *own), totals(ledger, *own)
        attempts = find_attempts(ledger, "a.starts_at = ? AND r.zone = ?", *own[1:])
        sent, ends = allocations_of(terms[zone], routes, attempts), dict[str, datetime | None]()
        cost = sum(row.top_up or 0.0 for row in sent)
        for route in routes:
            cost += route.itinerary.km * route.driver.mileage_rate(route.terms) + route.bonus_pay
            ends[route.driver_id] = route.itinerary.ends_at or ends.get(route.driver_id)
        drivers = {
            row.driver_id: {"stops": len(row.order_ids), "km": row.km}
            | {"ends_at": ends[row.driver_id], "pay": pay.get(row.driver_id, 0)}
            for row in sent
        }
        found.append(ZoneFigures(terms[zone], cost, inequity_of(terms[zone], sent), drivers))
    return found


def _wave_of(ledger: Ledger, order_ids: Sequence[str]) -> Wave:
    """Return the one wave in which these orders go out, or last waited."""
    waves = set()
    for order_id in order_ids:
        if not (state := find_state(ledger, order_id)):
            raise InputError(f"no order {order_id!r} has been received")
        if not (state.wave_starts_at and state.wave):
            raise InputError(f"order {order_id!r} is {state.state}: {state.reason}")
        waves.add(Wave(state.wave_starts_at, state.wave))
    if len(waves) > 1:
        keys = " and ".join(wave.key for wave in sorted(waves))
        raise InputError(f"these orders are in the waves {keys}; say which with --wave")
    return waves.pop()


def _entries(
    ledger: Ledger, move: Move, driver_id: str | None, reason: str | None, now: datetime
) -> list[Row]:
    """Make an entry for each order of a move. They share a key, so one undo withdraws them all."""
    wave, about = move.wave, last_entry(ledger) + 1
    shared = {"driver_id": driver_id, "wave": wave.key, "starts_at": wave.starts_at}
    shared |= {"remark": reason, "reason": "; ".join(move.broken) or None}
    return [
        decision_entry(Decision.MOVE, now, about, **shared)
        | {"id": order.order_id, "zone": order.zone, "from_driver": attempt and attempt.driver_id}
        for order, attempt in move.parcels
    ]


def _limits(broken: Sequence[str]) -> str:
    count = "a limit" if len(broken) == 1 else f"{len(broken)} limits"
    return f"{count} ({'; '.join(broken)})"


def _notes(work: OpenWork, move: Move) -> Iterator[str]:
    """Yield a sentence on each parcel that may not be where its new driver loads."""
    now, route = work.now, move.insertion and move.insertion.route
    if route and route.hand_over and not route.route:
        yield f"{route.driver_id} meets {route.hand_over.driver_id} on the road for the parcels."
        return
    gone = sorted({a.driver_id for _, a in move.parcels if a and a.leaves_at < now})
    if route and route.route and route.leaves_at < now:
        gone.append(route.driver_id)
    if gone and route:
        yield (
            f"{' and '.join(gone)} may have left the depot. See that the parcels reach "
            f"{route.driver_id}; any detour for that is neither planned nor paid."
        )
    elif gone:
        yield f"{' and '.join(gone)} may have left the depot, and must bring the parcels back."
