"""More of rule 1: an order goes where a move or a pin says, and is fetched from where it is."""

from collections.abc import Iterator

from tests.simulation.evidence import Evidence
from tests.simulation.warehouse_view import WORKED


def moves_are_made(evidence: Evidence) -> Iterator[str]:
    """Check a move that is all the news there is."""
    view, keys = evidence.view, {row["key"] for row in evidence.new_entries}
    for move in view.moves if evidence.is_current else ():
        if move["undo"] or keys != {move["key"]}:
            continue
        state = view.states[id_ := move["id"]]
        got = state["driver_id"] if state["wave"] == move["wave"] else None
        if got != move["driver_id"]:
            yield f"{id_} was moved to {move['driver_id']} in {move['wave']}, but is {state}"


def pinned_orders_go_with_their_drivers(evidence: Evidence) -> Iterator[str]:
    view = evidence.view
    for trip in view.trips:
        for stop in (
            stop for stop in trip.stops if stop["order_id"] in evidence.newly_issued(trip)
        ):
            is_forced = "pinned_driver:" in view.forced_limits(trip)
            if stop["pinned_driver"] not in (None, trip.driver_id) and not is_forced:
                yield f"{stop['order_id']} is pinned to {stop['pinned_driver']}, but is on {trip}"


def parcels_are_fetched_from_where_they_are(evidence: Evidence) -> Iterator[str]:
    view = evidence.view
    for trip in view.trips:
        if not (trip.hand_over and evidence.newly_issued(trip) == trip.order_ids):
            continue
        giver = trip.stops[0]["hand_over_from"]
        entries = (row for row in view.base("record") if row["event"] == "withdrawn")
        places = {(r["lat"], r["lng"]) for r in entries if r["id"] == giver}
        for own in evidence.before, view:
            done = (a for a in own.attempts if a.driver_id == giver and a.outcome in WORKED)
            orders = (own.orders[a.wave, a.order_id] for a in done if a.start == trip.start)
            places |= {(order["lat"], order["lng"]) for order in orders}
        if trip.hand_over not in places:
            yield f"{trip} fetches its parcels at {trip.hand_over}, where {giver} never was"
