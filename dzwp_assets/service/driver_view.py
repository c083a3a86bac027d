"""This module gathers what a driver's page shows: their waves from today on, from the ledger."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from itertools import pairwise

from dzwp_assets.dispatch.offers import NOT_ACCEPTED, accept_by
from dzwp_assets.dispatch.outcomes import is_carried_back
from dzwp_assets.dispatch.progress import Progress, progress_of
from dzwp_assets.exports.drivers.explanations import in_drivers_words
from dzwp_assets.exports.drivers.phones import dial_number, region_of
from dzwp_assets.ledger.database import AMONG, Ledger, Row
from dzwp_assets.ledger.entries import BY_DRIVER, find_entry
from dzwp_assets.ledger.orders import find_state
from dzwp_assets.ledger.pay import totals
from dzwp_assets.ledger.plans import find_queue
from dzwp_assets.ledger.routes import BY_DISPATCHER, find_revisions, find_routes
from dzwp_assets.service.context import Context
from dzwp_assets.service.maps import routes_map
from dzwp_assets.service.taps import last_sign_up, waves_on_offer
from warehouse.sql.schema import DETAILS
from warehouse.versions import fingerprint

# A route that runs past midnight stays on the page for this long after it was to end.
_OVERRUN = timedelta(hours=3)
_REDRAWN_EVERY = 300  # seconds, for what depends on the time alone
_SIGN_UPS = """
SELECT s.starts_at, e.wave, e.zone, s.entry, s.drop_out FROM sign_ups s JOIN entries e USING (entry)
WHERE s.driver_id = ?1 AND s.starts_at > ?2 AND e.wave IS NOT NULL AND (
    e.wave >= ?3 AND e.status = 'accepted' OR EXISTS (
        SELECT 1 FROM routes r WHERE r.driver_id = ?1 AND r.starts_at = s.starts_at
            AND (r.wave >= ?3 OR r.free_at > ?4)
    )
) ORDER BY s.starts_at
"""
# All that the page of driver ?1 shows of the wave that starts at ?2, in short. ?3 is the time.
_VERSION = """
SELECT
    (SELECT group_concat(attempt || coalesce(outcome, '') || r.pay) FROM routes r
        JOIN attempts a ON a.paid_route = r.route WHERE r.driver_id = ?1 AND r.starts_at = ?2) AS a,
    (SELECT max(number) FROM route_revisions WHERE starts_at = ?2 AND driver_id = ?1) AS b,
    (SELECT driver FROM queues WHERE starts_at = ?2 AND driver_id = ?1) || '' AS c,
    (SELECT count(*) || ' ' || count(u.entry) FROM entries e INDEXED BY events_by_subject
        LEFT JOIN entries u ON u.key = 'undo ' || e.key
        WHERE e.kind = 'event' AND e.id = ?1 AND e.starts_at = ?2) AS d,
    (SELECT coalesce(locks_at, starts_at) <= ?3 FROM plans
        WHERE scenario = 'base' AND starts_at = ?2 AND is_current) AS e
"""
_CUSTOMERS = f"""
SELECT * FROM (
    SELECT order_id, lat, lng FROM orders JOIN entries USING (entry) WHERE order_id {AMONG}
) LEFT JOIN customers USING (order_id) ORDER BY received_at
"""
_FETCHING = "starts_at = ? AND json_extract(hand_over, '$.driver_id') = ? AND free_at IS NOT NULL"
_MOST_CHANGES = 3
POLL_WHILE_WAITING, POLL_OTHERWISE = 1, 5  # seconds between a page's requests for itself


def page_version(context: Context, driver_id: str) -> str:
    """Return a digest that changes when the driver's page does. Each page asks for it often."""
    now = context.now()
    sign_ups = _sign_ups(context, driver_id, now)
    waves = [context.ledger.rows(_VERSION, driver_id, row["starts_at"], now) for row in sign_ups]
    return fingerprint(repr((sign_ups, waves)), now.timestamp() // _REDRAWN_EVERY)


def driver_page(context: Context, driver_id: str) -> Row:
    """Return the values for a driver's page."""
    now, settings = context.now(), context.settings
    sign_ups = _sign_ups(context, driver_id, now)
    waves = [_wave(context, driver_id, sign_up, now) for sign_up in sign_ups]
    held = {row["wave"] for row in sign_ups if row["drop_out"] is None}
    return {
        "driver_id": driver_id,
        "poll_seconds": POLL_WHILE_WAITING if any(map(_is_waiting, waves)) else POLL_OTHERWISE,
        # What is left to do comes first.
        "waves": sorted(waves, key=lambda wave: not (wave["progress"] and wave["progress"].left)),
        "on_offer": [wave for wave in waves_on_offer(context, now) if wave.key not in held],
        "zones": sorted(settings.zones),
        "vehicles": sorted(name for name, vehicle in settings.vehicles.items() if vehicle.capacity),
        "last": last_sign_up(context, driver_id),
    }


def _is_waiting(wave: Row) -> bool:
    """Say whether a driver may be called at any moment, or is yet to accept."""
    return not wave["has_left"] and not (wave["progress"] and wave["progress"].has_accepted)


def _sign_ups(context: Context, driver_id: str, now: datetime) -> list[Row]:
    today = context.settings.calendar.day_of(now)
    return context.ledger.rows(_SIGN_UPS, driver_id, now - timedelta(2), today, now - _OVERRUN)


def _wave(context: Context, driver_id: str, sign_up: Row, now: datetime) -> Row:
    ledger, start = context.ledger, sign_up["starts_at"]
    own = progress_of(ledger, start, driver_id).get(driver_id)
    left = find_entry(ledger, sign_up["drop_out"]) if sign_up["drop_out"] is not None else None
    revisions = find_revisions(ledger, "starts_at = ? AND driver_id = ?", start, driver_id)
    fetching = find_routes(ledger, _FETCHING, start, driver_id) if own else []
    wave = sign_up | {
        "day": date.fromisoformat(sign_up["wave"][:10]),
        "progress": own,
        "has_left": bool(left),
        "may_undo": bool(left and left["file"] == BY_DRIVER),
        "changes": [] if left else list(_changes(revisions))[-_MOST_CHANGES:],
        "fetched_at": [route.itinerary.stops[0].hand_over_at for route in fetching],
        "status": _status(context, driver_id, start, own, left),
        "spare_parcels": {} if fetching or not own else _spare_parcels(ledger, own),
    }
    if not (own and own.visits):
        return wave
    return wave | {
        "is_locked": own.locks_at <= now,
        "accept_by": accept_by(context.settings, own),
        "pay": totals(ledger, "starts_at = ? AND driver_id = ?", start, driver_id).get(
            driver_id, 0
        ),
        "customers": _customers(context, own),
        "drawing": routes_map([own]),
    }


def _status(
    context: Context, driver_id: str, start: datetime, own: Progress | None, left: Row | None
) -> str | None:
    """Say why the driver has no stops left to make in a wave, unless they have made them."""
    if left and left["remark"] == NOT_ACCEPTED:
        return "You did not accept in time, so the route was offered to the next driver."
    if left:
        return in_drivers_words("did not show up" if left["event"] == "no_show" else "withdrew")
    if own:
        return None if own.visits else "You were called, but have no stops any more."
    queue = find_queue(context.ledger, start)
    if not (listed := next((row for row in queue if row.driver_id == driver_id), None)):
        return "You are signed up. This page will show whether you are called."
    place = f" You are number {listed.turn} in the queue." if listed.turn else ""
    reason = in_drivers_words(listed.reason or "their route was taken back")
    return f"You are not called. {reason}{place}"


def _changes(revisions: Sequence[Row]) -> Iterator[Row]:
    """Yield what each revision of a route has changed since the one before."""
    for old, new in pairwise(revisions):
        was, now = ([stop["order_id"] for stop in own["stops"]] for own in (old, new))
        yield {
            "at": new["issued_at"] or new["starts_at"],
            "added": [order_id for order_id in now if order_id not in was],
            "removed": [order_id for order_id in was if order_id not in now],
            "is_reordered": was != now,
        }


def _spare_parcels(ledger: Ledger, own: Progress) -> dict[str | None, list[str]]:
    """Return the parcels that a driver has but will not deliver, by the colleague who gets them.

    Those under None go back to the depot.
    """
    parcels: dict[str | None, list[str]] = {}
    has_loaded = own.has_started and "no_show" not in own.events
    to_deliver = {
        visit.attempt.order_id for visit in own.visits if visit.attempt.outcome != "failed"
    }
    for attempt in *(visit.attempt for visit in own.visits), *own.lost:
        if attempt.order_id not in to_deliver and (is_carried_back(attempt) or has_loaded):
            is_moved = attempt.recalled_for in BY_DISPATCHER
            state = find_state(ledger, attempt.order_id) if is_moved else None
            colleague = state.driver_id if state and state.wave == attempt.wave else None
            parcels.setdefault(colleague, []).append(attempt.order_id)
    return parcels


def _customers(context: Context, own: Progress) -> dict[str, Row]:
    """Return each stop's latest place and details, by order."""
    orders = {visit.attempt.order_id: visit.attempt.order for visit in own.visits}
    region = region_of(context.settings.calendar.timezone)
    return {
        row["order_id"]: {name: row[name] for name in DETAILS}
        | {axis: row[axis] or getattr(orders[row["order_id"]], axis) for axis in ("lat", "lng")}
        | {"dialled": dial_number(row["phone"] or "", region)}
        for row in context.ledger.rows(_CUSTOMERS, list(orders))
    }
