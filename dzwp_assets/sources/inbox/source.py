"""A platform's own orders and sign-ups, as the record has them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property

import polars as pl

from dzwp_assets.sources.inbox.examples import EXAMPLE_FILES
from dzwp_assets.sources.inbox.rows import IS_EVENT, as_orders, as_sign_ups, largest_capacity
from dzwp_assets.sources.source import ORDERS, Zone
from dzwp_assets.workspace.calendar import Wave
from dzwp_assets.workspace.settings import Settings
from warehouse.store.record import Record

ACCEPTED = pl.col("status") == "accepted"


def zones_of(settings: Settings) -> list[Zone]:
    return [
        Zone(name, zone.depot, zone.centre or zone.depot)
        for name, zone in sorted(settings.zones.items())
        if zone.depot
    ]


class RecordSource:
    def __init__(self, record: Record, settings: Settings) -> None:
        self.record, self._settings = record, settings

    @cached_property
    def description(self) -> str:
        names = set(self.record.files["file"])
        if names.isdisjoint(EXAMPLE_FILES):
            return "the platform's own tables"
        others = ", and the platform's own tables" if names - {*EXAMPLE_FILES} else ""
        return f"synthetic examples{others}"

    def summary(self) -> Mapping[str, int]:
        counts = Counter({"files": len(self.record.files), "orders": 0, "sign-ups": 0})
        for own in self.record.files["counts"].to_list():
            counts.update({count["what"]: count["number"] for count in own})
        return {**counts, "faults": len(self.faults())}

    def zones(self) -> Sequence[Zone]:
        return zones_of(self._settings)

    def orders(self, wave: Wave) -> pl.DataFrame:
        return self.all_orders.filter(starts_at=wave.starts_at).select(ORDERS.names())

    def sign_ups(self, wave: Wave) -> pl.DataFrame:
        return as_sign_ups(self._accepted.filter(starts_at=wave.starts_at))

    def faults(self) -> list[str]:
        return [fault for own in self.record.files["faults"].to_list() for fault in own]

    def waves(self) -> list[Wave]:
        """The calendar's waves that have a good row, in order."""
        calendar, starts = (
            self._settings.calendar,
            set(self._accepted.filter(~IS_EVENT)["starts_at"].unique()),
        )
        days = sorted(set(map(calendar.day_of, starts)))
        return [
            w for day in days for w in calendar.waves_of_days(day, day) if w.starts_at in starts
        ]

    @cached_property
    def all_orders(self) -> pl.DataFrame:
        """As ``ORDERS`` and the record have them, in the order in which they came."""
        return as_orders(self._accepted, largest_capacity(self._accepted))

    @cached_property
    def events(self) -> pl.DataFrame:
        """By their own times. An order's row that says "cancelled" counts as of when it came."""
        cancelled = self.record.latest.filter(status="cancelled").with_columns(
            event=pl.lit("cancelled"), at="received_at", starts_at=None
        )
        events = pl.concat([self._accepted.filter(IS_EVENT), cancelled], how="vertical_relaxed")
        columns = "entry", "id", "event", "at", "driver_id", "remark", "starts_at"
        return events.select(columns).sort("at", "event", "id")

    @cached_property
    def _accepted(self) -> pl.DataFrame:
        return self.record.latest.filter(ACCEPTED)
