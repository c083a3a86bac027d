"""These pure functions work out how an order's attempts ended, and the order's state.

The events' own times decide, so the order in which they arrive makes no difference.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import datetime

from dzwp_assets.ledger.database import Row
from dzwp_assets.ledger.entries import DROP_OUTS, Event
from dzwp_assets.ledger.orders import NOT_PLANNED_YET, OrderHistory, OrderState, State
from dzwp_assets.ledger.plans import Deferral
from dzwp_assets.ledger.routes import BY_DISPATCHER, Attempt, TakeOver
from warehouse.sql.rows import WORKED, Order, Outcome

# Says whether a driver is in the zone-wave of an attempt, and so may have done its work.
IsColleague = Callable[[str, Attempt], bool]

_CLOSING = (Outcome.DELIVERED, Outcome.CANCELLED)
_CLOSED_BECAUSE = {"delivered": "it was delivered by someone else", "cancelled": "it was cancelled"}


def drop_out_reason(event: Event) -> str:
    """Say how a driver dropped out."""
    return "did not show up" if event.event == "no_show" else "withdrew"


def hand_back_reason(attempt: Attempt) -> str:
    """Say why an attempt's driver no longer has its order."""
    left = attempt.dropped_out and f"its driver {drop_out_reason(attempt.dropped_out)}"
    return str(attempt.recalled_for or left or "it was given to another driver")


def drop_out_of(events: Sequence[Event], signed_up_at: datetime, start: datetime) -> Event | None:
    """Find the event by which a driver has left a wave. Until it starts, they may sign up again."""
    drop_outs = (event for event in events if event.event in DROP_OUTS)
    return next((event for event in drop_outs if not event.at < signed_up_at <= start), None)


def closing_event(history: OrderHistory, before: datetime | None = None) -> Event | None:
    """Find the event after which the order is not to go out. A delivery outweighs a cancellation.

    A row whose status says "cancelled" counts as an event at the time when it was received.
    """
    events = [
        *history.events,
        *(event for event, until in _row_cancellations(history) if not until),
    ]
    events = sorted((e for e in events if not before or e.at < before), key=lambda event: event.at)
    return next((event for name in _CLOSING for event in events if event.event == name), None)


def end_attempts(
    history: OrderHistory, is_colleague: IsColleague, locked_until: datetime
) -> list[tuple[Attempt, str]]:
    """Return each attempt as the order's events leave it, with the driver who is paid for it.

    An attempt in a wave that is still open is left out if an earlier one is open too.
    """
    work = _work_done(history, is_colleague)
    settled, failures = [], 0
    for place, attempt in enumerate(history.attempts):
        worker, later = attempt.driver_id, history.attempts[place + 1 :]
        if attempt.is_imported:
            failures += attempt.outcome is Outcome.FAILED
            ended, worker = attempt, attempt.paid_driver_id
        elif event := work.get(attempt.attempt):
            failures += event.event == Outcome.FAILED
            ended = _worked(attempt, event, failures, history)
            if event.driver_id and is_colleague(event.driver_id, attempt):
                worker = event.driver_id
        else:
            locked = [a for a in later if a.starts_at <= locked_until]
            ended = _not_worked(attempt, history, locked)
        settled.append((ended._replace(has_events=bool(history.events)), worker))
        if ended.outcome is None:
            break
    # Whoever delivered an order gets nothing more for another attempt at it that this ended.
    delivered_by = {worker for ended, worker in settled if ended.outcome is Outcome.DELIVERED}
    return [
        (a._replace(share=0.0) if a.outcome is Outcome.CANCELLED and w in delivered_by else a, w)
        for a, w in settled
    ]


def order_in_wave(attempts: Sequence[Attempt], deferral: Order | None) -> Order | None:
    """Return an order's row in a wave, from its attempts and its deferral in that wave."""
    attempts = [attempt for attempt in attempts if not attempt.is_replaced]
    stops = [attempt for attempt in attempts if attempt.is_a_stop]
    if stops:
        last = next((a for a in stops if a.outcome is not Outcome.FAILED), stops[-1])
        goes_again = last.outcome is Outcome.FAILED and not last.is_last
        return last.order._replace(
            outcome=last.outcome,
            reason=last.reason,
            retry_from=last.back_at if goes_again else None,
        )
    if deferral or not attempts:
        return deferral
    last = attempts[-1]
    if last.outcome is Outcome.CANCELLED or last.reason in _CLOSED_BECAUSE.values():
        return last.order._replace(status="cancelled", reason=last.reason)
    return last.order.postponed(last.reason or "")._replace(retry_from=_back_at(last))


def state_of(history: OrderHistory) -> OrderState:
    """Return the state of an order whose attempts are settled."""
    version, closed = history.versions[-1], closing_event(history)
    carrier, last = _carrier(history.attempts), _last_wave(history)
    is_accepted, too_late = version["status"] == "accepted", False
    if closed and any(event.event == closed.event for event in history.events):
        state = State(closed.event)
        remark = next(event.remark for event in history.events if event.event == closed.event)
        reason = None if state is State.DELIVERED else remark or "an event says so"
    elif closed or not (carrier or is_accepted):
        state, reason = State(version["status"]), version["reason"]
    elif carrier:
        state, reason = State(carrier.outcome or State.PLANNED), carrier.reason
        if too_late := state is State.PLANNED and _has_changed(version, carrier.order):
            reason = "its row was changed too late; it goes out as planned"
    elif last:
        is_refused = last.order.status == "undeliverable"
        state, reason = State.UNDELIVERABLE if is_refused else State.WAITING, last.order.reason
    else:
        state, reason = State.WAITING, NOT_PLANNED_YET
    where = version["zone"], version["wave"], version["starts_at"]
    if carrier:
        where = carrier.zone, carrier.wave, carrier.starts_at
    elif last and (is_accepted or not version["wave"]):
        where = last.order.zone, last.wave, last.starts_at
    is_carried = carrier and state == (carrier.outcome or State.PLANNED)
    return OrderState(
        *(history.order_id, version["entry"], history.versions[0]["entry"], version["starts_at"]),
        *(state, reason, *where),
        driver_id=carrier.paid_driver_id if carrier and is_carried else None,
        changed_too_late=too_late,
        closed_at=closed and closed.at,
    )


def may_go_out(history: OrderHistory, at: datetime) -> bool:
    """Say whether the attempts so far leave the order at the depot by this time, to go out."""
    if _carrier(history.attempts):
        return False
    back = (_back_at(attempt) for attempt in history.attempts if not attempt.is_replaced)
    return all(moment is not None and moment <= at for moment in back)


def is_carried_back(attempt: Attempt) -> bool:
    """Say whether an order stays in its driver's vehicle to the end of the route, undelivered."""
    is_taken_off = attempt.outcome is Outcome.HANDED_BACK and attempt.recalled_for in BY_DISPATCHER
    has_left = attempt.at is not None and attempt.at > attempt.leaves_at
    return attempt.outcome is Outcome.FAILED or (is_taken_off and has_left)


def event_problems(history: OrderHistory) -> Iterator[tuple[Event, str]]:
    """Yield each of an order's events that does not count as it stands, and say why."""
    workers = [a.paid_driver_id for a in history.attempts if a.outcome in WORKED]
    for event in history.events:
        if not history.versions:
            yield event, "no such order has been received"
        elif event.event in WORKED and not workers:
            yield event, "no route had the order then, so nobody is paid for it"
        elif event.event in WORKED and event.driver_id and event.driver_id not in workers:
            yield event, f"that driver did not have the order; it counts for {workers[-1]}"


def _back_at(attempt: Attempt) -> datetime | None:
    if attempt.is_a_stop:
        return attempt.back_at
    return (is_carried_back(attempt) and attempt.back_at) or attempt.at


def _work_done(history: OrderHistory, is_colleague: IsColleague) -> dict[int, Event]:
    """Match the order's delivery and failures to attempts. Return the events by attempt number."""
    closed = closing_event(history)
    work: dict[int, Event] = {}
    for event in history.events:
        is_delivery = event == closed and event.event == Outcome.DELIVERED
        is_failure = event.event == Outcome.FAILED and not (closed and closed.at <= event.at)
        if is_delivery or is_failure:
            attempt = _attempt_of(event, history.attempts, work, is_colleague)
            if attempt and (is_delivery or attempt.attempt not in work):
                work[attempt.attempt] = event
    return work


def _attempt_of(
    event: Event, attempts: Sequence[Attempt], ended: Collection[int], is_colleague: IsColleague
) -> Attempt | None:
    """Find the attempt that an event belongs to: the named driver's, or else the one under way."""
    named = [attempt for attempt in attempts if attempt.driver_id == event.driver_id]
    if own := _last_begun(named, event.at):
        return own
    begun = _last_begun(attempts, event.at)
    if begun and not named and event.driver_id and is_colleague(event.driver_id, begun):
        return begun
    came = [a for a in attempts if not (a.dropped_out and a.dropped_out.event == "no_show")]
    last = _last_begun(came, event.at)
    if event.event == Outcome.DELIVERED:
        return _first_begun(named) or last or _first_begun(came)
    left_at = last and _left_at(last)
    if last and not (left_at and left_at <= event.at) and last.attempt not in ended:
        return last
    # A driver may leave early. But a failure from before any route began counts only for a driver
    # whom it names.
    if named:
        return _first_begun(named)
    # Whoever handed an order back has no part in it once it has been given to another.
    return last if last == begun else None


def _worked(attempt: Attempt, event: Event, failures: int, history: OrderHistory) -> Attempt:
    ended = _reopened(attempt, history)._replace(outcome=Outcome(event.event), at=event.at)
    if ended.outcome is Outcome.DELIVERED:
        tips = (e.tip for e in reversed(history.events) if e.tip is not None)
        return ended._replace(tip=next(tips, ended.tip))
    reason = f"attempt {failures} of {attempt.max_attempts} failed"
    return ended._replace(
        share=attempt.failed_pay,
        tip=None,
        reason=f"{reason}: {event.remark}" if event.remark else reason,
        is_last=failures >= attempt.max_attempts,
    )


def _not_worked(attempt: Attempt, history: OrderHistory, later: Sequence[Attempt]) -> Attempt:
    """Settle an attempt that no delivery or failure belongs to.

    ``later`` has the order's later attempts in locked waves.
    """
    closed = closing_event(history) or _lifted_cancellation(attempt, history)
    left_at, left = _left_at(attempt), attempt.dropped_out
    is_no_show = left is not None and left.event == "no_show"
    ended = _reopened(attempt, history)._replace(share=0.0, tip=None)
    if later and not left_at:
        # The event that ended this attempt has been undone, but the driver who was called since
        # keeps the order.
        left_at = max(later[0].since, attempt.since)
    if closed and not is_no_show and not (left_at and left_at <= closed.at):
        return ended._replace(
            outcome=Outcome.CANCELLED,
            at=closed.at,
            share=attempt.cancelled_pay if closed.at >= attempt.leaves_at else 0.0,
            reason=_CLOSED_BECAUSE[closed.event],
        )
    if not left_at:
        return _reopened(attempt, history)
    needs_driver = attempt.outcome is not Outcome.HANDED_BACK
    needs_driver &= attempt.recalled_for not in BY_DISPATCHER
    return ended._replace(
        outcome=Outcome.HANDED_BACK,
        at=left_at,
        reason=_CLOSED_BECAUSE[closed.event] if closed else hand_back_reason(attempt),
        take_over=TakeOver.WANTED if needs_driver else attempt.take_over,
    )


def _reopened(attempt: Attempt, history: OrderHistory) -> Attempt:
    tips = (version["tip"] for version in history.versions[::-1] if version["status"] == "accepted")
    cleared = attempt._replace(outcome=None, at=None, reason=None, take_over=None)
    return cleared._replace(share=1.0, tip=next(tips, None), is_last=False)


def _left_at(attempt: Attempt) -> datetime | None:
    """Return when the driver lost the order, by dropping out or by a recall."""
    moments = attempt.recalled_at, attempt.dropped_out and attempt.dropped_out.at
    return min(filter(None, moments), default=None)


def _last_begun(attempts: Sequence[Attempt], at: datetime) -> Attempt | None:
    return next((attempt for attempt in reversed(attempts) if attempt.since <= at), None)


def _first_begun(attempts: Sequence[Attempt]) -> Attempt | None:
    """Find the attempt that began first. If several began together, take the last issued."""
    return _last_begun(attempts, attempts[0].since) if attempts else None


def _row_cancellations(history: OrderHistory) -> Iterator[tuple[Event, datetime | None]]:
    """Yield an event for each time that the order's row said "cancelled", and when that ended."""
    since = None
    for version in history.versions:
        if version["status"] == "cancelled":
            at = version["received_at"]
            since = since or Event(version["entry"], history.order_id, Outcome.CANCELLED, at)
        elif since:
            yield since, version["received_at"]
            since = None
    if since:
        yield since, None


def _lifted_cancellation(attempt: Attempt, history: OrderHistory) -> Event | None:
    """Find a cancellation that has been lifted, but only after the driver was told to skip it."""
    lifted = (
        event
        for event, until in _row_cancellations(history)
        if until and until >= attempt.since and event.entry > attempt.after_entry
    )
    return next(lifted, None)


def _carrier(attempts: Sequence[Attempt]) -> Attempt | None:
    """Find the attempt after which the order does not go out again."""
    stops = [attempt for attempt in attempts if attempt.is_a_stop]
    live = next((attempt for attempt in stops if attempt.outcome is not Outcome.FAILED), None)
    return live or next((attempt for attempt in reversed(stops) if attempt.is_last), None)


def _last_wave(history: OrderHistory) -> Deferral | None:
    """Find the order's row in the last wave that had this version of it, or sent it out."""
    deferred = {deferral.starts_at: deferral for deferral in history.deferrals}
    waves = {attempt.starts_at: attempt.wave for attempt in history.attempts}
    waves |= {start: deferral.wave for start, deferral in deferred.items()}
    version = history.versions[-1]["version"]
    for start in sorted(waves, reverse=True):
        attempts = [attempt for attempt in history.attempts if attempt.starts_at == start]
        order = order_in_wave(attempts, deferred[start].order if start in deferred else None)
        if order and (order.status == "planned" or is_version(order, version)):
            return Deferral(start, waves[start], order)
    return None


def is_version(order: Order, version: str | None) -> bool:
    """Say whether a wave had this version of an order. A missing version (format 1) matches any."""
    return not (order.version and version) or order.version == version


def _has_changed(version: Row, order: Order) -> bool:
    """Say whether an order's row now differs from what its route was planned for."""
    if version["status"] != "accepted":
        return True
    if version["version"] == order.version:
        return False
    now = (version["zone"] or "").lower(), version["wave"], version["pay"]
    # Format 1 did not read the other columns.
    more = ("skills", "weight", "earliest", "latest") if order.version else ()
    return now != (order.zone.lower(), order.first_wave, order.stated_pay) or any(
        version[name] != getattr(order, name) for name in ("lat", "lng", "size", *more)
    )
