"""This module computes rotation's credit, which drivers gain by waiting and spend when called.

It follows the carpool rule of Fagin and Williams (1983).
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from warehouse.sql.rows import Driver


def credits_of(zone_waves: Iterable[Mapping[str, bool]]) -> dict[str, float]:
    """Return each driver's credit, given whether each zone-wave called each available driver."""
    # In fractions, so that rounding never decides between drivers whose credits are equal.
    credits: dict[str, Fraction] = defaultdict(Fraction)
    for called in zone_waves:
        share = Fraction(sum(called.values()), len(called) or 1)
        for driver_id, was_called in called.items():
            credits[driver_id] += share - was_called
    return {driver_id: float(credit) for driver_id, credit in credits.items()}


def in_rotation(queue: Sequence[Driver], credits: Mapping[str, float]) -> list[Driver]:
    """Give a queue's drivers their credits, and put the highest first. Ties keep their order."""
    credited = (driver._replace(credit=credits.get(driver.driver_id, 0.0)) for driver in queue)
    return sorted(credited, key=lambda driver: -(driver.credit or 0.0))
