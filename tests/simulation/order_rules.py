"""Rule 1: every order ever received has exactly one state, and at most one open attempt."""

from collections import Counter
from collections.abc import Iterator

from tests.simulation.evidence import Evidence
from tests.simulation.platform import MAX_ATTEMPTS
from tests.simulation.warehouse_view import SLACK, WarehouseView

_LIVE = (None, "delivered")
_STATES: dict[str, set[str | None]] = {
    "unknown": {None},
    "good": {"waiting", "planned", "undeliverable"},
    "rejected": {"rejected"},
    "withdrawn": {"withdrawn"},
    "cancelled": {"cancelled"},
}


def each_order_has_one_state(evidence: Evidence) -> Iterator[str]:
    view = evidence.view
    states = Counter(row["order_id"] for row in view.base("order_states"))
    yield from (f"{id_} has {n} states" for id_, n in states.items() if n > 1)
    yield from (f"{id_} was never sent" for id_ in states.keys() - evidence.rows.keys())
    rows = Counter((row["order_id"], row["wave"]) for row in view.base("orders"))
    yield from (f"{place} has {n} rows" for place, n in rows.items() if n > 1)
    for id_, row in view.states.items():
        if row["state"] not in ("planned", "delivered") and not row["reason"]:
            yield f"{id_} is {row['state']} with no reason"


def states_match_attempts(evidence: Evidence) -> Iterator[str]:
    view = evidence.view
    for id_, row in view.states.items():
        attempts = [attempt for attempt in view.attempts if attempt.order_id == id_]
        live = [(a.outcome, a.wave, a.driver_id) for a in attempts if a.outcome in _LIVE]
        is_carried = row["state"] == "planned" or (row["state"] == "delivered" and row["driver_id"])
        outcome = None if row["state"] == "planned" else "delivered"
        if live != ([(outcome, row["wave"], row["driver_id"])] if is_carried else []):
            yield f"{id_} is {row['state']} with {row['driver_id']}, but has {attempts}"
        failures = [attempt.at for attempt in attempts if attempt.outcome == "failed"]
        if Counter(failures) - Counter(event["at"] for event in view.events_of(id_, "failed")):
            yield f"{id_} has failures that nobody reported: {attempts}"
        if row["state"] == "failed" and len(failures) < MAX_ATTEMPTS:
            yield f"{id_} was given up after {attempts}"
        if row["state"] == "waiting" and len(failures) >= MAX_ATTEMPTS:
            yield f"{id_} still waits after {attempts}"


def states_follow_rows_and_events(evidence: Evidence) -> Iterator[str]:
    view = evidence.view
    for id_, possible in evidence.rows.items() if evidence.is_current else ():
        row = view.states.get(id_, {"state": None})
        state = row["state"]
        ends = [end for end in ("delivered", "cancelled") if view.events_of(id_, end)]
        if state and ends:
            if state != ends[0]:
                yield f"{id_} was {ends[0]}, but is {state}"
            continue
        if state == "delivered":
            yield f"{id_} is delivered, though no event says so"
        if any(expected.status == "any" for expected in possible):
            continue
        # A failure that names its driver shows that they left, even before the wave's start.
        has_left = state == "failed" or (
            state == "planned" and not evidence.is_open(view.starts[row["wave"]])
        )
        if has_left and not all(expected.status == "cancelled" for expected in possible):
            continue  # Any change of its row came too late.
        fitting = [expected for expected in possible if state in _STATES[expected.status]]
        if state == "planned":
            start = view.starts[row["wave"]]
            fitting = [e for e in fitting if e.starts_at and e.starts_at <= start]
        if state == "undeliverable":
            largest = _largest_vehicle(view)
            fitting = [e for e in fitting if e.row and (int(e.row.size) > largest or e.row.latest)]
        if not fitting:
            yield f"{id_} should be one of {possible}, but is {row}"


def events_end_attempts(evidence: Evidence) -> Iterator[str]:
    view = evidence.view
    counted = {(a.order_id, a.at) for a in view.attempts if a.outcome == "failed"}
    for trip in view.trips:
        for id_ in (stop["order_id"] for stop in trip.stops if not stop["outcome"]):
            if view.drop_out(trip.start, trip.driver_id):
                yield f"{id_} is still on {trip}, whose driver has dropped out"
            for event in view.events_of(id_, "failed"):
                is_theirs = event["driver_id"] in (None, trip.driver_id)
                if (
                    is_theirs
                    and event["at"] >= trip.leaves_at
                    and (id_, event["at"]) not in counted
                ):
                    yield f"{id_} has failed, but is still open on {trip}"


def retries_wait_for_the_parcel(evidence: Evidence) -> Iterator[str]:
    trips = evidence.view.trips
    for trip in trips if evidence.is_current else ():
        # News that comes once an order has left again cannot hold it back.
        is_open = evidence.is_open(trip.start)
        is_new = evidence.since == evidence.now <= trip.leaves_at
        for id_ in trip.order_ids if is_open else evidence.newly_issued(trip) if is_new else ():
            failed_on = [
                other
                for other in trips
                if other.start < trip.start
                and any((s["order_id"], s["outcome"]) == (id_, "failed") for s in other.stops)
            ]
            if len(failed_on) >= MAX_ATTEMPTS:
                yield f"{id_} goes out on {trip} after its last attempt"
            for other in failed_on:
                if other.reaches(other.depot) > trip.leaves_at + SLACK:
                    yield f"{id_} leaves on {trip} before it is back from {other}"


def _largest_vehicle(view: WarehouseView) -> float:
    latest = {row["key"]: row for row in view.base("record") if row["kind"] == "driver"}
    return max((r["capacity"] for r in latest.values() if r["status"] == "accepted"), default=0)
