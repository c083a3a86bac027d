"""This module loads each order's history, and the state that was settled from that history."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from pydantic import TypeAdapter

from dzwp_assets.ledger.database import AMONG, Ledger, Row
from dzwp_assets.ledger.entries import Event, standing_events
from dzwp_assets.ledger.plans import Deferral, find_deferrals
from dzwp_assets.ledger.routes import Attempt, find_attempts

NOT_PLANNED_YET = "it has not been planned yet"
ROW_TAKEN_OUT = "its row was taken out of the inbox"


class State(StrEnum):
    """This enum lists the states that an order can be in."""

    WAITING = "waiting"
    PLANNED = "planned"
    DELIVERED = "delivered"
    FAILED = "failed"
    UNDELIVERABLE = "undeliverable"
    REJECTED = "rejected"
    WITHDRAWN = "withdrawn"
    CANCELLED = "cancelled"


class OrderState(NamedTuple):
    """An order's state is its row of the table ``orders``, which the schema describes."""

    order_id: str
    entry: int
    first_entry: int
    starts_at: datetime | None
    state: State
    reason: str | None
    zone: str | None
    wave: str | None
    wave_starts_at: datetime | None
    driver_id: str | None
    changed_too_late: bool
    closed_at: datetime | None


class OrderHistory(NamedTuple):
    """An order's history is all that the ledger holds about it. Each list is in time order."""

    order_id: str
    versions: list[Row]  # the entries of its row; none, if only events have named it
    events: list[Event]
    attempts: list[Attempt]
    deferrals: list[Deferral]


_STATE = TypeAdapter(OrderState)


def order_key(order_id: str) -> str:
    """Return the key of the entries that are versions of an order."""
    return f"order {order_id}"


def load_histories(ledger: Ledger, order_ids: Collection[str]) -> list[OrderHistory]:
    """Return the history of each of these orders, in the order of their ids."""
    ids = sorted(order_ids)
    versions, events, attempts, deferrals = (defaultdict(list) for _ in range(4))
    with ledger.reading():
        sql = f"SELECT * FROM entries WHERE key {AMONG} ORDER BY entry"
        for version in ledger.rows(sql, [*map(order_key, ids)]):
            versions[version["id"]].append(version)
        for event in standing_events(ledger, ids):
            events[event.id].append(event)
        for attempt in find_attempts(ledger, f"a.order_id {AMONG}", ids):
            attempts[attempt.order_id].append(attempt)
        for deferral in find_deferrals(ledger, f"order_id {AMONG}", ids):
            deferrals[deferral.order.order_id].append(deferral)
    return [OrderHistory(i, versions[i], events[i], attempts[i], deferrals[i]) for i in ids]


def find_state(ledger: Ledger, order_id: str) -> OrderState | None:
    """Return an order's state, or None if no such order has been received."""
    rows = ledger.rows("SELECT * FROM orders WHERE order_id = ?", order_id)
    return _STATE.validate_python(rows[0]) if rows else None
