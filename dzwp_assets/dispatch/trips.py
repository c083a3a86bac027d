"""Where each route leaves its driver, and when: nobody is sent on two at once."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from dzwp_assets.dispatch.rows import Driver, ZoneWave, typed
from solver.model.geometry import great_circle_km
from solver.model.legs import driving_minutes
from warehouse.versions import Tables

LONGEST_TRIP = timedelta(days=2)  # routes of waves further apart are taken not to meet


class Trip(NamedTuple):
    driver_id: str
    wave: str
    zone_wave: ZoneWave
    due_at: datetime  # at the depot
    ends_at: datetime
    last_stop: tuple[float, float]  # the depot, if routes return


def trips_of(wave: str, tables: Tables) -> list[Trip]:
    zones = {row.zone: row for row in typed(ZoneWave, tables["zone_waves"])}
    last_stops = {
        id_: place for id_, *place in tables["route_stops"]["driver_id", "lat", "lng"].rows()
    }
    return [
        trip_of(wave, zones[driver.zone], driver, last_stops[driver.driver_id])
        for driver in typed(Driver, tables["drivers"].drop_nulls("ends_at"))
    ]


def trip_of(wave: str, zone: ZoneWave, driver: Driver, last_stop: Sequence[float]) -> Trip:
    assert driver.ends_at
    lat, lng = (zone.depot_lat, zone.depot_lng) if zone.return_to_depot else last_stop
    due_at = driver.due_at(zone.starts_at)
    return Trip(driver.driver_id, wave, zone, due_at, driver.ends_at, (lat, lng))


def estimated_minutes(trip: Trip, to: ZoneWave) -> float:
    """From the trip's last stop to that wave's depot, by the straight line."""
    places = np.array([trip.last_stop, (to.depot_lat, to.depot_lng)])
    km = great_circle_km(places[:1], places[1:]) * to.detour_factor
    return driving_minutes(km, to.speed_kmh, to.speed_gain).item()


Drive = Callable[[Trip, ZoneWave], float]  # as estimated_minutes


def minutes_late(trip: Trip, due_at: datetime, driving: float) -> float:
    return (trip.ends_at - due_at).total_seconds() / 60 + driving


def still_out(
    driver: Driver,
    trips: Iterable[Trip],
    to: ZoneWave,
    grace_minutes: float,
    drive: Drive = estimated_minutes,
) -> str | None:
    """Why a driver with these earlier trips cannot be at the depot in time, if they cannot."""
    due_at = driver.due_at(to.starts_at)
    for trip in trips:
        if (late := minutes_late(trip, due_at, drive(trip, to))) > grace_minutes:
            return (
                f"still out on their route of {trip.wave} in {trip.zone_wave.zone}; "
                f"would reach the depot {np.ceil(late):.0f} min late"
            )
    return None
