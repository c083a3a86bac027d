"""A platform's own orders and sign-ups, as the record has them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cached_property

import numpy as np
import polars as pl

from dzwp_assets.sources.inbox.examples import EXAMPLE_FILES
from dzwp_assets.sources.inbox.rows import as_orders, as_sign_ups, largest_capacity
from dzwp_assets.sources.source import ORDERS, Zone
from dzwp_assets.workspace.calendar import Wave
from dzwp_assets.workspace.settings import Settings
from warehouse.store.outlines import has_hash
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

    @cached_property
    def currency(self) -> str | None:
        units = (unit for own in self.record.files["units"].to_list() for unit in own)
        return next((u["unit"] for u in units if u["quantity"] == "pay" and u["unit"]), None)

    def summary(self) -> Mapping[str, int]:
        counts = Counter({"files": len(self.record.files), "orders": 0, "sign-ups": 0})
        for own in self.record.files["counts"].to_list():
            counts.update({count["what"]: count["number"] for count in own})
        return {**counts, "faults": len(self.faults())}

    def zones(self) -> Sequence[Zone]:
        return zones_of(self._settings)

    def orders(self, wave: Wave) -> pl.DataFrame:
        return self.whole_orders(self._of_wave(wave.starts_at)).select(ORDERS.names())

    def sign_ups(self, wave: Wave) -> pl.DataFrame:
        return as_sign_ups(self.record.whole(self._of_wave(wave.starts_at)))

    def faults(self) -> list[str]:
        return [fault for own in self.record.files["faults"].to_list() for fault in own]

    def waves(self, among: pl.Series | None = None) -> list[Wave]:
        """The calendar's waves that have a good row, or that start at these moments, in order."""
        if among is None:
            among = self.accepted.filter(is_event=False).select("starts_at").collect().to_series()
        calendar, starts = self._settings.calendar, set(among.unique())
        days = sorted(set(map(calendar.day_of, starts)))
        return [
            w for day in days for w in calendar.waves_of_days(day, day) if w.starts_at in starts
        ]

    @property
    def accepted(self) -> pl.LazyFrame:
        """The outline of each good row, as it last stood."""
        return self._latest.lazy().filter("is_accepted")

    def whole_orders(self, outline: pl.DataFrame) -> pl.DataFrame:
        """The orders among these entries, as ``ORDERS`` and the record have them, as they came."""
        return as_orders(self.record.whole(outline.sort("first_entry")), self._largest_vehicle)

    @cached_property
    def order_events(self) -> pl.DataFrame:
        """Their outline. An order's row that says "cancelled" counts as of when it came."""
        events = self.record.outline.events
        cancelled = self._latest.select(events.columns).drop_nulls("closed_at")
        return pl.concat([events, cancelled], rechunk=False)

    def _of_wave(self, start: datetime) -> pl.DataFrame:
        return self.accepted.filter(starts_at=start).select("entry", "first_entry").collect()

    @cached_property
    def _largest_vehicle(self) -> float | None:
        return largest_capacity(self.accepted.select("capacity").collect())

    @cached_property
    def _latest(self) -> pl.DataFrame:
        """Each key's last entry, with the number of its first."""
        entries = self.record.outline.rows.with_columns(first_entry="entry")
        # Few keys come twice. Finding those by sorting is ten times as fast as grouping all.
        keys = np.sort(entries["key_hash"].to_numpy())
        repeats = entries.select(has_hash("key_hash", keys[1:][keys[1:] == keys[:-1]])).to_series()
        last = entries.filter(repeats).with_columns(pl.first("first_entry").over("key_hash"))
        last = last.filter(pl.col("key_hash").is_last_distinct())
        return pl.concat([entries.filter(~repeats), last], rechunk=False)
