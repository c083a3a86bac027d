"""This module reads a table of events, which report on orders and on drivers."""

from datetime import datetime
from functools import cache
from typing import Any

import numpy as np

from dzwp_assets.sources.inbox.formats.sheets import Cell, as_text, is_blank
from dzwp_assets.sources.inbox.parse.cells import CellError, CellReader
from dzwp_assets.sources.inbox.parse.ids import clean_id
from dzwp_assets.sources.inbox.parse.statuses import is_cancelled, is_skipped
from dzwp_assets.sources.inbox.parse.table import Table
from dzwp_assets.sources.inbox.parse.times import TIME_ONLY
from dzwp_assets.sources.inbox.parse.units import plain
from dzwp_assets.sources.inbox.parse.waves import time_rows
from dzwp_assets.sources.inbox.parse.zones import Causes
from dzwp_assets.sources.inbox.rules import Rules
from solver.model.geometry import great_circle_km

OF_ORDERS = ("delivered", "failed", "cancelled")
_ANSWERS = ("accepted", "started")
OF_DRIVERS = ("no_show", "withdrawn", *_ANSWERS)
_SPELLINGS = {
    "delivered": "completed complete success successful",
    "failed": "failure attempted undelivered not_delivered failed_attempt delivery_failed",
    "no_show": "absent",
    "withdrawn": "withdrew withdraw withdrawal dropped_out",
}
_EVENTS = {plain(s): name for name, more in _SPELLINGS.items() for s in (name, *more.split())}
_COLUMNS = (
    *("order_id", "driver_id", "status", "at", "reason", "wave", "date", "tip"),
    *("lat", "lng"),
)


def read_events(table: Table, rules: Rules) -> tuple[dict[str, list[Any]], Causes]:
    """Return a table's events as some columns of ``ROWS``, and the faults of its rows."""
    reader, blanks = CellReader(table, rules), [""] * len(table.rows)
    waves, wave_causes = time_rows(table, reader, rules.calendar)
    no_wave, read = dict(wave_causes), _EventReader(reader, rules)
    events: list[dict[str, Any]] = []
    causes: Causes = []
    for n, cells in enumerate(zip(*(table.cells.get(c, blanks) for c in _COLUMNS), strict=True)):
        event: dict[str, Any] = {"id": None, "event": None}
        events.append(event)
        try:
            read.into(event, dict(zip(_COLUMNS, cells, strict=True)))
        except CellError as error:
            causes.append((n, str(error)))
        if event["event"] in OF_DRIVERS and n in no_wave:
            causes.append((n, no_wave[n]))
        elif (wave := waves[n]) and event["event"] in OF_DRIVERS:
            event.update(wave=wave.key, starts_at=wave.starts_at)
        elif wave:
            event["day"] = wave.key[:10]
    names = {name for event in events for name in event}
    return {name: [event.get(name) for event in events] for name in names}, causes


class _EventReader:
    def __init__(self, reader: CellReader, rules: Rules) -> None:
        self._reader, self._rules = reader, rules
        self._moment = cache(self._read_moment)

    def into(self, event: dict[str, Any], cells: dict[str, Cell]) -> None:
        """Parse a row's cells into ``event``.

        The fields that were read before a fault stay set, so that its message can name the order or
        driver.
        """
        order, driver = self._id(cells, "order_id"), self._id(cells, "driver_id")
        event["id"], status = order or driver, cells["status"]
        name = _EVENTS.get(plain(status))
        if name is None and is_cancelled(status):
            name = "cancelled" if order else "withdrawn"
        if name is None and is_skipped(status, self._rules.settings):
            event["status"] = "withdrawn"
            return
        # A platform's own log may use these words of orders.
        if name is None and plain(status) in _ANSWERS and not order:
            name = plain(status)
        if name is None:
            raise CellError(
                f"status {as_text(status)!r:.60} is not one of {', '.join(OF_ORDERS + OF_DRIVERS)};"
                f" to pass it over, {self._rules.remedy('skip_statuses')}"
            )
        column, subject = ("order_id", order) if name in OF_ORDERS else ("driver_id", driver)
        if subject is None:
            raise CellError(f"{column} is missing")
        event.update(id=subject, event=name, driver_id=driver)
        remark = cells["reason"]
        event["remark"] = None if is_blank(remark) else clean_id(as_text(remark))[:200]
        event["at"] = self._moment(cells["at"], cells["date"] or cells["wave"])
        if name in OF_ORDERS and cells["date"]:
            day = self._moment("12:00", cells["date"])
            event["day"] = str(day.astimezone(self._rules.timezone).date())
        if not is_blank(cells["tip"]):
            event["tip"] = self._tip(cells["tip"], name)
        if name == "withdrawn" and not (is_blank(cells["lat"]) and is_blank(cells["lng"])):
            event["lat"], event["lng"] = self._place(cells)

    def _place(self, cells: dict[str, Cell]) -> tuple[float, float]:
        """Read where a driver has withdrawn. Another will be sent there, so it must be near."""
        label = f"the place {as_text(cells['lat'])!r:.30}, {as_text(cells['lng'])!r:.30}"
        try:
            lat, lng = (self._reader.number(cells[axis], axis) for axis in ("lat", "lng"))
        except CellError as error:
            raise CellError(f"{label} {error}") from None
        depots = np.array([zone.depot for zone in self._rules.zones]).reshape(-1, 2)
        km = min(great_circle_km(np.array([(lat, lng)]), depots).flat, default=0.0)
        if abs(lat) > 90 or km > self._rules.settings.max_km:
            raise CellError(
                f"{label} is {km:,.0f} km from any depot; correct it, or leave it blank"
            )
        return lat, lng

    def _tip(self, cell: Cell, event: str) -> float | None:
        try:
            if (tip := self._reader.number(cell, "tip")) and event != "delivered":
                raise CellError("goes with the status delivered only")
        except CellError as error:
            raise CellError(f"tip {as_text(cell)!r:.60} {error}") from None
        return tip if event == "delivered" else None

    def _id(self, cells: dict[str, Cell], column: str) -> str | None:
        try:
            return None if cells[column] == "" else self._reader.id(cells[column])
        except CellError as error:
            raise CellError(f"{column} {as_text(cells[column])!r:.60} {error}") from None

    def _read_moment(self, at: Cell, day: Cell) -> datetime:
        if is_blank(at):
            raise CellError("at is missing")
        text = as_text(at)
        try:
            if TIME_ONLY.fullmatch(text) and not is_blank(day):
                self._reader.refuse_doubtful_order(on := self._reader.written(as_text(day), "date"))
                text = f"{on[0].moment.date()} {text}"
            return self._reader.moment(text, "at")
        except CellError as error:
            raise CellError(f"at {text!r:.60} {error}") from None
