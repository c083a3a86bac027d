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
    rows: Mapping[str, Collection[ExpectedRow]]  # several, where a killed run leaves doubt
    closed: tuple[date, list[Cells]]  # the last closed day, and the pay lines up to it
    adjustments: Mapping[int, tuple[str, Decimal]]  # the driver and amount, by entry

    @cached_property
    def new_entries(self) -> list[Cells]:
        return self.view.base("record")[len(self.before.base("record")) :]

    @cached_property
    def orders_with_news(self) -> set[str]:
        """The orders that a new event, undo, cancellation or restoration is about."""
        record = self.view.base("record")
        cancelled = {row["id"] for row in record if row["status"] == "cancelled"}
        return {
            row["id"]
            for row in self.new_entries
            if (row["kind"] in ("event", "decision") and not row["starts_at"])
            or row["id"] in cancelled
        }

    def has_driver_news(self, start: datetime, driver_id: str) -> bool:
        """Say whether a driver has dropped out of a wave, or that has been changed or undone."""
        return self.before.drop_out(start, driver_id) != self.view.drop_out(start, driver_id)

    def was_locked(self, wave: str) -> bool:
        """Say whether a wave had a plan, and had started before any of these runs."""
        return wave in self.before.starts and self.before.starts[wave] <= self.since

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
