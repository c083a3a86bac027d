"""This module defines the source that simulates waves from Amazon's routes or the sample."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property
from math import ceil
from pathlib import Path
from typing import Self

import polars as pl

from dzwp_assets.sources.amazon.cache import cached_city
from dzwp_assets.sources.amazon.city import City, build_city, city_settings
from dzwp_assets.sources.amazon.demand import Demand
from dzwp_assets.sources.amazon.drivers import DriverPool
from dzwp_assets.sources.amazon.files import find_files
from dzwp_assets.sources.amazon.rng import WaveRng
from dzwp_assets.sources.amazon.sample import write_sample
from dzwp_assets.sources.source import Zone
from dzwp_assets.workspace.calendar import Calendar, Wave
from dzwp_assets.workspace.settings import SimulationSettings

# Simulated drivers form crews that take turns, each signing up again after this long.
_SHIFT_MINUTES = 360


class AmazonSource:
    """This source simulates waves from the files in ``folder`` or, without one, the sample."""

    def __init__(
        self, folder: Path | None, cache: Path, simulation: SimulationSettings, calendar: Calendar
    ) -> None:
        self._folder = folder
        self._cache = cache
        self._simulation = simulation
        self._calendar = calendar
        self._crews = ceil(_SHIFT_MINUTES / calendar.wave_minutes)

    def with_one_crew(self) -> Self:
        """Return a copy in which any driver may sign up for any wave, as the paper assumes."""
        same_city = copy(self)
        same_city._crews = 1
        return same_city

    @property
    def description(self) -> str:
        """Return the name of the data for reports, which says what is synthetic or simulated."""
        if self._folder is None:
            return "synthetic sample; waves and drivers simulated"
        return "Amazon Last Mile 2021 stops (© Amazon, CC BY-NC 4.0); waves and drivers simulated"

    @property
    def currency(self) -> None:
        """Return None, because simulated orders state no pay."""
        return None

    def files(self) -> Path:
        """Return the folder of the raw files. For the sample, write the files first."""
        if self._folder is None:
            write_sample(self._cache / "sample")
        return self._folder or self._cache / "sample"

    def summary(self) -> Mapping[str, int]:
        """Return counts of the routes, stops and packages that were read or left out."""
        return self._city.summary

    def zones(self) -> Sequence[Zone]:
        """Return the zones into which the stations' stops were clustered."""
        return self._city.zones

    def orders(self, wave: Wave) -> pl.DataFrame:
        """Return the wave's simulated orders, which are the same on every call."""
        return self._demand.orders(self._rng(wave), wave.starts_at)

    def sign_ups(self, wave: Wave) -> pl.DataFrame:
        """Return the wave's simulated sign-ups. The ids of later crews end in -2, -3 and so on."""
        rng = self._rng(wave)
        sign_ups = self._pool.sign_ups(self._demand.sizes(rng), rng, wave.starts_at)
        crew = self._calendar.waves_on(wave.day).index(wave) % self._crews
        return sign_ups.with_columns(pl.col("driver_id") + (f"-{crew + 1}" if crew else ""))

    def faults(self) -> list[str]:
        """Return no faults, because a bad file raises ``InputError`` when it is read."""
        return []

    def _rng(self, wave: Wave) -> WaveRng:
        # A 25-hour day's extra waves have the same numbers as the next day's first.
        extra = wave in self._calendar.waves_on(wave.day)[self._calendar.waves_per_day :]
        return WaveRng(self._simulation.seed, f"{self._calendar.number(wave)}{'x' * extra}")

    @cached_property
    def _city(self) -> City:
        settings = city_settings(self._simulation)
        if self._folder is None:
            return cached_city(self._cache, ["sample", settings], self._build_sample)
        pairs = find_files(self._folder)
        files = [
            (
                path.relative_to(self._folder).as_posix(),
                path.stat().st_size,
                path.stat().st_mtime_ns,
            )
            for pair in pairs
            for path in pair
        ]
        return cached_city(
            self._cache, [files, settings], lambda: build_city(pairs, self._simulation)
        )

    def _build_sample(self) -> City:
        return build_city(find_files(self.files()), self._simulation)

    @cached_property
    def _demand(self) -> Demand:
        return Demand(self._city.orders, self._simulation)

    @cached_property
    def _pool(self) -> DriverPool:
        return DriverPool(self._city.zones, self._demand.mean_loads(), self._simulation)
