"""This module adds webhooks to the outbox, in the transaction of the change that they report."""

from collections.abc import Sequence
from datetime import datetime

from dzwp_assets.ledger.database import Ledger, Row
from dzwp_assets.ledger.orders import NOT_PLANNED_YET, OrderHistory, OrderState, State
from dzwp_assets.ledger.outbox import add_message, find_webhook
from dzwp_assets.ledger.routes import TakeOver
from warehouse.sql.rows import Outcome, RouteStop

_OF_REVISION = {"new": "route.issued", "changed": "route.changed", "removed": "route.removed"}
_OF_STATE = {
    State.PLANNED: "order.planned",
    State.DELIVERED: "order.delivered",
    State.FAILED: "order.failed",
    State.CANCELLED: "order.cancelled",
    State.WITHDRAWN: "order.cancelled",
    State.WAITING: "order.unserved",
    State.UNDELIVERABLE: "order.unserved",
}


def announce_route(
    ledger: Ledger, revision: Row, stops: Sequence[RouteStop], now: datetime
) -> None:
    """Add the webhook for a new revision of a driver's route, if webhooks are set up."""
    if find_webhook(ledger):
        data = {name: revision[name] for name in ("driver_id", "wave", "zone", "revision", "km")}
        data["leaves_at"] = revision["leaves_at"] and _text(revision["leaves_at"])
        data["stops"] = [{"order_id": s.order_id, "expected_at": _text(s.begins_at)} for s in stops]
        add_message(ledger, _OF_REVISION[revision["change"]], revision["driver_id"], data, now)


def announce_orders(
    ledger: Ledger, settled: Sequence[tuple[OrderHistory, OrderState]], now: datetime
) -> None:
    """Add a webhook for each order's state, unless the order is rejected or awaits a plan."""
    for history, state in settled if find_webhook(ledger) else ():
        last = history.attempts[-1] if history.attempts else None
        is_open = state.reason == NOT_PLANNED_YET or (last and last.take_over is TakeOver.WANTED)
        if state.state is State.REJECTED or (state.state is State.WAITING and is_open):
            continue
        has_failed = last and last.outcome is Outcome.FAILED and last.reason == state.reason
        fields = "order_id", "state", "reason", "wave", "zone", "driver_id"
        data = {name: getattr(state, name) for name in fields}
        type_ = _OF_STATE[State.FAILED if has_failed else state.state]
        add_message(ledger, type_, state.order_id, data, now)


def _text(moment: datetime) -> str:
    return moment.isoformat(timespec="seconds")
