"""This module gives each zone-wave its own random streams, so that it can be simulated alone."""

import zlib
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_HOUR = 3600


class WaveRng(NamedTuple):
    """A ``WaveRng`` creates the random streams of one wave."""

    seed: int
    wave: str  # the wave's number in the calendar

    def stream(self, zone: str, purpose: str) -> np.random.Generator:
        """Return a new generator that depends only on the seed, wave, zone and purpose."""
        words = [zlib.crc32(word.encode()) for word in (zone, self.wave, purpose)]
        return np.random.default_rng([self.seed, *words])


def moments_before(
    start: datetime, number: int, hours: int, random: np.random.Generator
) -> NDArray:
    """Draw ``number`` distinct times, from about ``hours`` hours to one hour before ``start``.

    The times are Unix microseconds, in ascending order.
    """
    lead = np.sort(random.integers(0, (hours - 1) * _HOUR, number)) + np.arange(number)
    latest = round((start - timedelta(hours=1)).timestamp())
    return (latest - lead[::-1]) * 1_000_000
