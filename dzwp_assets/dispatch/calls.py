"""This module says which drivers in a planned wave's queue can be called, and until when."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from dzwp_assets.dispatch.open_work import OpenWork
from dzwp_assets.ledger.database import Ledger
from dzwp_assets.ledger.plans import find_queue, find_zone_waves
from dzwp_assets.ledger.routes import find_routes
from dzwp_assets.planning.inputs import WaveInputs
from dzwp_assets.planning.selection import NOT_NEEDED
from dzwp_assets.workspace.calendar import Wave
from dzwp_assets.workspace.settings import Settings
from warehouse.sql.rows import Driver, Order, ZoneWave

TOO_LATE_TO_CALL = "it is too long after the wave to call them"
_OF_ROADS = ("road_map", "time_factor", "max_snap_metres")


def is_past(settings: Settings, wave: Wave, now: datetime) -> bool:
    """Say whether a wave's day is over."""
    calendar = settings.calendar
    return wave.day < calendar.day_of(now - call_window(settings, None))


# The drivers of a wave who have work in it, or who were called and dropped out.
_TAKEN = """
SELECT p.driver_id FROM attempts a JOIN routes p ON p.route = a.paid_route
WHERE a.starts_at = ?1 AND outcome IS NOT 'handed_back'
UNION SELECT r.driver_id FROM attempts a JOIN routes r ON r.route = a.route
LEFT JOIN sign_ups s ON s.starts_at = r.starts_at AND s.driver_id = r.driver_id
WHERE a.starts_at = ?1
    AND (drop_out IS NOT NULL OR outcome IS NULL OR outcome IN ('delivered', 'failed'))
"""


def call_window(settings: Settings, zone: str | None) -> timedelta:
    """Return how long after the time that they offered a driver can still be called."""
    terms = settings.terms(zone) if zone else settings.dispatch
    return timedelta(minutes=max(terms.call_minutes, settings.calendar.wave_minutes))


def is_too_late(settings: Settings, driver: Driver, start: datetime, at: datetime) -> bool:
    """Say whether a driver's offer for the wave with this start has run out."""
    return at >= driver.due_at(start) + call_window(settings, driver.zone)


def called_at(settings: Settings, driver: Driver, start: datetime, at: datetime) -> Driver:
    """Return a driver's place in the queue for a call at this time, from the wave's start on."""
    if not driver.reason and is_too_late(settings, driver, start, at):
        return driver._replace(reason=TOO_LATE_TO_CALL)
    return driver._replace(available_from=driver.due_at(at), called_at=at)


def call_terms(work: OpenWork, wave: Wave, zone: str) -> ZoneWave | None:
    """Return the terms that a zone-wave was planned with, and whichever map there is now."""
    builder, start = work.builder, wave.starts_at
    routes = find_routes(work.ledger, "starts_at = ? AND zone = ?", start, zone)
    if not (terms := find_zone_waves(work.ledger, start).get(zone) or (routes and routes[0].terms)):
        return None
    roads: dict[str, Any] = dict.fromkeys(_OF_ROADS)
    if terms.road_map and builder.roads:
        roads = builder.roads.columns(builder.settings.terms(zone).profile)
    return terms._replace(road_fault=None, **roads)


def call_inputs(
    work: OpenWork,
    wave: Wave,
    terms: ZoneWave,
    orders: Sequence[Order],
    at: datetime,
    as_of: datetime | None = None,
) -> WaveInputs:
    """Return the inputs for sending orders out at a time, with the drivers who have no route."""
    taken = set(work.ledger.column(_TAKEN, wave.starts_at))
    queue = [
        called_at(work.builder.settings, driver, wave.starts_at, at)
        for driver in work.queue(wave, as_of, [terms.zone])
        if driver.zone == terms.zone and driver.driver_id not in taken
    ]
    return work.inputs(wave, [terms], orders, queue)


def passed_over(ledger: Ledger, start: datetime, drivers: Sequence[Driver]) -> list[Driver]:
    """Return the queue's rows of the drivers whom a call could not use, each with the reason."""
    listed = {driver.driver_id: driver for driver in find_queue(ledger, start)}
    return [
        listed.get(d.driver_id, d._replace(called_at=None, turn=None))._replace(reason=d.reason)
        for d in drivers
        if d.reason and not (d.reason == NOT_NEEDED and d.driver_id in listed)
    ]


def dispatched_plan(ledger: Ledger, start: datetime, zone: str) -> int:
    """Return the place on a zone-wave's frontier of the plan that its routes are part of."""
    sql = "SELECT plan FROM routes WHERE starts_at = ? AND zone = ? ORDER BY route DESC LIMIT 1"
    return ledger.value(sql, start, zone) or 0
