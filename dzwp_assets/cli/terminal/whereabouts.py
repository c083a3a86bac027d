"""This module describes an order's state and history, for `dzwp where`."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import warehouse
from dzwp_assets.exports.text.entries import entry_in_words, local_time, origin_in_words
from dzwp_assets.ledger.clock import utc_now
from dzwp_assets.ledger.database import AMONG, Row
from dzwp_assets.ledger.entries import IS_UNDONE, Decision
from dzwp_assets.ledger.orders import OrderHistory, OrderState, find_state, load_histories
from dzwp_assets.ledger.pay import find_pay
from dzwp_assets.ledger.routes import find_revisions, find_routes
from dzwp_assets.sources.inbox.parse.ids import clean_id
from dzwp_assets.workspace import Workspace

_DAILY_IDS = 3  # A daily number finds the orders of this many days.
_DAYS = "SELECT DISTINCT substr(wave, 1, 10) FROM plans WHERE scenario = 'base'"
_EVENTS = f"""
SELECT e.*, problem, {IS_UNDONE} AS undone FROM entries e INDEXED BY events_by_subject
LEFT JOIN event_notices USING (entry)
WHERE kind = 'event' AND e.id = ? AND e.starts_at IS ? AND status = 'accepted'
"""
_MOVES = f"""
SELECT *, NULL AS problem, {IS_UNDONE} AS undone FROM entries e INDEXED BY moves
WHERE event = '{Decision.MOVE}' AND id = ?
"""
_OF_ORDER = "starts_at = ? AND driver_id = ? AND order_id = ?"
_SIMULATED = """
SELECT s.*, stop, begins_at FROM order_states s
LEFT JOIN (FROM route_stops WHERE scenario = 'base') USING (order_id, wave) WHERE order_id = ?
"""

# A line has its time, its rank among the lines of that time, and its text.
HistoryLine = tuple[datetime, int, str]


def whereabouts(workspace: Workspace, order_id: str) -> list[str]:
    """Return the lines that describe an order. An unknown order has no lines."""
    ledger, order_id = workspace.ledger, clean_id(order_id)
    if not workspace.is_live:
        found = warehouse.query(_SIMULATED, [order_id], workspace=workspace.root).to_dicts()
        return [line for row in found for line in _heading(workspace, row, row)]
    with ledger.reading():
        today = workspace.settings.calendar.day_of(utc_now())
        ahead = range(workspace.settings.calendar.days_ahead + 1)
        days = {*ledger.column(_DAYS), *(str(today + timedelta(n)) for n in ahead)}
        sql = f"SELECT order_id FROM orders WHERE order_id {AMONG} ORDER BY 1 DESC LIMIT ?"
        ids = ledger.column(sql, [order_id, *(f"{day}/{order_id}" for day in days)], _DAILY_IDS)
        histories = reversed(load_histories(ledger, ids))
        return [line for history in histories for line in _order_lines(workspace, history)]


def _order_lines(workspace: Workspace, history: OrderHistory) -> Iterator[str]:
    state, version = find_state(workspace.ledger, history.order_id), history.versions[-1]
    assert state
    yield from _heading(workspace, state._asdict(), _stop(workspace, history, state))
    if waits := [d for d in history.deferrals if d.order.status == "postponed"]:
        more = f" and {len(waits) - 1} more" if waits[1:] else ""
        yield f"  Postponed in {waits[0].wave}{more}: {waits[0].order.reason}"
    if version["row"]:
        received = local_time(workspace, version["received_at"])
        yield f"  From {origin_in_words(version)}, as of {received}"
    yield "  History:"
    lines = [*_versions(history), *_route_lines(workspace, history), *_events(workspace, history)]
    for at, _, what in sorted(lines, key=lambda line: line[:2]):
        yield f"    {local_time(workspace, at)}  {what}"


def _heading(workspace: Workspace, state: Row, stop: Row | None) -> Iterator[str]:
    reason = f": {state['reason']}" if state["reason"] else ""
    yield f"Order {state['order_id']} is {state['state']}{reason}"
    if place := [f"{name} {state[name]}" for name in ("zone", "wave") if state[name]]:
        yield "  In " + ", ".join(place)
    if stop and stop["stop"]:
        due = local_time(workspace, stop["begins_at"])
        yield f"  Stop {stop['stop']} of driver {state['driver_id']}, at about {due}"


def _stop(workspace: Workspace, history: OrderHistory, state: OrderState) -> Row | None:
    own = "starts_at = ? AND driver_id = ?"
    routes = find_routes(workspace.ledger, own, state.wave_starts_at, state.driver_id)
    stops = enumerate((stop for route in routes for stop in route.itinerary.stops), 1)
    found = [s._asdict() | {"stop": n} for n, s in stops if s.order_id == history.order_id]
    return found[-1] if found else None


def _versions(history: OrderHistory) -> Iterator[HistoryLine]:
    for place, version in enumerate(history.versions):
        what = f"{version['status']}: {version['reason']}"
        if version["status"] == "accepted":
            tip = f", with a tip of {version['tip']:,.15g}" if version["tip"] else ""
            what = f"{'changed' if place else 'received'}, for wave {version['wave']}{tip}"
        yield (
            version["received_at"],
            0,
            f"Entry {version['entry']}: {what} ({origin_in_words(version)})",
        )


def _events(workspace: Workspace, history: OrderHistory) -> Iterator[HistoryLine]:
    """Yield the order's events and moves, its drivers' events, and the undoing of any."""
    ledger = workspace.ledger
    subjects = {(history.order_id, None), *((a.driver_id, a.starts_at) for a in history.attempts)}
    events = [event for subject in subjects for event in ledger.rows(_EVENTS, *subject)]
    events += ledger.rows(_MOVES, history.order_id)
    for event in sorted(events, key=lambda event: event["entry"]):
        notes = ["undone since"] * event["undone"] + [event["problem"]] * bool(event["problem"])
        what = "; ".join([entry_in_words(workspace, event), *notes])
        yield event["received_at"], 1, f"Entry {event['entry']}: {what} ({origin_in_words(event)})"
    undo_keys = {f"{Decision.UNDO} {event['key']}" for event in events}
    for undo in ledger.rows(f"SELECT * FROM entries WHERE key {AMONG} ORDER BY entry", undo_keys):
        why = f": {undo['remark']}" if undo["remark"] else ""
        what = f"undoes entry {undo['target']}{why}"
        yield undo["received_at"], 1, f"Entry {undo['entry']}: {what} ({origin_in_words(undo)})"


def _route_lines(workspace: Workspace, history: OrderHistory) -> Iterator[HistoryLine]:
    """Yield each revision that gave the order to a driver, moved it or took it off, and its pay."""
    ledger, order_id = workspace.ledger, history.order_id
    had = "number IN (SELECT number FROM revision_stops WHERE order_id = ?)"
    routes = {(r["starts_at"], r["driver_id"]) for r in find_revisions(ledger, had, order_id)}
    for route in sorted(routes):
        was = None
        for revision in find_revisions(ledger, "starts_at = ? AND driver_id = ?", *route):
            stop = next((s for s in revision["stops"] if s["order_id"] == order_id), None)
            what = f"off the route of driver {route[1]}"
            if stop:
                due = local_time(workspace, stop["begins_at"])
                what = f"stop {stop['stop']} of driver {route[1]}, at about {due}"
            if what != was and (stop or was):
                name = f"Wave {revision['wave']}, revision {revision['revision']}"
                yield revision["issued_at"] or route[0], 3 if stop else 2, f"{name}: {what}"
                was = what
        yield from _pay_lines(find_pay(ledger, _OF_ORDER, *route, order_id))


def _pay_lines(entries: list[Row]) -> Iterator[HistoryLine]:
    """Yield what a driver was paid for the order's outcome, and any correction of closed pay."""
    for entry in entries:
        if entry["is_late"] or entry["basis"] == "outcome":
            how = "taken back" if entry["reverses"] is not None else "booked"
            amount = f"{entry['amount']:+,} for {entry['driver_id']}"
            what = f"Pay {how}: {amount} ({entry['item']}), on the statement of {entry['day']}"
            yield entry["booked_at"], 4, what
