"""The events that dzwp has been told of, from the inbox alone. None is ever taken back."""

from datetime import datetime

from tests.simulation.platform import Event, Order, Platform
from tests.simulation.shown import Route


class Heard:
    def __init__(self) -> None:
        self._sure: set[tuple[Event, datetime | None]] = set()  # with a driver's wave's start
        self._possible: set[tuple[Event, datetime | None]] = set()  # a killed run leaves doubt
        self._applied: set[tuple[Event, datetime | None]] = set()
        self.cancelled_by_row: set[str] = set()  # at any time

    def note_reading(self, platform: Platform, surely: bool) -> None:
        for event in (event for own in platform.events.values() for event in own):
            start = platform.wave_start(event.wave) if event.wave else None
            starts = {then for known, then in self._possible if known == event}
            if start or not event.wave:
                # New settings do not move an event that has been read.
                if not any(known == event for known, _ in self._sure):
                    self._possible.add((event, start))
                if surely and starts <= {start}:
                    self._sure.add((event, start))
        rows = (row for own in platform.files.values() for row in own if isinstance(row, Order))
        self.cancelled_by_row.update(row.order_id for row in rows if row.status)

    def note_planning(self) -> None:
        self._applied = set(self._sure)

    def of_order(self, order_id: str, status: str, surely: bool = True) -> list[Event]:
        events = (event for event, _ in (self._sure if surely else self._possible))
        return sorted(e for e in events if (e.order_id, e.status) == (order_id, status))

    def drop_out(self, route: Route) -> Event | None:
        """The first that the driver's sign-up does not undo."""
        signed_up = route.driver["signed_up_at"]
        own = (
            e for e, start in self._sure if (start, e.driver_id) == (route.start, route.driver_id)
        )
        standing = (event for event in own if not event.at < signed_up <= route.start)
        return min(standing, key=lambda event: (event.at, event.status), default=None)

    def news(self) -> tuple[set[str], set[tuple[datetime | None, str]]]:
        """The orders, and the drivers with their waves' starts, that new events may be about."""
        new = self._possible - self._applied
        orders = {event.order_id for event, start in new if not start} | self.cancelled_by_row
        return orders, {(start, event.driver_id) for event, start in new if start}
