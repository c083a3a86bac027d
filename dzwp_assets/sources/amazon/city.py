"""This module builds the city, from which simulated waves are drawn."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from dzwp_assets.sources.amazon.files import FilePair
from dzwp_assets.sources.amazon.reading import read_files
from dzwp_assets.sources.amazon.stops import STOP, as_orders, usable_packages
from dzwp_assets.sources.amazon.zoning import make_zones
from dzwp_assets.sources.source import Zone
from dzwp_assets.workspace.settings import SimulationSettings
from solver import InputError


class City(NamedTuple):
    """A city holds the zones, every order that they could have, and counts of what was read."""

    zones: list[Zone]
    orders: pl.DataFrame  # as ``as_orders`` gives them
    summary: dict[str, int]


def city_settings(simulation: SimulationSettings) -> list[object]:
    """Return the settings that ``build_city`` depends on."""
    return [
        simulation.model_dump(include={"stations", "zones", "size", "windows"}),
        _largest(simulation),
    ]


def build_city(pairs: Sequence[FilePair], simulation: SimulationSettings) -> City:
    """Read Amazon's files, divide the stops into zones, and turn the packages into orders."""
    raw = read_files(pairs, simulation.windows)
    counts = raw.counts.copy()
    packages = usable_packages(raw, counts)
    if packages.is_empty():
        raise InputError(f"{pairs[0].routes}: no drop-off has both coordinates and packages")
    stops = packages.select(*STOP, "station", "lat", "lng").unique(STOP)
    zones, zoned = make_zones(stops, raw.places.filter(type="Station"), simulation)
    packages = packages.join(zoned.select(*STOP, "zone"), STOP)
    orders = as_orders(packages, simulation.size, _largest(simulation))
    counts["stops left out: other stations"] = stops.height - zoned.height
    counts["stops split to fit a vehicle"] = orders.filter(part=1).height
    counts["packages too big for any vehicle"] = orders["refusal"].count()
    totals = {
        phrase: counts.pop(phrase) for phrase in ("routes read", "stops read", "packages read")
    }
    if simulation.windows:
        totals["orders with a delivery window"] = orders["closes"].count()
    return City(zones, orders, {**totals, "stops in zones": zoned.height, **+counts})


def _largest(simulation: SimulationSettings) -> float:
    return max(vehicle.capacity for vehicle in simulation.vehicles)
