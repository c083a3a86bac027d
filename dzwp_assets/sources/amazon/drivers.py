"""This module simulates a fixed pool of drivers, and their queues for each wave."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import chain, count, islice
from math import ceil
from typing import NamedTuple

import numpy as np
import polars as pl

from dzwp_assets.sources.amazon.rng import WaveRng, moments_before
from dzwp_assets.sources.source import SIGN_UPS, Zone
from dzwp_assets.workspace.settings import SimulationSettings
from solver.model.geometry import great_circle_km

_POOL_PER_QUEUE = 1.5  # a zone's own drivers, for each place in its average queue
_ROAMER_EVERY = 5  # one driver in five sometimes works in a neighbouring zone,
_ROAMING_CHANCE = 0.5  # in this share of waves
_SIGN_UP_HOURS = 12
_GOLDEN = (5**0.5 - 1) / 2


class _Driver(NamedTuple):
    number: int
    capacity: float


class DriverPool:
    """The pool holds the simulated drivers. Each always has the same home zone and vehicle."""

    def __init__(
        self, zones: Sequence[Zone], mean_loads: Mapping[str, float], simulation: SimulationSettings
    ) -> None:
        self._zones = [zone.name for zone in zones]
        self._supply = max(1.0, simulation.supply)
        capacities, shares = np.array(
            [(kind.capacity, kind.share) for kind in simulation.vehicles]
        ).T
        shares /= shares.sum()
        self._largest = float(capacities.max())
        self._residents = []
        for home, zone in enumerate(self._zones):
            needed = min(mean_loads[zone] / (capacities @ shares), simulation.most_orders) + 1
            places = np.arange(ceil(_POOL_PER_QUEUE * self._supply * needed))
            # Golden-ratio steps keep even a small pool close to the vehicles' shares.
            kinds = np.searchsorted(shares.cumsum()[:-1], (places + home / 7 + 1) * _GOLDEN % 1)
            numbers = self._number(home, 0) + places * len(zones)
            self._residents.append(list(map(_Driver, numbers.tolist(), capacities[kinds].tolist())))
        centres = np.array([zone.centre for zone in zones])
        self._neighbours = great_circle_km(centres, centres).argsort(kind="stable")[:, 1:3]

    def sign_ups(
        self, sizes: Mapping[str, Sequence[float]], rng: WaveRng, start: datetime
    ) -> pl.DataFrame:
        """Return the wave's sign-ups, with the schema ``SIGN_UPS``.

        Each zone's queue has ``supply`` times the drivers that orders of these ``sizes`` need.
        """
        zones: list[str] = []
        drivers: list[_Driver] = []
        times = []
        for home, (zone, willing) in enumerate(zip(self._zones, self._roam(rng), strict=True)):
            random = rng.stream(zone, "sign-ups")
            willing = [willing[place] for place in random.permutation(len(willing))]
            needed = _drivers_needed(sizes[zone], chain(willing, self._reserves(home)))
            length = ceil(self._supply * needed)
            zones += [zone] * length
            drivers += islice(chain(willing, self._reserves(home)), length)
            times.append(moments_before(start, length, _SIGN_UP_HOURS, random))
        columns = {
            "zone": zones,
            "driver_id": [f"d{driver.number:03}" for driver in drivers],
            "capacity": [driver.capacity for driver in drivers],
            "signed_up_at": pl.Series(np.concatenate(times), dtype=SIGN_UPS["signed_up_at"]),
            "bonus": [0.0] * len(drivers),
        }
        return pl.DataFrame(dict.fromkeys(SIGN_UPS, [None] * len(drivers)) | columns, SIGN_UPS)

    def _roam(self, rng: WaveRng) -> list[list[_Driver]]:
        """Return the drivers who are willing to work in each zone. No driver is in two zones."""
        willing: list[list[_Driver]] = [[] for _ in self._zones]
        for home, neighbours in enumerate(self._neighbours):
            random = rng.stream(self._zones[home], "roaming")
            for place, driver in enumerate(self._residents[home]):
                roams = place % _ROAMER_EVERY == 0 and random.random() < _ROAMING_CHANCE
                away = roams and len(neighbours)
                willing[neighbours[random.integers(len(neighbours))] if away else home].append(
                    driver
                )
        return willing

    def _reserves(self, home: int) -> Iterator[_Driver]:
        """Yield the extra drivers who join when the pool runs out. Each has the largest vehicle."""
        for place in count(len(self._residents[home])):
            yield _Driver(self._number(home, place), self._largest)

    def _number(self, home: int, place: int) -> int:
        return place * len(self._zones) + home + 1


def _drivers_needed(sizes: Sequence[float], queue: Iterator[_Driver]) -> int:
    """Count the drivers needed if each in turn loads the largest orders that fit.

    The count may be above the minimum, but is never below it.
    """
    left = sorted(sizes)
    needed = 0
    while left:
        room = next(queue).capacity
        needed += 1
        while fitting := bisect_right(left, room):
            room -= left.pop(fitting - 1)
    return needed
