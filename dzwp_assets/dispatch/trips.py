"""Where each route leaves its driver, and when: nobody is sent on two at once."""

from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from dzwp_assets.dispatch.rows import ZoneWave, typed
from solver.model.geometry import great_circle_km
from solver.model.legs import driving_minutes
from warehouse.versions import Tables

LONGEST_TRIP = timedelta(days=2)  # routes of waves further apart are taken not to meet


class Trip(NamedTuple):
    driver_id: str
    wave: str
    zone_wave: ZoneWave
    ends_at: datetime
    last_stop: tuple[float, float]


def trips_of(wave: str, tables: Tables) -> list[Trip]:
    zones = {row.zone: row for row in typed(ZoneWave, tables["zone_waves"])}
    last_stops = tables["route_stops"].unique("driver_id", keep="last", maintain_order=True)
    ends = last_stops.select("driver_id", "zone", "leaves_at", "lat", "lng").iter_rows()
    return [Trip(id_, wave, zones[zone], at, (lat, lng)) for id_, zone, at, lat, lng in ends]


def estimated_minutes(trip: Trip, to: ZoneWave) -> float:
    """From the trip's last stop to that wave's depot, by the straight line."""
    places = np.array([trip.last_stop, (to.depot_lat, to.depot_lng)])
    km = great_circle_km(places[:1], places[1:]) * to.detour_factor
    return driving_minutes(km, to.speed_kmh, to.speed_gain).item()


Drive = Callable[[Trip, ZoneWave], float]  # as estimated_minutes


def minutes_late(trip: Trip, to: ZoneWave, driving: float) -> float:
    """How long after that wave's start the driver can be at its depot."""
    return (trip.ends_at - to.starts_at).total_seconds() / 60 + driving


def still_out(
    trips: Iterable[Trip], to: ZoneWave, grace_minutes: float, drive: Drive = estimated_minutes
) -> str | None:
    """Why a driver with these earlier trips cannot be at the depot in time, if they cannot."""
    for trip in trips:
        if (late := minutes_late(trip, to, drive(trip, to))) > grace_minutes:
            return (
                f"still out on their route of {trip.wave} in {trip.zone_wave.zone}; "
                f"would reach the depot {np.ceil(late):.0f} min late"
            )
    return None
