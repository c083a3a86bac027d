"""This module compares Amazon's recorded driving times with OSRM's, to give the time factor.

No route with recorded times lies on the Seattle extract. So each recorded leg is compared with
OSRM's legs of the same straight length there, between places that are chosen in three ways.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from benchmarks.support.shared_data import shared_folder
from benchmarks.support.tables import print_table
from dzwp_assets.roads.network import Roads, open_roads
from dzwp_assets.sources.amazon.files import find_files, read_routes
from dzwp_assets.workspace.settings import RoadSettings
from solver.model.geometry import great_circle_km

_AMAZON = "data/amazon/original"
_DEPOT = 47.63911, -122.312383
_BANDS = np.linspace(0, 1, 11)  # straight km


def print_time_factor(folder: Path, cache: Path) -> None:
    """Print the ratio of recorded time to OSRM's time, for each way of choosing places."""
    settings = RoadSettings(extract=folder / "seattle.osm.pbf", time_factor=1)
    roads, rows = open_roads(settings, Path(), cache), []
    stations, recorded = zip(*_recorded_legs(), strict=True)
    in_seattle = np.char.startswith(stations, "DSE")
    for name, places in _places_on_the_map(roads, folder).items():
        legs = roads.legs(places)
        bands, minutes = _short_legs(places[legs.good], legs.minutes[np.ix_(legs.good, legs.good)])
        osrm = pl.DataFrame({"band": bands, "osrm": minutes}).group_by("band").mean()
        ratios = np.array([_ratio(route, osrm) for route in recorded])
        own = ratios[in_seattle]
        spread = f"{np.median(own):.2f} ({own.min():.2f} to {own.max():.2f})"
        rows.append([name, len(legs.good), spread, f"{np.median(ratios):.2f}"])
    print_table(
        "**Recorded time ÷ OSRM's**, on legs under 1 km: the median over Amazon's routes",
        ["OSRM between", "places", f"{in_seattle.sum()} Seattle routes", f"all {len(stations)}"],
        rows,
    )


def _ratio(route: tuple[NDArray, NDArray], osrm: pl.DataFrame) -> float:
    bands, minutes = route
    legs = pl.DataFrame({"band": bands, "minutes": minutes}).join(osrm, "band")
    return legs.select(pl.sum("minutes") / pl.sum("osrm")).item()


def _places_on_the_map(roads: Roads, folder: Path) -> dict[str, NDArray]:
    streets = np.vstack(roads.streets((-90, -180, 90, 180)))
    routes = (r for pair in find_files(shared_folder(_AMAZON)) for _, r in read_routes(pair.routes))
    stops = np.array([place for route in routes for place in _stops(route).values()])
    is_inside = ((stops > streets.min(axis=0)) & (stops < streets.max(axis=0))).all(axis=1)
    edge = pl.read_csv(folder / "seattle-edge-orders.csv").select("lat", "lng").to_numpy()
    return {
        "stops of an Amazon route": stops[is_inside],
        "Amazon stops along the map's edge": np.vstack([_DEPOT, edge]),
        "random points of streets": np.vstack(
            [_DEPOT, np.random.default_rng(0).choice(streets, 300)]
        ),
    }


def _short_legs(places: NDArray, minutes: NDArray) -> tuple[NDArray, NDArray]:
    """Return the band of length and the minutes of each leg under 1 km."""
    km = great_circle_km(places, places)
    is_short = (km > 0) & (km < _BANDS[-1])
    return np.digitize(km[is_short], _BANDS), minutes[is_short]


def _recorded_legs() -> Iterator[tuple[str, tuple[NDArray, NDArray]]]:
    """Yield the station and the short legs of each route that has recorded times."""
    for pair in find_files(shared_folder(_AMAZON)):
        path = pair.routes.with_name(pair.routes.name.replace("route_data", "travel_times"))
        if path.is_file():
            routes = dict(read_routes(pair.routes))
            for id_, seconds in read_routes(path):
                stops = _stops(routes[id_])
                minutes = np.array([[seconds[start][end] for end in stops] for start in stops]) / 60
                yield routes[id_]["station_code"], _short_legs(np.array([*stops.values()]), minutes)


def _stops(route: Any) -> dict[str, tuple[float, float]]:
    return {
        id_: (s["lat"], s["lng"]) for id_, s in route["stops"].items() if s["type"] != "Station"
    }
