"""What events say of each time that an order was given to a driver. Their own times decide."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

import polars as pl

from dzwp_assets.sources.inbox.source import RecordSource
from warehouse.store.outlines import has_hash
from warehouse.store.record import latest_of

_CLOSING = ("delivered", "cancelled")


class Event(NamedTuple):
    entry: int
    id: str
    event: str
    at: datetime
    driver_id: str | None = None
    remark: str | None = None


class Attempt(NamedTuple):
    """An order on one driver's route."""

    since: datetime
    starts_at: datetime  # of the wave
    driver_id: str
    dropped_out: Event | None

    @property
    def turn(self) -> tuple[datetime, bool, datetime, datetime, str]:
        """Its place among the order's. Of two that began together, one was handed back first."""
        left = self.dropped_out
        return self.since, not left, left.at if left else self.since, self.starts_at, self.driver_id


class Events:
    """Orders are known by their ``key_hash`` here."""

    def __init__(self, source: RecordSource) -> None:
        self._record, self.of_orders = source.record, source.order_events
        self._of_drivers = source.accepted.filter("is_event").select("starts_at", "entry").collect()

    def about(self, orders: pl.Series) -> pl.DataFrame:
        return self.of_orders.filter(has_hash("key_hash", orders))

    def closed(self, orders: pl.Series) -> pl.DataFrame:
        """When each of them that was delivered or cancelled first was."""
        return self.about(orders).group_by("key_hash").agg(pl.min("closed_at")).drop_nulls()

    def by_order(self, orders: pl.Series) -> dict[str, list[Event]]:
        """By id, in the order of their times."""
        found = defaultdict(list)
        for event in self._whole(self.about(orders)):
            found[event.id].append(event)
        return found

    def drop_outs(self, start: datetime, signed_up: Mapping[str, datetime]) -> dict[str, Event]:
        """By driver, the first. Whoever withdraws before the start may sign up again."""
        return {
            event.id: event
            for event in reversed(self._whole(self._of_drivers.filter(starts_at=start)))
            if event.id in signed_up and not event.at < signed_up[event.id] <= start
        }

    def last_entries(self, sent: pl.DataFrame) -> dict[datetime, int]:
        """By wave, its latest event. ``sent`` has the ``starts_at`` that each event bears on."""
        both = pl.concat([sent["starts_at", "entry"], self._of_drivers], rechunk=False)
        return dict(both.group_by("starts_at").max().rows())

    def _whole(self, outline: pl.DataFrame) -> list[Event]:
        if outline.is_empty():
            return []
        entries = latest_of(self._record.whole(outline.sort("entry"))).with_columns(
            pl.col("event").fill_null("cancelled"), at=pl.coalesce("at", "received_at")
        )
        return [*map(Event._make, entries.select(Event._fields).sort("at", "event").iter_rows())]


def drop_out_reason(event: Event) -> str:
    return "did not show up" if event.event == "no_show" else "withdrew"


def closing(events: Sequence[Event]) -> Event | None:
    """The event after which the order is not to go out. A delivery outweighs a cancellation."""
    return next((event for name in _CLOSING for event in events if event.event == name), None)


def ends_of(attempts: Sequence[Attempt], events: Sequence[Event]) -> dict[Attempt, Event]:
    """For each attempt that has ended, the event that ended it."""
    closed = closing(events)
    ends: dict[Attempt, Event] = {}
    for event in events:
        is_work = event.event == "failed" and not (closed and closed.at <= event.at)
        is_work |= event is closed and event.event == "delivered"
        attempt = _whose(event, attempts, ends) if is_work else None
        if attempt and (attempt not in ends or event.event == "delivered"):
            ends[attempt] = event
    for attempt in attempts:
        left = attempt.dropped_out
        if left and closed and left.event == "withdrawn" and closed.at < left.at:
            left = None
        if end := left or (closed and closed._replace(event="cancelled")):
            ends.setdefault(attempt, end)
    return ends


def _whose(event: Event, attempts: Sequence[Attempt], ended: Collection[Attempt]) -> Attempt | None:
    """That of the driver whom it names, or else the one under way. A no-show did nothing."""
    attempts = sorted(attempts, key=lambda attempt: attempt.turn)
    named = [attempt for attempt in attempts if attempt.driver_id == event.driver_id]
    came = [a for a in attempts if not (a.dropped_out and a.dropped_out.event == "no_show")]
    if own := _last_begun(named, event.at):
        return own
    last = _last_begun(came, event.at)
    if event.event == "delivered":
        return named[0] if named else last or next(iter(came), None)
    has_left = last and last.dropped_out and last.dropped_out.at <= event.at
    if last and not has_left and last not in ended:
        return last
    # A driver may leave early. But a failure before any route is not theirs, unless it says so.
    if named:
        return named[0]
    # Whoever handed an order back has no part in it once it has been given to another.
    return last if last == _last_begun(attempts, event.at) else None


def _last_begun(attempts: Sequence[Attempt], at: datetime) -> Attempt | None:
    return next((attempt for attempt in reversed(attempts) if attempt.since <= at), None)
