"""This module adds entries for the orders and sign-ups that an older store has only in waves."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from dzwp_assets.ledger.database import AMONG, Ledger, Row
from dzwp_assets.ledger.entries import append
from dzwp_assets.ledger.orders import order_key
from dzwp_assets.ledger.routes import Route, find_attempts
from dzwp_assets.upgrades.old_store import OldStore
from dzwp_assets.upgrades.reused_ids import daily_id
from warehouse.sql.rows import Driver, Order, ZonePlan

# This stands for the files that the plans were made from. Once it is found gone, like any other
# file, the rows of waves that have not started are withdrawn, unless the inbox still has them.
_ORIGIN = "(stored plans)"
_OF_ORDER = (
    *("zone", "version", "lat", "lng", "size", "service_minutes", "placed_at"),
    *("earliest", "latest", "weight", "skills"),
)
_OF_DRIVER = (
    *("zone", "capacity", "signed_up_at", "bonus", "max_minutes"),
    *("max_weight", "skills", "available_from"),
)
_SENT_EARLIER = "an earlier wave has sent out an order with this id"


class MissingEntries:
    """This class adds the entries that the ledger lacks. It must be given the waves in order.

    Format 1 had no record, and format 2 could lose parts of its record.
    """

    def __init__(self, ledger: Ledger, old: OldStore, now: datetime) -> None:
        self._ledger, self._now = ledger, now
        self._has_record, self._daily_ids = old.has_record, old.daily_ids
        self._renamed: dict[str, Row] = {}
        self._starts: dict[str, datetime] = {}

    def add(self, wave: str, start: datetime, zones: Sequence[ZonePlan]) -> None:
        """Add an entry for each order and sign-up of a wave that the ledger does not have."""
        self._starts[wave] = start
        entries = []
        for order in (order for zone in zones for order in zone.orders):
            if (id_ := daily_id(order)) in self._daily_ids:
                self._renamed[id_] = self._of_order(order, id_, start)
            else:
                entries.append(self._of_order(order, order.order_id, start))
        self._add_new(entries)
        self._add_new([_of_driver(d, wave, start) for zone in zones for d in zone.drivers])

    def add_renamed(self) -> None:
        """After the last wave, add the orders that have a new id because they still wait."""
        self._add_new([entry for id_, entry in self._renamed.items() if id_ in self._daily_ids])

    def with_distinct_ids(self, route: Route, attempts: Sequence[Row]) -> Sequence[Row]:
        """Return a route's attempts, after renaming orders so that no two open ones share an id.

        Format 1 could send out two orders with one id. The id stays with the last that has left,
        and the other becomes the order WAVE/ID. Both keep their stop and their pay.
        """
        own = {attempt["order_id"]: attempt for attempt in attempts if not attempt["outcome"]}
        for other in find_attempts(
            self._ledger, f"a.order_id {AMONG} AND a.outcome IS NULL", [*own]
        ):
            if route.starts_at > self._now:
                # The next run takes it off its route, as the order has gone out.
                attempt = own[other.order_id]
                id_ = attempt["order_id"] = f"{route.wave}/{other.order_id}"
                entry = self._of_order(attempt["order"], id_, route.starts_at)
                self._append([entry | {"status": "withdrawn", "reason": _SENT_EARLIER}])
            else:
                id_, sql = f"{other.wave}/{other.order_id}", "SET order_id = ? WHERE attempt = ?"
                self._ledger.execute(f"UPDATE attempts {sql}", id_, other.attempt)
                self._append([self._of_order(other.order, id_, other.starts_at)])
        return attempts

    def _add_new(self, entries: Sequence[Row]) -> None:
        sql = f"SELECT {'key' if self._has_record else '*'} FROM entries WHERE key {AMONG}"
        stored = self._ledger.rows(f"{sql} ORDER BY entry", [entry["key"] for entry in entries])
        latest = {entry["key"]: entry for entry in stored}

        def is_new(entry: Row) -> bool:
            known = latest.get(entry["key"])
            return not known or not (self._has_record or entry.items() <= known.items())

        if new := list(filter(is_new, entries)):
            self._append(new)

    def _append(self, entries: Iterable[Row]) -> None:
        shared = {"status": "accepted", "file": _ORIGIN, "received_at": self._now}
        append(self._ledger, (shared | entry for entry in entries))
        listed = {"file": _ORIGIN, "counts": [], "faults": [], "notes": [], "units": []}
        self._ledger.insert("inbox_files", [listed], "file")

    def _of_order(self, order: Order, id_: str, start: datetime) -> Row:
        placed_for = {
            "wave": order.first_wave,
            "starts_at": self._starts.get(order.first_wave, start),
        }
        named = {"key": order_key(id_), "kind": "order", "id": id_, "pay": order.stated_pay}
        return named | placed_for | {name: getattr(order, name) for name in _OF_ORDER}


def _of_driver(driver: Driver, wave: str, start: datetime) -> Row:
    key = f"driver {int(start.timestamp())} {driver.driver_id}"
    named = {"key": key, "kind": "driver", "id": driver.driver_id, "wave": wave, "starts_at": start}
    return named | {name: getattr(driver, name) for name in _OF_DRIVER}
