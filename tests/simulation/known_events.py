"""This module checks the view ``events`` against the inbox, so that the rules can go by it."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta

from tests.simulation.platform import Event, Platform
from tests.simulation.warehouse_view import Cells, WarehouseView

_AHEAD = timedelta(minutes=5)


class KnownEvents:
    """The events that runs have read, or may have read before they were killed."""

    def __init__(self) -> None:
        self._starts: dict[Event, set[datetime | None]] = defaultdict(set)  # of a driver's wave
        self._sure: set[Event] = set()
        self._refused: set[Event] = set()
        self._perhaps_refused: set[Event] = set()
        self._undone: list[Cells] = []

    def note_reading(self, platform: Platform, now: datetime, surely: bool) -> None:
        """Note the events that lie in the inbox."""
        sent = (event for own in platform.events.values() for event in own)
        present = {event._replace(lat="", lng="") for event in sent}  # A place makes no new event.
        if surely:
            self._refused &= present  # One that is sent anew is judged anew.
        for event in present:
            start = platform.wave_start(event.wave) if event.wave else None
            if event in self._sure or event in self._refused:
                continue
            if event.at > now + _AHEAD:
                is_first = surely and event not in self._starts and (start or not event.wave)
                (self._refused if is_first else self._perhaps_refused).add(event)
            elif start or not event.wave:
                self._starts[event].add(start)
                if surely and event not in self._perhaps_refused:
                    self._sure.add(event)

    def note_undo(self, row: Cells) -> None:
        """Note that a dispatcher has undone this row of the view."""
        self._undone.append(row)

    def faults(self, view: WarehouseView, is_current: bool) -> Iterator[str]:
        """Yield each event that stands though it should not, or is missing from a current view."""
        for row in view.events:
            sources = [event for event in self._starts if self._is_row_of(event, row)]
            drivers, tips = {e.driver_id for e in sources}, {float(e.tip) for e in sources if e.tip}
            if not sources or (row["driver_id"] or "") not in drivers:
                yield f"the event {row} was never validly reported"
            if row["tip"] not in {None, *tips}:
                yield f"the event {row} has a tip that nobody gave"
            # A row that names another driver or tip than the undone one is a new report.
            is_only = len({event for event in sources if event.driver_id or event.tip}) < 2
            if is_current and is_only and _content(row) in map(_content, self._undone):
                yield f"the event {row} stands although it was undone"
        for event in self._sure if is_current else ():
            rows = [row for row in view.events if self._is_row_of(event, row)]
            if any(self._is_row_of(event, row) for row in self._undone):
                continue
            if not rows:
                yield f"{event} is lost"
            elif event.driver_id and not any(row["driver_id"] for row in rows):
                yield f"{event} has lost its driver"

    def _is_row_of(self, event: Event, row: Cells) -> bool:
        subject = event.order_id or event.driver_id, event.status, event.at
        is_same = subject == (row["id"], row["event"], row["at"])
        return is_same and row["starts_at"] in self._starts[event]


def _content(row: Cells) -> list[object]:
    return [row[name] for name in ("id", "event", "at", "starts_at", "driver_id", "tip")]
