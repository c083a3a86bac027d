"""This module appends entries, and settles the orders and sign-ups that they concern.

This is one short transaction. It only marks routes as stale; ``amend`` then changes them.
"""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import Any

import polars as pl

from dzwp_assets.dispatch.announcements import announce_orders
from dzwp_assets.dispatch.outcomes import drop_out_of, end_attempts, event_problems, state_of
from dzwp_assets.ledger.clock import advance_clock
from dzwp_assets.ledger.database import AMONG, Ledger, Row
from dzwp_assets.ledger.entries import DROP_OUTS, Event, append, origin, standing_events
from dzwp_assets.ledger.orders import OrderHistory, OrderState, load_histories, order_key
from dzwp_assets.ledger.plans import find_queue, locked_until
from dzwp_assets.ledger.routes import (
    Attempt,
    Itinerary,
    add_route,
    delete_attempts,
    find_routes,
    mark_new_details,
    save_attempts,
)
from dzwp_assets.sources.inbox.ingest.receiving import (
    InboxChanges,
    customers_of,
    judge_rows,
    read_inbox,
)
from dzwp_assets.sources.inbox.ingest.source import inbox_files
from dzwp_assets.workspace import Workspace
from warehouse.sql.schema import DETAILS

_BATCH = 2_000

_log = logging.getLogger("dzwp")


def receive(workspace: Workspace, now: datetime) -> None:
    """Record what is new in the inbox, and log each new note on how a file was read."""
    ledger = workspace.ledger
    with workspace.store.named_lock("inbox"):
        now = advance_clock(ledger, now)
        if changes := read_inbox(workspace, now):
            logged = {note for file in inbox_files(ledger) for note in file["notes"]}
            record_changes(ledger, changes, now)
            for note in (
                note for file in changes.files for note in file["notes"] if note not in logged
            ):
                _log.warning("%s", note)


def record_rows(workspace: Workspace, rows: pl.DataFrame, now: datetime) -> list[Row]:
    """Record the good rows among some that come from no file. Rejected rows are not stored.

    Return the rows, each with its ``key``, ``status``, ``reason`` and whether it ``is_new``.
    """
    with workspace.ledger.writing():
        return record_judged(workspace.ledger, *judge_rows(workspace, rows, now), now)


def record_judged(
    ledger: Ledger, rows: pl.DataFrame, entries: Sequence[Row], now: datetime
) -> list[Row]:
    """Record the result of ``judge_rows`` in this transaction, as ``record_rows`` does."""
    good = [entry | origin() | {"row": None} for entry in entries if entry["status"] != "rejected"]
    _record_with_details(ledger, good, customers_of(rows, now), now)
    new = {entry["key"] for entry in good}
    return [row | {"is_new": row["key"] in new} for row in rows.to_dicts()]


def record_changes(ledger: Ledger, changes: InboxChanges, now: datetime) -> None:
    """Record the inbox's new entries, its customers' details and its list of files."""
    with ledger.writing():
        _record_with_details(ledger, changes.entries, changes.customers, now)
        names = [file["file"] for file in changes.files]
        ledger.execute(f"DELETE FROM inbox_files WHERE file NOT {AMONG}", names)
        ledger.insert("inbox_files", changes.files, "file")


def record(ledger: Ledger, entries: Sequence[Mapping[str, Any]], now: datetime) -> list[int]:
    """Append entries and settle what they concern, in one transaction. Return their numbers."""
    with ledger.writing():
        numbers = append(ledger, entries)
        settle_subjects(ledger, entries, now)
    return numbers


def settle_subjects(ledger: Ledger, entries: Iterable[Mapping[str, Any]], now: datetime) -> None:
    """Settle the orders and the sign-ups that these entries are about."""
    orders, sign_ups = set(), defaultdict(set)
    for entry in entries:
        id_, start = entry["id"], entry.get("starts_at")
        is_event = entry["kind"] == "event" and entry["status"] == "accepted"
        if entry["key"] == order_key(id_) or (is_event and not start):
            orders.add(id_)
        elif id_ and start and (is_event or entry["kind"] == "driver"):
            sign_ups[start].add(id_)
    with ledger.writing():
        for start, drivers in sign_ups.items():
            orders.update(settle_sign_ups(ledger, start, drivers))
        sql = f"UPDATE attempts SET is_imported = 0 WHERE is_imported AND order_id {AMONG}"
        ledger.execute(sql, orders)
        settle_orders(ledger, orders, now)


def settle_orders(ledger: Ledger, order_ids: Collection[str], now: datetime) -> None:
    """End or reopen these orders' attempts as their events say, and store their states."""
    ids = sorted(order_ids)
    with ledger.writing():
        until = locked_until(ledger, now)
        for first in range(0, len(ids), _BATCH):
            histories = load_histories(ledger, ids[first : first + _BATCH])
            ended = [_with_attempts_ended(ledger, own, until) for own in histories]
            announce_orders(ledger, save_states(ledger, ended), now)


def save_states(
    ledger: Ledger, histories: Sequence[OrderHistory]
) -> list[tuple[OrderHistory, OrderState]]:
    """Store and return the state of each of these orders. Store the notices on their events too."""
    states = [(history, state_of(history)) for history in histories if history.versions]
    ledger.insert("orders", (state._asdict() for _, state in states), "order_id")
    problems = [problem for history in histories for problem in event_problems(history)]
    _save_notices(ledger, [history.order_id for history in histories], None, problems)
    return states


def settle_sign_ups(ledger: Ledger, start: datetime, driver_ids: Collection[str]) -> list[str]:
    """Store these drivers' sign-ups for a wave, with any drop-out.

    Return the orders of those whose drop-out has changed, which have to be settled again.
    """
    keys = [f"driver {int(start.timestamp())} {driver_id}" for driver_id in driver_ids]
    versions, events = defaultdict(list), defaultdict(list)
    for version in ledger.rows(f"SELECT * FROM entries WHERE key {AMONG} ORDER BY entry", keys):
        versions[version["id"]].append(version)
    for event in standing_events(ledger, driver_ids, start):
        events[event.id].append(event)
    sql = "SELECT driver_id, drop_out FROM sign_ups WHERE starts_at = ?"
    was = {row["driver_id"]: row["drop_out"] for row in ledger.rows(sql, start)}
    rows = [_sign_up(own, events[driver_id], start) for driver_id, own in versions.items()]
    ledger.insert("sign_ups", rows, "starts_at, driver_id")
    problems = [
        (event, problem)
        for driver_id, own in events.items()
        for event in own
        if (problem := _drop_out_problem(event, versions.get(driver_id, []), start))
    ]
    _save_notices(ledger, driver_ids, start, problems)
    changed = [row["driver_id"] for row in rows if row["drop_out"] != was.get(row["driver_id"])]
    theirs = f"SELECT route FROM routes WHERE starts_at = ? AND driver_id {AMONG}"
    return ledger.column(f"SELECT order_id FROM attempts WHERE route IN ({theirs})", start, changed)


def _record_with_details(
    ledger: Ledger, entries: Sequence[Row], customers: Sequence[Row], now: datetime
) -> None:
    moved = _moved_orders(ledger, entries)
    record(ledger, entries, now)
    mark_new_details(ledger, [*moved, *_save_customers(ledger, customers)])


def _sign_up(versions: Sequence[Row], events: Sequence[Event], start: datetime) -> Row:
    latest, times = versions[-1], _sign_up_times(versions)
    drop_out = drop_out_of(events, times[-1], start) if times else None
    return {
        "starts_at": start,
        "driver_id": latest["id"],
        "entry": latest["entry"],
        "capacity": latest["capacity"] if latest["status"] == "accepted" else None,
        "drop_out": drop_out and drop_out.entry,
    }


def _drop_out_problem(event: Event, versions: Sequence[Row], start: datetime) -> str | None:
    if not (times := _sign_up_times(versions)):
        return "no such driver has signed up for that wave"
    # After an earlier sign-up, the driver has simply dropped out and signed up again.
    if (
        event.event in DROP_OUTS
        and event.at < min(times)
        and not drop_out_of([event], times[-1], start)
    ):
        return "it is dated before the driver signed up, so they keep their place and their pay"
    return None


def _sign_up_times(versions: Sequence[Row]) -> list[datetime]:
    return [version["signed_up_at"] for version in versions if version["status"] == "accepted"]


def _with_attempts_ended(ledger: Ledger, history: OrderHistory, until: datetime) -> OrderHistory:
    ended = end_attempts(history, partial(_is_colleague, ledger), until)
    attempts = [_paid_to(ledger, attempt, driver_id) for attempt, driver_id in ended]
    if superseded := history.attempts[len(attempts) :]:
        delete_attempts(ledger, [attempt.attempt for attempt in superseded])
    if changed := [attempt for attempt in attempts if attempt not in history.attempts]:
        save_attempts(ledger, changed)
    return history._replace(attempts=attempts)


def _is_colleague(ledger: Ledger, driver_id: str, attempt: Attempt) -> bool:
    sql = "SELECT zone FROM queues WHERE starts_at = ? AND driver_id = ?"
    is_own = driver_id == attempt.driver_id
    return is_own or ledger.value(sql, attempt.starts_at, driver_id) == attempt.zone


def _paid_to(ledger: Ledger, attempt: Attempt, driver_id: str) -> Attempt:
    """Return the attempt as paid on this driver's route. Add a route if the driver has none."""
    if driver_id == attempt.paid_driver_id:
        return attempt
    if driver_id == attempt.driver_id:
        return attempt._replace(paid_route=attempt.route, paid_driver_id=driver_id)
    own = "starts_at = ? AND driver_id = ? AND zone = ?"
    routes = find_routes(ledger, own, attempt.starts_at, driver_id, attempt.zone)
    begun = [route for route in routes if attempt.at and route.since <= attempt.at] or routes[:1]
    if not (number := begun and begun[-1].route):
        [planned] = find_routes(ledger, "route = ?", attempt.route)
        driver = next(d for d in find_queue(ledger, attempt.starts_at) if d.driver_id == driver_id)
        times: Row = {"leaves_at": planned.leaves_at, "called_at": planned.driver.called_at}
        number = add_route(
            ledger,
            planned._replace(
                route=None,
                driver_id=driver_id,
                driver=driver._replace(selected=True, reason=None, **times),
                balance=0.0,
                itinerary=Itinerary(),
                first_itinerary=None,
                hand_over=None,
            ),
        )
    return attempt._replace(paid_route=number, paid_driver_id=driver_id)


def _save_notices(
    ledger: Ledger,
    ids: Collection[str],
    start: datetime | None,
    problems: Sequence[tuple[Event, str]],
) -> None:
    """Replace the notices about these orders or drivers. A dismissed notice stays dismissed."""
    ledger.execute(
        f"DELETE FROM event_notices WHERE id {AMONG} AND starts_at IS ? AND entry NOT {AMONG}",
        *(list(ids), start, [event.entry for event, _ in problems]),
    )
    rows = ({"entry": e.entry, "id": e.id, "starts_at": start, "problem": p} for e, p in problems)
    ledger.insert("event_notices", rows, "entry")


def _moved_orders(ledger: Ledger, entries: Sequence[Row]) -> list[str]:
    """Return the known orders to which these entries give another place."""
    good = (e for e in entries if (e["kind"], e["status"]) == ("order", "accepted"))
    places = {entry["id"]: (entry["lat"], entry["lng"]) for entry in good}
    sql = f"SELECT id, lat, lng FROM orders JOIN entries USING (entry) WHERE order_id {AMONG}"
    known = ledger.rows(sql, list(places))
    return [row["id"] for row in known if (row["lat"], row["lng"]) != places[row["id"]]]


def _save_customers(ledger: Ledger, customers: Sequence[Row]) -> list[str]:
    """Store the details that are new, changed or blanked, and return their orders' ids."""
    sql = f"SELECT * FROM customers WHERE order_id {AMONG}"
    stored = ledger.rows(sql, [customer["order_id"] for customer in customers])
    known = {(row["order_id"], row["day"]): row for row in stored}

    def has_changed(customer: Row) -> bool:
        old = known.get((customer["order_id"], customer["day"]), dict.fromkeys(DETAILS))
        return not old.get("erased") and any(customer[name] != old[name] for name in DETAILS)

    changed: list[Row] = [
        customer | {"erased": False} for customer in filter(has_changed, customers)
    ]
    ledger.insert("customers", changed, "order_id, day")
    return [customer["order_id"] for customer in changed]
