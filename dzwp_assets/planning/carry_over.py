"""This module computes carry-over: drivers' relative profits, and the balances that they sum to."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from statistics import fmean

from dzwp_assets.workspace.calendar import Wave


def relative_profits(profits: Mapping[str, float]) -> dict[str, float]:
    """Divide each of a zone-wave's adjusted profits by their mean."""
    mean = fmean(profits.values()) if profits else 0.0
    return {driver: profit / mean if mean else 1.0 for driver, profit in profits.items()}


def window_start(wave: Wave, days: int) -> str:
    """Return the earliest local start of a wave that counts towards this wave's balances."""
    return (datetime.fromisoformat(wave.key[:16]) - timedelta(days)).isoformat(timespec="minutes")


def balances_of(drivers: set[str], shares: Iterable[tuple[str, float]]) -> dict[str, float]:
    """Sum (u − ū) / ū for each of these drivers, over their relative profits in earlier waves."""
    gains = defaultdict(list)
    for driver, share in shares:
        gains[driver].append(share - 1)
    return {driver: math.fsum(gains[driver]) for driver in drivers & gains.keys()}
