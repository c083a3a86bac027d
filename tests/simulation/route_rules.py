"""Rules 2, 3 and 5 say when a driver can leave, and how a route may change."""

from collections.abc import Iterator
from datetime import date
from itertools import combinations

from tests.simulation.evidence import Evidence
from tests.simulation.platform import CALL_WINDOW
from tests.simulation.warehouse_view import SLACK, Cells, Trip, WarehouseView


def trips_can_be_driven(evidence: Evidence) -> Iterator[str]:
    view = evidence.view
    for trip in view.trips:
        for stop, begins in zip(trip.stops, trip.services(), strict=True):
            if abs(stop["begins_at"] - begins) > SLACK:
                yield f"{trip} shows {stop['begins_at']} for what begins at {begins}"
        # What a driver did for a colleague is a fact, whatever their own limits were.
        if any(view.is_named(stop["order_id"], trip.driver_id) for stop in trip.reports):
            continue
        # A driver's row is that of their first trip.
        is_first = not trip.stops[0]["loads_at"]
        due_at = (is_first and trip.driver["available_from"]) or trip.start
        if trip.leaves_at + SLACK < max(trip.start, due_at):
            yield f"{trip} leaves before its driver can"
        forced, until = view.forced_limits(trip), trip.driver["available_until"]
        load = sum(stop["size"] for stop in trip.stops)
        if load > trip.driver["capacity"] and "capacity:" not in forced:
            yield f"{trip} is overloaded"
        if (
            until
            and trip.stops[-1]["leaves_at"] > until + SLACK
            and "available_until:" not in forced
        ):
            yield f"{trip} ends after its driver's shift"
        for stop in trip.stops:
            is_forced = f"window: order {stop['order_id']!r}" in forced
            if stop["latest"] and not is_forced and stop["begins_at"] > stop["latest"] + SLACK:
                yield f"{trip} misses the window of {stop['order_id']}"


def no_driver_is_on_two_trips(evidence: Evidence) -> Iterator[str]:
    for one, then in combinations(evidence.view.trips if evidence.is_current else (), 2):
        if one.driver_id != then.driver_id or then.reports:
            continue
        if "would miss their route" in evidence.view.forced_limits(one):
            continue
        arrives = one.reaches(then.depot)
        # A driver who can have reached the depot by now may have loaded, however late.
        is_new = evidence.since == evidence.now and evidence.newly_issued(then)
        if arrives > then.leaves_at + SLACK and (arrives > evidence.now or is_new):
            yield f"{one} ends at {arrives}, too late for {then} at {then.leaves_at}"


def drivers_are_told_of_changes(evidence: Evidence) -> Iterator[str]:
    before, view = evidence.before, evidence.view
    old_stops, stops = _stops(before), _stops(view)
    for key in sorted({*stops, *view.revisions, *before.revisions}):
        old, revisions = before.revisions.get(key, []), view.revisions.get(key, [])
        told = revisions[-1]["order_ids"] if revisions else []
        if told != [id_ for id_, _ in stops.get(key, [])]:
            yield f"{key} has the stops {stops.get(key)}, but its last revision has {told}"
        if evidence.was_locked(key[0]):
            if revisions[: len(old)] != old:
                yield f"{key} has lost or changed a revision"
            if revisions == old and old_stops.get(key) != stops.get(key):
                yield f"{key} has changed without a revision"


def locked_routes_change_only_by_entries(evidence: Evidence) -> Iterator[str]:
    before, view, touched = evidence.before, evidence.view, _orders_that_may_move(evidence)
    old_stops, stops = _stops(before), _stops(view)
    for key in sorted({*old_stops, *stops}):
        wave, was, is_now = key[0], old_stops.get(key, []), stops.get(key, [])
        if not evidence.was_locked(wave) or before.starts[wave] in evidence.forced:
            continue
        old_ids, ids = [id_ for id_, _ in was], [id_ for id_, _ in is_now]
        is_idle = not any(
            (row["wave"], row["zone"], row["status"])
            == (wave, view.drivers[key]["zone"], "planned")
            for row in before.base("zone_waves")
        )
        if is_idle and before.starts[wave] in evidence.named:
            continue  # A person may have a past day's zone planned, if it sent nobody out.
        if ({*old_ids} ^ {*ids}) - touched or (was != is_now and not touched & {*old_ids, *ids}):
            yield f"{key} went from {old_ids} to {ids}, which no entry accounts for"
        elif [i for i in old_ids if i in {*ids} - touched] != [
            i for i in ids if i in {*old_ids} - touched
        ]:
            yield f"{key} went from {old_ids} to {ids}, in another order"
        elif {*old_ids} & {*ids} - touched and not _departures(before, key) & _departures(
            view, key
        ):
            yield f"{key} had left, and now leaves at another time"


def no_route_is_issued_in_the_past(evidence: Evidence) -> Iterator[str]:
    for trip in evidence.view.trips:
        wave = trip.driver["wave"]
        if not (new := evidence.newly_issued(trip)):
            continue
        if evidence.had_trip(trip):
            yield from _added_stops_can_be_made(evidence, trip, new)
            continue
        is_over = date.fromisoformat(wave[:10]) < evidence.today
        may_be_past = is_over or evidence.before.starts.get(wave) != trip.start
        if trip.leaves_at + SLACK < evidence.since and not (
            may_be_past and trip.start in evidence.named
        ):
            yield f"{trip} was issued at {evidence.since} or later, to leave at {trip.leaves_at}"
        versions = evidence.view.versions("driver", trip.driver_id, trip.start)
        offered = max([trip.start, *filter(None, (row["available_from"] for row in versions))])
        is_forced = "call_minutes:" in evidence.view.forced_limits(trip)
        if (trip.driver["called_at"] or offered) >= offered + CALL_WINDOW and not is_forced:
            yield f"{trip} was issued hours after the time that its driver offered"


def _added_stops_can_be_made(evidence: Evidence, trip: Trip, new: list[str]) -> Iterator[str]:
    """Only a person gives an order to a driver who has left, and never for a time gone by."""
    moved = {move["id"] for move in evidence.view.moves if move["driver_id"] == trip.driver_id}
    for stop in (stop for stop in trip.stops if stop["order_id"] in new):
        if trip.leaves_at + SLACK < evidence.since and stop["order_id"] not in moved:
            yield f"{stop['order_id']} was put on {trip}, which had left"
        is_alone = len({row["key"] for row in evidence.new_entries}) == 1
        if is_alone and not trip.reports and stop["begins_at"] + SLACK < evidence.since:
            yield f"{stop['order_id']} was put on {trip} at {evidence.since}, after its time"


def _orders_that_may_move(evidence: Evidence) -> set[str]:
    """Return the orders that a new entry is about, directly or through one of their drivers."""
    before, view, ids = evidence.before, evidence.view, set(evidence.orders_with_news)
    for a in (*before.attempts, *view.attempts):
        # A person who names a past day has its drop-outs taken over after all.
        is_filled_in = a.outcome == "handed_back" and a.start in evidence.named
        is_forced = a.start in evidence.forced
        if is_filled_in or is_forced or evidence.has_driver_news(a.start, a.driver_id):
            ids.add(a.order_id)
    ids.update(_late_orders(evidence))
    for trip in before.trips:
        if any(_delays(view, other, trip) for other in view.trips):
            ids.update(trip.order_ids)
    return ids


def _late_orders(evidence: Evidence) -> Iterator[str]:
    """Yield the orders that came after their wave's cutoff, have no route, and may not wait."""
    before, view = evidence.before, evidence.view
    sent = {a.order_id for a in before.attempts if evidence.was_locked(a.wave)}
    for id_ in view.states.keys() - sent:
        row = view.versions("order", id_)[-1]
        is_late = row["received_at"] >= view.cutoffs.get(row["starts_at"], row["received_at"])
        if is_late and (row["latest"] or evidence.all_late_orders_join):
            yield id_


def _delays(view: WarehouseView, one: Trip, then: Trip) -> bool:
    """Say whether a trip, as it is now, keeps its driver from one that they had been given."""
    is_earlier = one.driver_id == then.driver_id and one.leaves_at <= then.leaves_at
    is_other = one.start != then.start or view.was_forced(one.start)
    return is_earlier and is_other and one.reaches(then.depot) > then.leaves_at


def _stops(view: WarehouseView) -> dict[tuple[str, str], list[tuple[str, str]]]:
    """Return each route's orders with their times to the minute, by wave and driver."""

    def as_told(stops: list[Cells]) -> list[tuple[str, str]]:
        in_order = sorted(stops, key=lambda stop: stop["stop"])
        return [(stop["order_id"], f"{stop['begins_at']:%d %H:%M}") for stop in in_order]

    return {key: as_told(own) for key, own in view.by("route_stops", "wave", "driver_id").items()}


def _departures(view: WarehouseView, key: tuple[str, str]) -> set[object]:
    return {t.leaves_at for t in view.trips if (t.driver["wave"], t.driver_id) == key}
