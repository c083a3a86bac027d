"""This module defines scenarios, which studies plan in the same way as dispatch."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from warehouse.sql.schema import BASE


@dataclass(frozen=True)
class Scenario:
    """A scenario is a named variant of dispatch with its own plans. ``base`` is dispatch itself."""

    name: str = BASE
    # Select this multiple of the fewest drivers, next in the queue.
    pool_factor: float = 1.0
    # The share of each zone's orders that is at risk, in every wave before `last_wave`.
    at_risk: Mapping[str, float] = field(default_factory=dict)
    last_wave: str | None = None
    # With a bonus, at-risk orders go with further drivers, who get it. Without, they are postponed.
    bonus: float | None = None
    # In place of the zones' own penalty for each postponed order.
    penalty: float | None = None

    def share_at_risk(self, zone: str, wave: str) -> float:
        """Return the share of a zone-wave's orders that is at risk, which is 0 in the last wave."""
        return 0.0 if wave == self.last_wave else self.at_risk.get(zone, 0.0)
