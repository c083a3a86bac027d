"""This module holds all that a rule may go by."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property

from tests.simulation.expected_rows import ExpectedRow
from tests.simulation.warehouse_view import Cells, Trip, WarehouseView


@dataclass(frozen=True)
class Evidence:
    """The warehouse before and after some runs, and what people asked of those runs."""

    before: WarehouseView  # as the last complete run left it
    view: WarehouseView
    since: datetime  # the time of the earliest run after that
    now: datetime
    today: date
    is_current: bool  # whether the last run read the inbox, planned and published
    named: Collection[datetime]  # the starts of the waves that a person asked for by day
    forced: Collection[datetime]
    all_late_orders_join: bool  # whether the setting said so in any of these runs
    rows: Mapping[str, Collection[ExpectedRow]]  # several, where a killed run leaves doubt
    closed: tuple[date, list[Cells]]  # the last closed day, and the pay lines up to it
    adjustments: Mapping[int, tuple[str, Decimal]]  # the driver and amount, by entry

    @cached_property
    def new_entries(self) -> list[Cells]:
        return self.view.base("record")[len(self.before.base("record")) :]

    @cached_property
    def orders_with_news(self) -> set[str]:
        """The orders that a new event, move, undo, cancellation or restoration is about."""
        record = self.view.base("record")
        cancelled = {row["id"] for row in record if row["status"] == "cancelled"}
        new = {row["entry"] for row in self.new_entries}
        moved = {m["id"] for m in self.view.moves if (m["undo"] or m)["entry"] in new}
        return moved | {
            row["id"]
            for row in self.new_entries
            if (row["kind"] in ("event", "decision") and not row["starts_at"])
            or row["id"] in cancelled
        }

    def has_driver_news(self, start: datetime, driver_id: str) -> bool:
        """Say whether a driver has left a wave, by an event or in time by their row, or is back."""
        is_gone = any(
            (row["kind"], row["id"], row["starts_at"]) == ("driver", driver_id, start)
            and row["status"] in ("withdrawn", "cancelled")
            and row["received_at"] < start
            for row in self.new_entries
        )
        was, is_now = (view.drop_out(start, driver_id) for view in (self.before, self.view))
        return is_gone or was != is_now

    def is_open(self, start: datetime) -> bool:
        """Say whether a wave can still be replanned freely."""
        return start > self.view.locked_until(self.now)

    def was_locked(self, wave: str) -> bool:
        """Say whether a wave had a plan, and was past its cutoff before any of these runs."""
        start = self.before.starts.get(wave)
        return start is not None and start <= self.before.locked_until(self.since)

    def had_trip(self, trip: Trip) -> bool:
        """Say whether a trip of a locked wave was there before, so nobody was called for it."""
        if not self.was_locked(trip.driver["wave"]) or trip.start in self.forced:
            return False
        old = {(t.start, t.driver_id, t.leaves_at) for t in self.before.trips}
        return (trip.start, trip.driver_id, trip.leaves_at) in old

    def newly_issued(self, trip: Trip) -> list[str]:
        """Return the orders that these runs have given a trip's driver for the first time."""
        wave = trip.driver["wave"]
        revisions = self.before.revisions.get((wave, trip.driver_id), [])
        had = {id_ for row in revisions for id_ in row["order_ids"]}
        return [
            stop["order_id"]
            for stop in trip.stops
            if stop["order_id"] not in had
            and not (stop["outcome"] and self.view.is_named(stop["order_id"], trip.driver_id))
        ]
