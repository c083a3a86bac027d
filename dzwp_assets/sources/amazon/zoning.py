"""This module divides the zones among stations, and clusters each station's stops into zones."""

import warnings
from collections.abc import Mapping

import numpy as np
import polars as pl
import scipy
from numpy.typing import NDArray

from dzwp_assets.sources.source import Zone
from dzwp_assets.workspace.settings import SimulationSettings
from solver import InputError


def make_zones(
    stops: pl.DataFrame, depots: pl.DataFrame, simulation: SimulationSettings
) -> tuple[list[Zone], pl.DataFrame]:
    """Return the zones, sorted by name, and the chosen stations' stops with a column ``zone``."""
    stations = _choose_stations(sorted(stops["station"].unique()), simulation.stations)
    by_station = {name: stops.filter(station=name).sort("route", "stop") for name in stations}
    zones, zoned = [], []
    for station, number in _share_out(simulation.zones, by_station).items():
        places = by_station[station].select("lat", "lng").to_numpy()
        clusters = _cluster(places, number)
        names = [f"{station}-{cluster + 1}" for cluster in range(clusters.max() + 1)]
        depot = _depot(station, depots)
        for cluster, name in enumerate(names):
            lat, lng = places[clusters == cluster].mean(axis=0).round(6).tolist()
            zones.append(Zone(name, depot, (lat, lng)))
        zoned.append(by_station[station].with_columns(zone=pl.Series(names).gather(clusters)))
    return sorted(zones), pl.concat(zoned)


def _choose_stations(present: list[str], named: tuple[str, ...]) -> list[str]:
    if unknown := [name for name in named if name not in present]:
        raise InputError(
            f"simulation.stations: no stops of {', '.join(unknown)}; "
            f"the stations are {', '.join(present)}"
        )
    return sorted(set(named)) or [name for name in present if name.startswith("DLA")] or present


def _share_out(zones: int, by_station: Mapping[str, pl.DataFrame]) -> dict[str, int]:
    """Return the number of zones that each station gets.

    Each station gets one zone, the largest station first. Each further zone goes to the station
    that would then have the most stops per zone.
    """
    largest_first = sorted(by_station, key=lambda name: -by_station[name].height)
    shares = dict.fromkeys(largest_first[:zones], 1)
    places = {name: by_station[name].n_unique(["lat", "lng"]) for name in shares}
    if zones > sum(places.values()):
        raise InputError(
            f"simulation.zones: {zones} zones need as many addresses, "
            f"and the stations have {sum(places.values())}"
        )
    for _ in range(zones - len(shares)):
        divisible = [name for name in shares if shares[name] < places[name]]
        shares[max(divisible, key=lambda name: by_station[name].height / (shares[name] + 1))] += 1
    return shares


def _cluster(places: NDArray, number: int) -> NDArray:
    """Return each place's k-means cluster. The largest cluster has the number 0."""
    flat = (places - places.mean(axis=0)) * [1, np.cos(np.radians(places[:, 0].mean()))]
    with warnings.catch_warnings(action="ignore"):  # an emptied cluster is dropped below
        _, found = scipy.cluster.vq.kmeans2(flat, number, iter=30, minit="++", seed=0)
    return np.argsort(np.argsort(-np.bincount(found), kind="stable"))[found]


def _depot(station: str, depots: pl.DataFrame) -> tuple[float, float]:
    """Return the place at which most of the station's routes start."""
    starts = depots.filter(station=station).drop_nulls(["lat", "lng"]).group_by("lat", "lng").len()
    if starts.is_empty():
        raise InputError(f"no route of {station} has a stop of type Station with its coordinates")
    lat, lng, _ = starts.sort("len", "lat", "lng").row(-1)
    return lat, lng
