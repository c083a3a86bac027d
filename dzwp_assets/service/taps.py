"""This module records a driver's taps. Each adds an entry, or undoes one of the driver's own."""

from datetime import datetime, timedelta
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from dzwp_assets.dispatch.decisions import undo
from dzwp_assets.dispatch.progress import progress_of
from dzwp_assets.dispatch.record import record
from dzwp_assets.ledger.database import Row
from dzwp_assets.ledger.entries import BY_DRIVER, IS_UNDONE, event_entry, standing_events
from dzwp_assets.ledger.orders import State, find_state
from dzwp_assets.ledger.routes import find_attempts
from dzwp_assets.service.context import Context
from dzwp_assets.service.photos import save_photo
from dzwp_assets.service.posting import read_posted, record_posted
from dzwp_assets.sources.inbox.parse.columns import SIGN_UP
from dzwp_assets.sources.inbox.parse.ids import clean_id
from dzwp_assets.workspace.calendar import Wave
from solver import InputError
from solver.model.geometry import great_circle_km
from warehouse.sql.rows import ZoneWave

BREAKDOWN = "breakdown"
LONGEST_WAIT = timedelta(days=2)  # of a tap that had no signal
_EVENTS = {"accept": "accepted", "start": "started", "decline": "withdrawn", BREAKDOWN: "withdrawn"}
_SIGN_UP = """
SELECT e.*, drop_out FROM sign_ups s JOIN entries e USING (entry)
WHERE s.driver_id = ? AND s.starts_at >= ? AND e.wave = ? AND e.status = 'accepted'
"""
_OWN = "a.order_id = ? AND a.starts_at = ? AND r.driver_id = ?"
_OWN_EVENT = f"""
SELECT max(entry) FROM entries e INDEXED BY events_by_subject
WHERE kind = 'event' AND id = ? AND starts_at IS ? AND event = ? AND file = ? AND author = ?
    AND NOT {IS_UNDONE}
"""
_LAST_SIGN_UP = """
SELECT e.* FROM sign_ups s JOIN entries e USING (entry)
WHERE s.driver_id = ? AND e.status = 'accepted' ORDER BY s.entry DESC LIMIT 1
"""
_OF_VEHICLE = ("max_weight", "max_stops", "cost_per_km", "profile", "speed_kmh")

Action = Literal["accept", "start", "decline", "breakdown", "delivered", "failed"]


class Tap(BaseModel):
    """A tap is one action that a driver reports on their page."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, str_max_length=200)

    action: Action | Literal["sign_up", "undo"]
    wave: str
    order_id: str | None = None
    undoes: Action | None = None
    reason: str | None = None
    photo: str | None = Field(None, max_length=2_000_000)  # in base64
    # How long ago it was made. A phone's clock may be wrong, but it still measures that.
    age_seconds: float = Field(0, ge=0, le=LONGEST_WAIT.total_seconds())
    lat: float | None = Field(None, ge=-90, le=90)
    lng: float | None = Field(None, ge=-180, le=180)
    zone: str | None = None
    vehicle: str | None = None
    capacity: float | None = None
    available_until: str | None = None


def apply_tap(
    context: Context, driver_id: str, tap: Tap, photo: bytes | None, now: datetime
) -> Row:
    """Record a tap, or raise ``InputError`` with words for the driver. A repeat is ignored."""
    if tap.action == "sign_up":
        return _sign_up(context, driver_id, tap, now)
    found = context.ledger.rows(_SIGN_UP, driver_id, now - LONGEST_WAIT - timedelta(1), tap.wave)
    if not found:
        raise InputError("You are not signed up for that wave.")
    sign_up, wave = found[0], Wave(found[0]["starts_at"], tap.wave)
    at = max(now - timedelta(seconds=tap.age_seconds), min(sign_up["signed_up_at"], now))
    if tap.action == "undo":
        _take_back(context, driver_id, wave, tap)
    elif tap.action in _EVENTS:
        _answer(context, sign_up, tap, at, now)
    else:
        _report(context, driver_id, wave, tap, photo, at, now)
    return {}


def last_sign_up(context: Context, driver_id: str) -> Row:
    """Return a driver's latest sign-up, or no cells if they have never had one."""
    return next(iter(context.ledger.rows(_LAST_SIGN_UP, driver_id)), {})


def _sign_up(context: Context, driver_id: str, tap: Tap, now: datetime) -> Row:
    """Sign a driver up, with the skills and the vehicle of their last sign-up as defaults."""
    if tap.wave not in {wave.key for wave in waves_on_offer(context, now)}:
        raise InputError("That wave is not open for sign-ups.")
    last = last_sign_up(context, driver_id)
    cells = {name: last.get(name) for name in ("skills", "max_minutes")}
    if tap.vehicle in (None, last.get("vehicle")):
        cells |= {name: last.get(name) for name in ("vehicle", "capacity", *_OF_VEHICLE)}
    cells |= tap.model_dump(
        include={"wave", "zone", "vehicle", "capacity", "available_until"}, exclude_none=True
    )
    stated = {name: value for name, value in cells.items() if value is not None}
    contents = read_posted(context, SIGN_UP, [stated | {"driver_id": driver_id}], BY_DRIVER)
    answer = record_posted(context, SIGN_UP, 1, contents, now)
    if answer["rejected"]:
        raise InputError(f"You are not signed up: {answer['results'][0]['reason']}.")
    return answer


def waves_on_offer(context: Context, now: datetime) -> list[Wave]:
    """Return the waves for which a driver can sign up on their page."""
    calendar = context.settings.calendar
    waves = calendar.waves_of_days(calendar.day_of(now), calendar.last_day(now))
    return [wave for wave in waves if wave.starts_at > now and not calendar.is_closed(wave)]


def _answer(context: Context, sign_up: Row, tap: Tap, at: datetime, now: datetime) -> None:
    """Record that a driver accepts, starts, declines or has broken down."""
    ledger, driver_id, start = context.ledger, sign_up["id"], sign_up["starts_at"]
    event, own = _EVENTS[tap.action], progress_of(ledger, start, driver_id).get(driver_id)
    cells: Row = {"wave": tap.wave, "starts_at": start}
    if event == "withdrawn":
        if sign_up["drop_out"] is not None:
            return
        cells["remark"] = _remark(tap) or ("declined" if tap.action == "decline" else BREAKDOWN)
        if own and tap.action == BREAKDOWN and _is_near(context, own.route.terms, tap):
            cells |= {"lat": tap.lat, "lng": tap.lng}
    elif not (own and own.visits):
        raise InputError("You have no route in that wave any more.")
    elif event in own.events:
        return
    elif event == "started" and own.locks_at > now:
        raise InputError("The route may still change, so it cannot be started yet.")
    record(ledger, [event_entry(event, driver_id, at, now, **cells)], now)


def _report(
    context: Context,
    driver_id: str,
    wave: Wave,
    tap: Tap,
    photo: bytes | None,
    at: datetime,
    now: datetime,
) -> None:
    """Record a delivery or a failure, even if the order was moved while they were offline."""
    ledger, order_id = context.ledger, tap.order_id or ""
    if not (attempts := find_attempts(ledger, _OWN, order_id, wave.starts_at, driver_id)):
        raise InputError("That order is not on your route.")
    attempt, state = attempts[-1], find_state(ledger, order_id)
    if attempt.outcome == tap.action and attempt.paid_driver_id == driver_id:
        return
    if attempt.dropped_out and attempt.dropped_out.at <= at:
        raise InputError(f"Order {order_id} is no longer yours, as you left that wave.")
    if attempt.outcome == "failed" or (state and state.state is State.DELIVERED):
        raise InputError(
            f"Order {order_id} has been reported already. Undo that, or tell the dispatcher."
        )
    locks_at = progress_of(ledger, wave.starts_at, driver_id)[driver_id].locks_at
    if locks_at > now:
        raise InputError("The route may still change, so its stops cannot be reported yet.")
    if tap.action == "failed" and not _remark(tap):
        raise InputError("Say why the delivery failed.")
    cells = {"driver_id": driver_id, "remark": _remark(tap)}
    [entry] = record(
        ledger, [event_entry(tap.action, order_id, max(at, locks_at), now, **cells)], now
    )
    if photo:
        save_photo(ledger, photo, entry, order_id, wave.key[:10])


def _take_back(context: Context, driver_id: str, wave: Wave, tap: Tap) -> None:
    """Withdraw the driver's own latest event of the kind named, if one stands."""
    event = _EVENTS.get(tap.undoes or "", tap.undoes)
    if tap.order_id and not find_attempts(
        context.ledger, _OWN, tap.order_id, wave.starts_at, driver_id
    ):
        raise InputError("That order is not on your route.")
    subject = (tap.order_id, None) if tap.order_id else (driver_id, wave.starts_at)
    if (
        entry := context.ledger.value(_OWN_EVENT, *subject, event, BY_DRIVER, driver_id)
    ) is not None:
        undo(context.run.inserter(), entry, "a wrong tap")
    elif any(e.event == event for e in standing_events(context.ledger, subject[:1], subject[1])):
        raise InputError("You did not record that yourself, so ask the dispatcher to undo it.")


def _remark(tap: Tap) -> str | None:
    return clean_id(tap.reason or "") or None


def _is_near(context: Context, terms: ZoneWave, tap: Tap) -> bool:
    """Say whether a phone's position is believable. Another driver will be sent there."""
    if tap.lat is None or tap.lng is None:
        return False
    km = great_circle_km(
        np.array([(terms.depot_lat, terms.depot_lng)]), np.array([(tap.lat, tap.lng)])
    ).item()
    return km <= context.settings.inbox.max_km
