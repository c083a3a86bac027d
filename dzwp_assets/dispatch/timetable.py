"""Where and when the dispatched routes go."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

from dzwp_assets.dispatch.rows import RouteStop, Rows
from solver import Instance
from solver.scoring import Trip, trips_of


def with_timetable(zone: Rows, instance: Instance, routes: Mapping[str, Sequence[str]]) -> Rows:
    """With these routes' stops and their drivers' times. Other drivers keep theirs."""
    [zone_wave] = zone.zone_waves
    start, trips = zone_wave.starts_at, {t.driver_id: t for t in trips_of(instance, routes)}
    stops = [stop for stop in zone.route_stops if stop.driver_id not in trips]
    stops += [stop for trip in trips.values() for stop in _stops(zone_wave.zone, start, trip)]
    drivers = [
        d._replace(leaves_at=_at(start, trip.leave_minutes), ends_at=_at(start, trip.end_minutes))
        if (trip := trips.get(d.driver_id))
        else d
        for d in zone.drivers
    ]
    return zone._replace(drivers=drivers, route_stops=sorted(stops))


def _stops(zone: str, start: datetime, trip: Trip) -> list[RouteStop]:
    return [
        RouteStop(
            zone=zone,
            driver_id=stop.driver_id,
            stop=stop.stop,
            order_id=stop.order.id,
            lat=stop.order.lat or 0.0,
            lng=stop.order.lng or 0.0,
            leg_km=stop.leg_km,
            km=stop.km,
            arrival_minutes=stop.arrival_minutes,
            arrives_at=_at(start, stop.arrival_minutes),
            begins_at=_at(start, stop.service_begins_minutes),
            leaves_at=_at(start, stop.leaving_minutes),
        )
        for stop in trip.stops
    ]


def _at(start: datetime, minutes: float) -> datetime:
    """An absurd service time must not overflow the calendar."""
    return start + timedelta(minutes=min(minutes, 1e9))
