"""Rule 4: whoever did the work is paid once, on their route's terms, and closed pay stays."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime
from decimal import ROUND_HALF_UP, Decimal

from tests.simulation.evidence import Evidence
from tests.simulation.warehouse_view import WORKED, Attempt, WarehouseView

_SHARES = {None: 1.0, "delivered": 1.0, "failed": 0.5, "handed_back": 0.0}
_CANCELLED_SHARE = 0.25


def the_driver_who_did_the_work_is_paid(evidence: Evidence) -> Iterator[str]:
    view = evidence.view
    for attempt in (attempt for attempt in view.attempts if attempt.outcome in WORKED):
        events = view.events_of(attempt.order_id, str(attempt.outcome))
        if not (names := [event["driver_id"] for event in events if event["at"] == attempt.at]):
            yield f"{attempt} is paid, though no event says so"
        elif (named := names[0]) == attempt.driver_id:
            continue
        elif view.drivers.get((attempt.wave, named), {}).get("zone") == attempt.zone:
            yield f"{attempt} is paid, though its event names the colleague {named}"
        elif view.is_no_show(attempt.start, attempt.driver_id):
            yield f"{attempt} is paid to a no-show"
        elif not _was_given(view, attempt):
            yield f"{attempt} is paid to a driver who was neither given it nor named"
        elif attempt.outcome == "delivered" and (later := _later_under_way(view, attempt)):
            yield f"{attempt} is paid, though {later} were under way by then"
    for id_, row in view.states.items():
        if row["state"] == "delivered" and not row["driver_id"]:
            own = [attempt for attempt in view.attempts if attempt.order_id == id_]
            absent = [a for a in own if view.is_no_show(a.start, a.driver_id)]
            # A colleague who tried a no-show's order is paid only for what names them.
            tried = {a.at for a in absent}
            if came := [a for a in own if a not in absent and a.at not in tried]:
                yield f"nobody is paid for delivering {id_}, despite {came}"


def finished_work_keeps_its_driver_and_price(evidence: Evidence) -> Iterator[str]:
    before, view = evidence.before, evidence.view
    touched = evidence.orders_with_news | {
        a.order_id
        for a in (*before.attempts, *view.attempts)
        if evidence.has_driver_news(a.start, a.driver_id)
    }
    for old in (a for a in before.attempts if evidence.was_locked(a.wave) and a.share):
        key = old.wave, old.order_id
        if old.outcome and old.order_id not in touched and old not in view.attempts:
            yield f"{old} was finished, and is gone although there is no news of it"
        # Force reprices open work, and late news can bring back the attempt that it replaced.
        if old.outcome in WORKED or not view.was_forced(old.start):
            kept = [a for a in view.attempts if a[:5] == old[:5]]
            is_kept = old in kept if view.was_forced(old.start) else bool(kept)
            price = view.orders[key]["pay"] if is_kept and _is_price_shown(view, old) else None
            if price not in (None, before.orders[key]["pay"]):
                yield f"{old} had its price changed to {price}"


def cancellations_are_paid_once_the_driver_was_due_out(evidence: Evidence) -> Iterator[str]:
    view = evidence.view
    for attempt in view.attempts:
        shares = {_SHARES.get(attempt.outcome)}
        if attempt.outcome == "cancelled":
            id_, key = attempt.order_id, (attempt.wave, attempt.driver_id)
            times = {event["at"] for event in view.events_of(id_, "cancelled", "delivered")}
            times |= {v["received_at"] for v in view.versions("order", id_) if v["reason"]}
            if not attempt.at or attempt.at not in times:
                yield f"{attempt} came off its route for no reason"
                continue
            # A revision shows only the first departure of a driver who makes two trips.
            own = [
                row["leaves_at"] for row in view.revisions.get(key, ()) if id_ in row["order_ids"]
            ]
            trips = [t.leaves_at for t in view.trips if (t.driver["wave"], t.driver_id) == key]
            # A wave that is planned in the past loses the stop before its first revision.
            dues = own + trips[1:] if own else [view.drivers[key]["leaves_at"]]
            dues += [max(due, at) for due in filter(None, dues) for at in _moved_at(view, attempt)]
            shares = {_CANCELLED_SHARE * (attempt.at >= due) for due in dues if due}
            shares = shares or {0.0, _CANCELLED_SHARE}
            if _was_lost_by_force(view, attempt):
                shares = {0.0}
        if attempt.share not in shares:
            yield f"{attempt} earns a share of {attempt.share}, and not {shares}"
    kept = {attempt[:5] for attempt in view.attempts}
    for old in evidence.before.attempts:
        is_locked = evidence.was_locked(old.wave) and old.start not in evidence.forced
        if is_locked and not old.outcome and old[:5] not in kept:
            yield f"{old} has left no outcome to be paid by"


def pay_adds_up(evidence: Evidence) -> Iterator[str]:
    """Compare what all statements give for each route, corrections included, with its work."""
    view = evidence.view
    owed: dict[object, Decimal] = defaultdict(Decimal)
    paid: dict[object, Decimal] = defaultdict(Decimal)
    lines: dict[tuple[str, str, object, float], list[float]] = defaultdict(list)
    for a in (attempt for attempt in view.attempts if attempt.share):
        lines[a.wave, a.driver_id, a.outcome, a.share] += [view.orders[a.wave, a.order_id]["pay"]]
        owed[a.wave, a.driver_id] += _cents(_tip(view, a))
    for (wave, driver_id, _, share), prices in lines.items():
        owed[wave, driver_id] += _cents(math.fsum(prices) * share)
    trips = Counter((trip.driver["wave"], trip.driver_id) for trip in view.trips)
    for trip in view.trips:
        owed[trip.driver["wave"], trip.driver_id] += _cents(trip.mileage)
    for driver_id, amount in evidence.adjustments.values() if evidence.is_current else ():
        owed[None, driver_id] += amount
    for line in view.base("pay_lines"):
        if line["wave"] or evidence.is_current:
            paid[line["wave"], line["driver_id"]] += line["amount"]
    unknown = {
        (a.wave, a.driver_id) for a in view.attempts if a.share and not _is_price_shown(view, a)
    }
    for key in {*owed, *paid} - unknown:
        # Each trip's items are rounded apart.
        rounding = Decimal("0.02") * (dict[object, int](trips).get(key, 0) > 1)
        if abs(owed[key] - paid[key]) > rounding:
            yield f"{key} is owed {owed[key]}, but is paid {paid[key]}"


def closed_pay_never_changes(evidence: Evidence) -> Iterator[str]:
    through, lines = evidence.closed
    if [line for line in evidence.view.base("pay_lines") if line["day"] <= through] != lines:
        yield f"pay was closed through {through}, and has changed"


def _is_price_shown(view: WarehouseView, attempt: Attempt) -> bool:
    """Say whether ``orders`` has an attempt's price. Force can give an order two in one wave."""
    earning = [a for a in view.attempts if a[:3] == attempt[:3] and a.share]
    is_hidden = len(earning) > 1 and view.was_forced(attempt.start)
    return (attempt.wave, attempt.order_id) in view.orders and not is_hidden


def _was_given(view: WarehouseView, attempt: Attempt) -> bool:
    """Say whether an order was on a driver's route before any work on it was reported."""
    others = (a for a in view.attempts if a[:4] == attempt[:4] and a != attempt)
    is_swap = any(
        a.outcome == "handed_back"
        and a.at == attempt.at
        and a.at not in _moved_at(view, attempt)
        and not view.drop_out(a.start, a.driver_id)
        and not view.drivers[a.wave, a.driver_id]["reason"]
        for a in others
    )
    revisions = view.revisions.get((attempt.wave, attempt.driver_id), [])
    return not is_swap and any(attempt.order_id in row["order_ids"] for row in revisions)


def _moved_at(view: WarehouseView, attempt: Attempt) -> Iterator[datetime]:
    """Yield each time at which a move, or its undo, gave the order to this driver."""
    for move in view.moves:
        if (move["id"], move["starts_at"]) == (attempt.order_id, attempt.start):
            if move["driver_id"] == attempt.driver_id:
                yield move["at"]
            if move["undo"] and move["from_driver"] == attempt.driver_id:
                yield move["undo"]["at"]


def _was_lost_by_force(view: WarehouseView, attempt: Attempt) -> bool:
    """Say whether force had taken an order from this driver by the time that it was cancelled."""
    decisions = [row for row in view.base("record") if row["kind"] == "decision"]
    if any(row["id"] == attempt.order_id for row in decisions):
        return False  # An undo can give the order back to them, as of an earlier time.
    forces = {row["at"] for row in decisions if row["event"] == "force"}
    revisions = view.revisions.get((attempt.wave, attempt.driver_id), [])
    last = [row for row in revisions if attempt.order_id in row["order_ids"]][-1:]
    lost = [row["issued_at"] for row in revisions if last and row["revision"] > last[0]["revision"]]
    return bool(lost) and lost[0] in forces and lost[0] < attempt.at


def _later_under_way(view: WarehouseView, attempt: Attempt) -> list[Attempt]:
    """Return the order's attempts in later waves that had begun when it was delivered."""
    named = {event["driver_id"] for event in view.events_of(attempt.order_id, "delivered")}
    return [
        a
        for a in view.attempts
        if a.order_id == attempt.order_id and attempt.at and not any(named)
        if view.since(attempt) < view.since(a) <= attempt.at
        and not view.is_no_show(a.start, a.driver_id)
    ]


def _tip(view: WarehouseView, attempt: Attempt) -> float:
    if attempt.outcome not in (None, "delivered"):
        return 0.0
    versions = [v for v in view.versions("order", attempt.order_id) if v["status"] == "accepted"]
    given = [e for e in view.events_of(attempt.order_id, "delivered") if e["tip"] is not None]
    return (given or versions)[-1]["tip"] or 0.0


def _cents(amount: float) -> Decimal:
    return Decimal(f"{amount:.8f}").quantize(Decimal("0.01"), ROUND_HALF_UP)
