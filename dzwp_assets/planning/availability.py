"""This module works out when and where a driver is free, so that no two routes overlap."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple

import numpy as np

from dzwp_assets.planning.travel import straight_speed
from solver.model.geometry import great_circle_km
from solver.model.legs import driving_minutes
from warehouse.sql.rows import Driver, RouteStop, TravelMode, ZoneWave, typed
from warehouse.sql.schema import Tables

LONGEST_ROUTE = timedelta(days=2)  # routes of waves further apart are taken not to meet


class BusyPeriod(NamedTuple):
    """A busy period is the time that a route takes of its driver, with the place where it ends."""

    driver_id: str
    wave: str
    zone_wave: ZoneWave
    due_at: datetime  # at the depot
    ends_at: datetime
    last_stop: tuple[float, float]  # the depot, if routes return
    mode: TravelMode


def free_at(
    stops: Sequence[RouteStop], ends_at: datetime, done: Mapping[str, datetime]
) -> datetime:
    """Return when a route ends, by the latest that is known.

    ``ends_at`` is its planned end, and ``done`` has the time at which each reported order was
    delivered or tried. A driver stays as late as they were at the last report. They are early only
    once every stop is reported.
    """
    reports = [(done[stop.order_id], stop) for stop in stops if stop.order_id in done]
    if not reports:
        return ends_at
    at, stop = max(reports, key=lambda report: (report[0], report[1].stop))
    if len(reports) < len(stops):
        return ends_at + max(at - stop.begins_at, timedelta(0))
    service, way_back = stop.leaves_at - stop.begins_at, ends_at - stops[-1].leaves_at
    return max(at, stops[0].arrives_at) + service + way_back


def worked_minutes(
    stops: Sequence[RouteStop], leaves_at: datetime, ends_at: datetime, done: Mapping[str, datetime]
) -> float | None:
    """Return how long a route took by its reports, or None unless every stop has one.

    It counts from when the driver was to leave, unless a report shows that they left before.
    """
    if not stops or any(stop.order_id not in done for stop in stops):
        return None
    first, last = (pick(stops, key=lambda s: (done[s.order_id], s.stop)) for pick in (min, max))
    began, first_leg = leaves_at, stops[0].arrives_at - leaves_at
    if done[first.order_id] < leaves_at:
        began = done[first.order_id] - first_leg
    service, way_back = last.leaves_at - last.begins_at, ends_at - stops[-1].leaves_at
    return (done[last.order_id] + service + way_back - began) / timedelta(minutes=1)


def busy_period(
    wave: str, terms: ZoneWave, driver: Driver, ends_at: datetime, last_stop: Sequence[float]
) -> BusyPeriod:
    """Return the busy period of a route with this end and last stop."""
    lat, lng = (terms.depot_lat, terms.depot_lng) if terms.return_to_depot else last_stop
    due_at = driver.due_at(terms.starts_at)
    return BusyPeriod(driver.driver_id, wave, terms, due_at, ends_at, (lat, lng), driver.mode)


def planned_periods(wave: str, tables: Tables) -> list[BusyPeriod]:
    """Return the busy period of each route that a wave's plan dispatches."""
    zones = {row.zone: row for row in typed(ZoneWave, tables["zone_waves"])}
    stops = tables["route_stops"]["driver_id", "lat", "lng"].rows()
    last_stops = {id_: place for id_, *place in stops}
    return [
        busy_period(wave, zones[d.zone], d, d.ends_at, last_stops[d.driver_id])
        for d in typed(Driver, tables["drivers"].drop_nulls("ends_at"))
        if d.ends_at
    ]


def estimated_minutes(period: BusyPeriod, to: ZoneWave) -> float:
    """Estimate the drive from a route's last stop to a zone-wave's depot, by the straight line."""
    places = np.array([period.last_stop, (to.depot_lat, to.depot_lng)])
    km = great_circle_km(places[:1], places[1:]) * to.detour_factor
    return driving_minutes(km, **straight_speed(to._asdict(), period.mode)).item()


Drive = Callable[[BusyPeriod, ZoneWave], float]  # as estimated_minutes


def minutes_late(period: BusyPeriod, due_at: datetime, driving: float) -> float:
    """Return how long after ``due_at`` a driver arrives who has this far to drive afterwards."""
    return (period.ends_at - due_at).total_seconds() / 60 + driving


def shift_is_over(driver: Driver, start: datetime, timezone: tzinfo) -> str | None:
    """Say why a driver cannot go in a wave, if their shift ends by the time they could leave."""
    if driver.available_until and driver.available_until <= driver.due_at(start):
        ends = driver.available_until.astimezone(timezone)
        return f"their shift ends at {ends:%H:%M}, before they could leave"
    return None


def still_out(
    driver: Driver,
    periods: Iterable[BusyPeriod],
    to: ZoneWave,
    grace_minutes: float,
    drive: Drive = estimated_minutes,
) -> str | None:
    """Say why a driver with these earlier routes cannot be at the depot in time, if they cannot."""
    due_at = driver.due_at(to.starts_at)
    for period in periods:
        if (late := minutes_late(period, due_at, drive(period, to))) > grace_minutes:
            return (
                f"still out on their route of {period.wave} in {period.zone_wave.zone}; "
                f"would reach the depot {np.ceil(late):.0f} min late"
            )
    return None
