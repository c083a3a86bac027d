"""A platform's own orders and sign-ups, as the record has them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property

import polars as pl

from dzwp_assets.sources.inbox.examples import EXAMPLE_FILES
from dzwp_assets.sources.inbox.rows import as_orders, as_sign_ups, largest_capacity
from dzwp_assets.sources.source import ORDERS, Zone
from dzwp_assets.workspace.calendar import Wave
from dzwp_assets.workspace.settings import Settings
from warehouse.store.record import Record, latest_unsorted

ACCEPTED = pl.col("status") == "accepted"
_IS_OFFER = pl.col("key").str.starts_with("order ") | pl.col("key").str.starts_with("driver ")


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
        return self.whole_orders(self._of_wave(wave)).select(ORDERS.names())

    def sign_ups(self, wave: Wave) -> pl.DataFrame:
        return as_sign_ups(self.record.whole(self._of_wave(wave)))

    def faults(self) -> list[str]:
        return [fault for own in self.record.files["faults"].to_list() for fault in own]

    def waves(self, among: pl.Series | None = None) -> list[Wave]:
        """The calendar's waves that have a good row, or that start at these moments, in order."""
        moments = self._accepted.filter(_IS_OFFER)["starts_at"] if among is None else among
        calendar, starts = self._settings.calendar, set(moments.unique())
        days = sorted(set(map(calendar.day_of, starts)))
        return [
            w for day in days for w in calendar.waves_of_days(day, day) if w.starts_at in starts
        ]

    @property
    def all_orders(self) -> pl.DataFrame:
        return self.whole_orders(self._accepted)

    @property
    def order_outline(self) -> pl.DataFrame:
        """Each order's entry, id and version."""
        orders = self._accepted.lazy().filter(pl.col("key").str.starts_with("order "))
        order_id = pl.col("key").str.strip_prefix("order ")
        return orders.select("entry", "first_entry", "version", order_id=order_id).collect()

    def whole_orders(self, outline: pl.DataFrame) -> pl.DataFrame:
        """The orders among these entries, as ``ORDERS`` and the record have them, as they came."""
        entries = self.record.whole(outline.sort("first_entry"))
        return as_orders(entries, largest_capacity(self._accepted))

    def _of_wave(self, wave: Wave) -> pl.DataFrame:
        return self._accepted.filter(starts_at=wave.starts_at)

    @cached_property
    def events(self) -> pl.DataFrame:
        """From their keys alone. An order's row that says "cancelled" counts as of when it came."""
        parts = pl.col("key").str.splitn(" ", 4).struct
        told = self._accepted.filter(~_IS_OFFER).select(
            "entry",
            id=parts[3],
            event=parts[0],
            at=pl.from_epoch(parts[1].cast(pl.Int64), "ms").cast(ORDERS["placed_at"]),
            starts_at="starts_at",
        )
        cancelled = self._latest.filter(status="cancelled").select(
            "entry",
            id=pl.col("key").str.strip_prefix("order "),
            event=pl.lit("cancelled"),
            at="received_at",
        )
        return pl.concat([told, cancelled], how="diagonal")

    @cached_property
    def _latest(self) -> pl.DataFrame:
        return latest_unsorted(self.record.outline.drop("file"))

    @cached_property
    def _accepted(self) -> pl.DataFrame:
        return self._latest.filter(ACCEPTED)
