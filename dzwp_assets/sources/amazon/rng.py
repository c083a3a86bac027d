"""Random streams that let any zone-wave be made alone."""

import zlib
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_HOUR = 3600


class WaveRng(NamedTuple):
    seed: int
    wave: str  # the wave's number in the calendar

    def stream(self, zone: str, purpose: str) -> np.random.Generator:
        words = [zlib.crc32(word.encode()) for word in (zone, self.wave, purpose)]
        return np.random.default_rng([self.seed, *words])


def moments_before(
    start: datetime, number: int, hours: int, random: np.random.Generator
) -> NDArray:
    """Distinct rising Unix microseconds, from about ``hours`` to one hour before ``start``."""
    lead = np.sort(random.integers(0, (hours - 1) * _HOUR, number)) + np.arange(number)
    latest = round((start - timedelta(hours=1)).timestamp())
    return (latest - lead[::-1]) * 1_000_000
