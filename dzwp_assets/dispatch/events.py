"""What events say of each time that an order was given to a driver. Their own times decide."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

import polars as pl

from dzwp_assets.sources.inbox.source import RecordSource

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
    def __init__(self, source: RecordSource) -> None:
        self._record, events = source.record, source.events
        self.of_orders = events.filter(pl.col("starts_at").is_null())
        self._of_drivers = events.drop_nulls("starts_at")
        closing = self.of_orders.filter(pl.col("event").is_in(_CLOSING))
        self.closed = closing.group_by(order_id="id").agg(closed_at=pl.col("at").min())

    def concerned(self, orders: pl.DataFrame) -> pl.DataFrame:
        """The rows whose ``order_id`` has an event."""
        return orders.filter(pl.col("order_id").is_in(self.of_orders["id"].implode()))

    def by_order(self, order_ids: Collection[str]) -> dict[str, list[Event]]:
        found = defaultdict(list)
        wanted = pl.Series(list(order_ids), dtype=pl.String).implode()
        own = self.of_orders.filter(pl.col("id").is_in(wanted)).sort("at", "event")
        own = own.drop("starts_at").hstack(self._record.whole(own)["driver_id", "remark"])
        for event in map(Event._make, own.iter_rows()):
            found[event.id].append(event)
        return found

    def drop_outs(self, start: datetime, signed_up: Mapping[str, datetime]) -> dict[str, Event]:
        """By driver, the first. Whoever withdraws before the start may sign up again."""
        own = self._of_drivers.filter(starts_at=start).sort("at", "event", descending=True)
        events = (Event(*row) for row in own.drop("starts_at").iter_rows())
        return {
            event.id: event
            for event in events
            if event.id in signed_up and not event.at < signed_up[event.id] <= start
        }

    def last_entries(self, sent: pl.DataFrame) -> dict[datetime, int]:
        """By wave, its latest event. ``sent`` has the ``starts_at`` that each order went out."""
        of_orders = self.of_orders.select("entry", order_id="id").join(sent, "order_id")
        both = pl.concat(rows["starts_at", "entry"] for rows in (of_orders, self._of_drivers))
        return dict(both.group_by("starts_at").max().rows())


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
