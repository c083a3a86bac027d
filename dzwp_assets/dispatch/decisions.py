"""This module undoes entries, dismisses notices, and closes and adjusts pay.

Each of these decisions is an entry in the ledger, and is made in one transaction.
"""

from datetime import date, datetime
from decimal import Decimal

from dzwp_assets.dispatch.insertion import Inserter
from dzwp_assets.dispatch.pay_periods import top_up_period
from dzwp_assets.dispatch.record import settle_subjects
from dzwp_assets.dispatch.steering import take_back
from dzwp_assets.ledger.clock import advance_clock
from dzwp_assets.ledger.database import Ledger, Row
from dzwp_assets.ledger.entries import (
    Decision,
    append,
    closed_through,
    decision_entry,
    find_entry,
)
from dzwp_assets.ledger.pay import (
    Amount,
    Item,
    book_adjustment,
    first_open_day,
    reverse_adjustment,
    rounded,
)
from solver import InputError
from warehouse.currencies import decimals_of

_LARGEST_AMOUNT = 10**12
_UNDOABLE = Decision.ADJUST, Decision.DISMISS, Decision.MOVE, Decision.CHOOSE
_FINAL = {
    Decision.UNDO: "it is an undo itself; record the event or make the decision again",
    Decision.CLOSE: "closed pay never changes; `dzwp pay adjust` adds a correction",
    Decision.FORCE: "drivers have been given its routes; force the wave again",
}
_NOT_STARTED = """
SELECT wave FROM routes WHERE starts_at > ? AND substr(wave, 1, 10) <= ? ORDER BY starts_at LIMIT 1
"""


def undo(inserter: Inserter, number: int, reason: str | None = None) -> tuple[int, Row]:
    """Withdraw an event or a decision. Return the undo's number, and that entry."""
    ledger, now = inserter.work.ledger, inserter.work.now
    with ledger.writing():
        entry = _standing_entry(ledger, number)
        if entry["kind"] != "event" and entry["event"] not in _UNDOABLE:
            why = "it is a row of a table; correct that table in the inbox"
            if entry["kind"] == "decision":
                why = _FINAL.get(entry["event"], "it only notes what was done")
            raise InputError(f"entry {number} cannot be undone: {why}")
        if entry["event"] in (Decision.MOVE, Decision.CHOOSE):
            try:
                take_back(inserter, entry)
            except InputError as error:
                raise InputError(f"entry {number} cannot be undone: {error}") from None
        about = {name: entry[name] for name in ("id", "driver_id", "wave", "starts_at")}
        cells = about | {"target": number, "remark": reason}
        [own] = append(ledger, [decision_entry(Decision.UNDO, now, entry["key"], **cells)])
        if entry["event"] == Decision.ADJUST:
            reverse_adjustment(ledger, number, now)
        elif entry["event"] == Decision.DISMISS:
            ledger.execute(
                "UPDATE event_notices SET dismissed = 0 WHERE entry = ?", entry["target"]
            )
        elif entry["kind"] == "event":
            settle_subjects(ledger, [entry], now)
    return own, entry


def dismiss(ledger: Ledger, number: int, now: datetime, reason: str | None = None) -> int:
    """Stop showing the notice about an event, which itself stays. Return the new entry's number."""
    with ledger.writing():
        now, entry = advance_clock(ledger, now), _standing_entry(ledger, number)
        dismissed = ledger.value("SELECT dismissed FROM event_notices WHERE entry = ?", number)
        if dismissed is not False:
            fault = (
                "its notice is dismissed already" if dismissed else "there is no notice about it"
            )
            raise InputError(f"entry {number}: {fault}")
        ledger.execute("UPDATE event_notices SET dismissed = 1 WHERE entry = ?", number)
        cells = {"id": entry["id"], "starts_at": entry["starts_at"], "target": number}
        [own] = append(
            ledger, [decision_entry(Decision.DISMISS, now, number, remark=reason, **cells)]
        )
    return own


def close_pay(ledger: Ledger, through: date, today: date, now: datetime) -> int | None:
    """Fix what is owed up to a day. Return the entry's number, or None if it was closed already.

    The caller has amended the routes, so that pay follows every event that has been recorded.
    """
    with ledger.writing():
        now = advance_clock(ledger, now)
        if (closed := closed_through(ledger)) and through <= closed:
            return None
        if through > today:
            raise InputError(
                f"--through {through} is after today, and closed pay cannot be reopened"
            )
        if wave := ledger.value(_NOT_STARTED, now, through):
            raise InputError(
                f"wave {wave} has routes and has not started; close its day afterwards"
            )
        [own] = append(ledger, [decision_entry(Decision.CLOSE, now, id=str(through))])
        drivers = ledger.column("SELECT DISTINCT driver_id FROM routes")
        top_up_period(ledger, through, drivers, now, is_closing=True)
    return own


def adjust_pay(
    ledger: Ledger,
    driver_id: str,
    amount: Decimal,
    reason: str,
    currency: str | None,
    today: date,
    now: datetime,
) -> tuple[int, date]:
    """Add an amount to a driver's pay. Return the entry's number, and the day of its statement."""
    if not amount.is_finite() or not 0 < abs(amount) < _LARGEST_AMOUNT:
        raise InputError(f"{amount} is no amount to add to pay")
    if rounded(amount, decimals := decimals_of(currency)) != amount:
        raise InputError(f"{amount} has more decimals than {currency or 'money'} has")
    if not reason.strip():
        raise InputError("give a --reason, which the driver's statement shows")
    with ledger.writing():
        now, day = advance_clock(ledger, now), first_open_day(ledger, today)
        if not ledger.value("SELECT 1 FROM sign_ups WHERE driver_id = ? LIMIT 1", driver_id):
            raise InputError(f"no driver {driver_id!r} has ever signed up")
        about = ledger.value("SELECT max(entry) + 1 FROM entries")
        cells = {"driver_id": driver_id, "pay": float(amount), "remark": reason.strip()}
        [own] = append(ledger, [decision_entry(Decision.ADJUST, now, about, **cells)])
        line = (
            Item.ADJUSTMENT,
            "outcome",
            None,
            0,
            float(amount),
            1.0,
            amount,
            decimals,
            currency,
            own,
        )
        book_adjustment(ledger, Amount(driver_id, None, None, *line), day, now)
    return own, day


def _standing_entry(ledger: Ledger, number: int) -> Row:
    if not (entry := find_entry(ledger, number)):
        raise InputError(f"there is no entry {number}; `dzwp where ORDER` lists an order's entries")
    if entry["undone"]:
        raise InputError(f"entry {number} has been undone already")
    if entry["kind"] == "event" and entry["status"] != "accepted":
        raise InputError(f"entry {number} is a bad row, which has no effect; correct its table")
    return entry
