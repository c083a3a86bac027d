"""Rule 6: drivers are called first come, first served, and each who is passed over has a reason."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import combinations

from tests.simulation.evidence import Evidence
from tests.simulation.platform import CALL_WINDOW
from tests.simulation.warehouse_view import Attempt, Cells, WarehouseView

_NO_EXCUSE = ("not needed", "nobody was called")  # for calling someone who is further back
_AMPLE_TIME = timedelta(hours=1)  # to reach any stop from its depot


def drivers_are_called_in_turn(evidence: Evidence) -> Iterator[str]:
    view = evidence.view
    by_hand = {(move["wave"], move["driver_id"]) for move in view.moves}
    called = {
        (trip.driver["wave"], trip.driver_id)
        for trip in view.trips
        if evidence.newly_issued(trip)
        and (trip.driver["wave"], trip.driver_id) not in by_hand
        and not any(stop["pinned_driver"] == trip.driver_id for stop in trip.stops)
        and not evidence.had_trip(trip)
    }
    for (wave, _), drivers in view.by("drivers", "wave", "zone").items():
        queue = sorted(drivers, key=lambda row: (row["signed_up_at"], row["driver_id"]))
        for row in queue:
            if not (row["selected"] or row["reason"]):
                yield f"{row['driver_id']} is not called in {wave}, and has no reason"
        for ahead, behind in combinations(queue, 2):
            is_passed_over = not ahead["selected"] and (wave, behind["driver_id"]) in called
            if is_passed_over and (ahead["reason"] or "not needed").startswith(_NO_EXCUSE):
                yield (
                    f"{behind['driver_id']} is called in {wave}, "
                    f"while {ahead['driver_id']} is passed over with no reason"
                )


def no_shows_are_passed_over(evidence: Evidence) -> Iterator[str]:
    view = evidence.view
    for trip in view.trips if evidence.is_current else ():
        is_new = evidence.since == evidence.now <= trip.start and evidence.newly_issued(trip)
        if (evidence.is_open(trip.start) or is_new) and not trip.reports:
            for event in _no_shows_earlier_that_day(view, trip.driver):
                # A wave that is planned as it starts goes by what was so before that moment.
                if trip.driver["signed_up_at"] <= event["at"] < trip.start:
                    yield f"{trip} goes to a driver who did not show up for {event['wave']}"


def drop_outs_are_taken_over(evidence: Evidence) -> Iterator[str]:
    before, view = evidence.before, evidence.view
    for attempt in view.attempts if evidence.is_current else ():
        is_news = attempt._replace(outcome=None, at=None, share=1.0) in before.attempts
        if not (is_news and evidence.was_locked(attempt.wave) and _is_stranded(evidence, attempt)):
            continue
        queue = view.by("drivers", "wave", "zone")[attempt.wave, attempt.zone]
        if able := [row["driver_id"] for row in queue if _is_able(evidence, row, attempt)]:
            yield f"nobody takes over {attempt}, though {able} could"


def _is_stranded(evidence: Evidence, attempt: Attempt) -> bool:
    """Say whether an order has lost its driver, and could still go out in that wave."""
    view, id_, now = evidence.view, attempt.order_id, evidence.now
    if attempt.outcome != "handed_back" or not view.drop_out(attempt.start, attempt.driver_id):
        return False
    has_gone_on = any(
        a.order_id == id_ and a != attempt and attempt.start <= a.start <= now
        for a in view.attempts
    )
    is_closed = view.events_of(id_, "delivered", "cancelled") or any(
        version["status"] == "cancelled" for version in view.versions("order", id_)
    )
    latest = view.orders[attempt.wave, id_]["latest"]
    is_in_time = max(now, attempt.at or now) < attempt.start + CALL_WINDOW
    is_in_time &= not latest or latest > now + _AMPLE_TIME
    return is_in_time and not (has_gone_on or is_closed or attempt.start in evidence.forced)


def _is_able(evidence: Evidence, driver: Cells, attempt: Attempt) -> bool:
    """Say whether a driver was surely free, at whichever of these runs the call was due."""
    view, id_, start = evidence.view, driver["driver_id"], attempt.start
    [zone] = view.by("zone_waves", "wave", "zone")[attempt.wave, attempt.zone]
    depot, sign_up = (zone["depot_lat"], zone["depot_lng"]), view.versions("driver", id_, start)[-1]
    is_busy = any(
        trip.driver_id == id_
        and trip.start <= evidence.now
        and trip.reaches(depot) > evidence.since
        for trip in (*evidence.before.trips, *view.trips)
    )
    order = view.orders[attempt.wave, attempt.order_id]
    leaves_at = max(
        start, evidence.now, order["earliest"] or start, sign_up["available_from"] or start
    )
    needed_until = leaves_at + _AMPLE_TIME + timedelta(minutes=order["service_minutes"])
    has_news = any(row["id"] == id_ for row in evidence.new_entries)
    return (
        (sign_up["status"], sign_up["zone"]) == ("accepted", attempt.zone)
        and sign_up["capacity"] >= order["size"]
        and order["pinned_driver"] in (None, id_)
        and (sign_up["available_until"] or needed_until) >= needed_until
        and not (is_busy or has_news or (attempt.wave, id_) in view.revisions)
        and not (view.drop_out(start, id_) or _no_shows_earlier_that_day(view, driver))
    )


def _no_shows_earlier_that_day(view: WarehouseView, driver: Cells) -> list[Cells]:
    wave, id_ = driver["wave"], driver["driver_id"]
    return [
        event
        for event in view.events
        if (event["id"], event["event"]) == (id_, "no_show")
        and event["wave"][:10] == wave[:10]
        and event["starts_at"] < view.starts[wave]
        and event == view.drop_out(event["starts_at"], id_)
    ]
