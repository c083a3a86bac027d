"""This module supplies a platform's own orders and sign-ups from the ledger."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from functools import cached_property

import polars as pl

from dzwp_assets.ledger.database import Ledger, Row
from dzwp_assets.ledger.entries import as_frame
from dzwp_assets.sources.inbox.examples import EXAMPLE_FILES
from dzwp_assets.sources.inbox.parse.rows import as_orders, as_sign_ups
from dzwp_assets.sources.source import ORDERS, Zone
from dzwp_assets.workspace.calendar import Wave
from dzwp_assets.workspace.settings import Settings

_ORDERS = """
SELECT e.* FROM orders o JOIN entries e USING (entry)
WHERE o.starts_at = ? AND e.status = 'accepted' ORDER BY first_entry
"""
_SIGN_UPS = """
SELECT e.* FROM sign_ups s JOIN entries e USING (entry)
WHERE s.starts_at = ? AND e.status = 'accepted'
"""
_STARTS = """
SELECT starts_at FROM orders
WHERE starts_at >= ?1 AND state NOT IN ('rejected', 'withdrawn') GROUP BY starts_at
UNION SELECT starts_at FROM sign_ups WHERE starts_at >= ?1 AND capacity IS NOT NULL
"""


def zones_of(settings: Settings) -> list[Zone]:
    """Return the zones that the settings give a depot, by name."""
    return [
        Zone(name, zone.depot, zone.centre or zone.depot)
        for name, zone in sorted(settings.zones.items())
        if zone.depot
    ]


def inbox_files(ledger: Ledger) -> list[Row]:
    """Return the files that lay in the inbox when it was last read, as rows of ``inbox_files``."""
    return ledger.rows("SELECT * FROM inbox_files ORDER BY file")


class LedgerSource:
    """This source reads the orders and sign-ups that the ledger has received."""

    def __init__(self, ledger: Ledger, settings: Settings) -> None:
        self._ledger, self._settings = ledger, settings

    @cached_property
    def files(self) -> list[Row]:
        """Return the files that were in the inbox when it was last read."""
        return inbox_files(self._ledger)

    @cached_property
    def description(self) -> str:
        """Return a name for the data: the platform's own, the synthetic examples, or both."""
        names = {file["file"] for file in self.files}
        if names.isdisjoint(EXAMPLE_FILES):
            return "the platform's own tables"
        others = ", and the platform's own tables" if names - {*EXAMPLE_FILES} else ""
        return f"synthetic examples{others}"

    @cached_property
    def currency(self) -> str | None:
        """Return the first currency in which a file states pay, or None."""
        units = (unit for file in self.files for unit in file["units"])
        return next((u["unit"] for u in units if u["quantity"] == "pay" and u["unit"]), None)

    def summary(self) -> Mapping[str, int]:
        """Return counts of the inbox's files, rows and faults."""
        counts = Counter({"files": len(self.files), "orders": 0, "sign-ups": 0})
        for file in self.files:
            counts.update({count["what"]: count["number"] for count in file["counts"]})
        return {**counts, "faults": len(self.faults())}

    def zones(self) -> Sequence[Zone]:
        """Return the zones of the settings, sorted by name."""
        return zones_of(self._settings)

    def orders(self, wave: Wave) -> pl.DataFrame:
        """Return the wave's accepted orders, in the order in which they were first received."""
        entries = as_frame(self._ledger.rows(_ORDERS, wave.starts_at))
        return as_orders(entries, self.largest_vehicle()).select(ORDERS.names())

    def sign_ups(self, wave: Wave) -> pl.DataFrame:
        """Return the wave's accepted sign-ups, the earliest first."""
        return as_sign_ups(as_frame(self._ledger.rows(_SIGN_UPS, wave.starts_at)))

    def faults(self) -> list[str]:
        """Return the faults that the files had when the inbox was last read."""
        return [fault for file in self.files for fault in file["faults"]]

    def largest_vehicle(self) -> float | None:
        """Return the largest capacity of any sign-up, in any wave."""
        return self._ledger.value("SELECT max(capacity) FROM sign_ups")

    def waves(self, since: datetime | None = None) -> list[Wave]:
        """Return the calendar's waves that have an order or a sign-up, in order."""
        return self.waves_at(self._ledger.column(_STARTS, since or 0))

    def waves_at(self, moments: Iterable[datetime]) -> list[Wave]:
        """Return the calendar's waves that start at any of these moments, in order."""
        calendar, starts = self._settings.calendar, set(moments)
        days = sorted(set(map(calendar.day_of, starts)))
        return [
            w for day in days for w in calendar.waves_of_days(day, day) if w.starts_at in starts
        ]
