"""This module writes a synthetic city in Amazon's format: street grids around three stations."""

import json
import uuid
from itertools import product
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import numpy as np
from numpy.typing import NDArray

_CENTRE = np.array([36.78, -119.78])
_KM_PER_DEGREE = np.array([111.2, 89.1])
# Each station's place, its district's centre (km north and east of the city's), and its routes.
_STATIONS = {
    "SYN1": ((-1.0, -9.0), (3.5, -5.0), 16),
    "SYN2": ((1.0, 10.5), (3.0, 6.0), 14),
    "SYN3": ((-11.0, 2.0), (-6.0, 0.0), 9),
}
_BLOCK_KM = 0.16
_WINDOW_EVERY = 13  # stops
_STOP_IDS = [first + second for first, second in product(ascii_uppercase, repeat=2)]
_NAN = float("nan")


def write_sample(folder: Path) -> None:
    """Write the sample's two files, unless they are there and intact."""
    random = np.random.default_rng(2021)
    routes, packages = {}, {}
    for station, (depot, district, number) in _STATIONS.items():
        for index in range(number):
            route_id = f"RouteID_{_uuid(random)}"
            # A sunflower spiral fills the district evenly.
            radius, angle = 1.45 * (index + 0.5) ** 0.5, 2.4 * index
            centre = district + radius * np.array([np.sin(angle), np.cos(angle)])
            stops = _stops(np.array(depot), centre, random)
            routes[route_id] = {
                "station_code": station,
                "date_YYYY_MM_DD": "2018-08-01",
                "departure_time_utc": "15:30:00",
                "executor_capacity_cm3": 3313071.0,
                "stops": stops,
            }
            packages[route_id] = _packages_by_stop(stops, random)
    folder.mkdir(parents=True, exist_ok=True)
    for name, document in ("route_data.json", routes), ("package_data.json", packages):
        path, content = folder / name, json.dumps(document).encode()
        if not path.is_file() or path.read_bytes() != content:
            path.write_bytes(content)


def _stops(depot: NDArray, centre: NDArray, random: np.random.Generator) -> dict[str, Any]:
    number = random.integers(100, 170)
    offsets = random.normal(0, random.uniform(0.45, 0.85, 2), (number, 2))
    on_street = np.arange(number), random.integers(2, size=number)
    offsets[on_street] = (offsets[on_street] / _BLOCK_KM).round() * _BLOCK_KM
    offsets[1] = offsets[0]  # two stops in one building
    turn = random.choice([0, 0, 0, 0.35, 0.7])
    offsets = offsets @ np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    places = (_CENTRE + np.vstack([depot, centre + offsets]) / _KM_PER_DEGREE).round(6).tolist()
    ids = random.choice(_STOP_IDS, number + 1, replace=False).tolist()
    stops = {}
    for index, (lat, lng) in enumerate(places):
        zone_id = f"A-{1 + index // 40}.{1 + index % 3}A" if index % 97 else _NAN
        kind = "Dropoff" if index else "Station"
        stops[ids[index]] = {"lat": lat, "lng": lng, "type": kind, "zone_id": zone_id}
    return dict(sorted(stops.items()))


def _packages_by_stop(stops: dict[str, Any], random: np.random.Generator) -> dict[str, Any]:
    by_stop: dict[str, Any] = {stop_id: {} for stop_id in stops}
    second_attempt = f"PackageID_{_uuid(random)}"
    drop_offs = [stop_id for stop_id, stop in stops.items() if stop["type"] == "Dropoff"]
    for index, stop_id in enumerate(drop_offs):
        number = int(random.geometric(0.6))
        # As in the real files, a stop's service time is divided evenly among its packages.
        seconds = round(random.lognormal(np.log(78), 0.7) / number, 1)
        for place in range(number):
            repeated = index < 2 and place == 0
            package_id = second_attempt if repeated else f"PackageID_{_uuid(random)}"
            by_stop[stop_id][package_id] = _package(seconds, random)
            if index % _WINDOW_EVERY == 0:
                by_stop[stop_id][package_id]["time_window"] = _window(index)
    return by_stop


def _window(index: int) -> dict[str, str]:
    """Return a two-hour delivery window that opens within two hours of the vans' departure."""
    hour = 15 + index // _WINDOW_EVERY % 3
    return {
        "start_time_utc": f"2018-08-01 {hour}:30:00",
        "end_time_utc": f"2018-08-01 {hour + 2}:30:00",
    }


def _package(seconds: float, random: np.random.Generator) -> dict[str, Any]:
    scale = min(random.lognormal(0, 0.36), 2.6)
    depth, height, width = (scale * random.uniform([27, 6, 19], [35, 11, 26])).round(1).tolist()
    return {
        "scan_status": "DELIVERED",
        "time_window": {"start_time_utc": _NAN, "end_time_utc": _NAN},
        "planned_service_time_seconds": seconds,
        "dimensions": {"depth_cm": depth, "height_cm": height, "width_cm": width},
    }


def _uuid(random: np.random.Generator) -> uuid.UUID:
    return uuid.UUID(bytes=random.bytes(16), version=4)
