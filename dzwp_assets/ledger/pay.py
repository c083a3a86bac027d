"""This module stores pay entries, and adds them up to the lines of a statement.

An entry is never changed. When a price changes, the old entry is reversed and a new one is added.
If the day of the work is closed by then, both go on the first open day, as a correction.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal
from enum import StrEnum
from typing import Any, NamedTuple

from dzwp_assets.ledger.database import Ledger, Row
from dzwp_assets.ledger.entries import closed_through

_WIDE = Context(prec=60, rounding=ROUND_HALF_UP)
# A product is rounded here first, so that a float just under a half cent counts as that half.
_FLOAT_NOISE = Decimal("1e-8")


class Item(StrEnum):
    """An item says what an amount is for. A statement lists a route's items in this order."""

    DELIVERED = "delivered"
    PLANNED = "planned"
    FAILED = "failed"
    CANCELLED = "cancelled"
    BONUS = "bonus"
    MILEAGE = "mileage"
    TOP_UP = "top_up"
    TIP = "tip"
    CORRECTION = "correction"
    ADJUSTMENT = "adjustment"


class Amount(NamedTuple):
    """An amount is one part of a driver's pay. The table ``pay_lines`` describes its columns."""

    driver_id: str
    wave: str | None
    zone: str | None
    item: str
    basis: str
    order_id: str | None
    orders: int
    quantity: float
    rate: float
    amount: Decimal
    decimals: int  # of the currency's minor unit, to which the amount is rounded
    currency: str | None
    entry: int | None = None  # the decision behind an adjustment or a period's top-up
    reason: str | None = None  # how a top-up was worked out


def rounded(amount: float | Decimal, decimals: int) -> Decimal:
    """Round an amount to a currency's minor unit, halves up."""
    exact = Decimal(amount).quantize(_FLOAT_NOISE, context=_WIDE)
    return exact.quantize(Decimal(1).scaleb(-decimals), context=_WIDE)


def find_pay(ledger: Ledger, condition: str, *values: Any) -> list[Row]:
    """Return the pay entries that meet an SQL condition, in order, with amounts as decimals."""
    entries = ledger.rows(f"SELECT * FROM pay_entries WHERE {condition} ORDER BY number", *values)
    return [e | {"amount": Decimal(e["amount"]).scaleb(-e["decimals"])} for e in entries]


def totals(ledger: Ledger, condition: str, *values: Any) -> dict[str, Decimal]:
    """Sum the pay entries that meet an SQL condition, by driver. Sums of zero are left out."""
    sql = f"""
        SELECT driver_id, decimals, sum(amount) AS amount FROM pay_entries WHERE {condition}
        GROUP BY driver_id, decimals
    """
    sums: dict[str, Decimal] = defaultdict(Decimal)
    for row in ledger.rows(sql, *values):
        sums[row["driver_id"]] += Decimal(row["amount"]).scaleb(-row["decimals"])
    return {driver_id: total for driver_id, total in sums.items() if total}


def first_open_day(ledger: Ledger, day: date) -> date:
    """Return this day or, if its pay is closed, the first day that is still open."""
    closed = closed_through(ledger)
    return closed + timedelta(1) if closed and day <= closed else day


def book_routes(
    ledger: Ledger, start: datetime, driver_id: str, owed: Iterable[Amount], now: datetime
) -> None:
    """Append the entries that make a driver's pay for a wave come to what is ``owed``."""
    entries = _changes(find_pay(ledger, "starts_at = ? AND driver_id = ?", start, driver_id), owed)
    days = {date.fromisoformat(entry["wave"][:10]) for entry in entries}
    open_days = {str(day): str(first_open_day(ledger, day)) for day in days}
    for entry in entries:
        day = open_days[entry["wave"][:10]]
        entry.update(day=day, is_late=day != entry["wave"][:10], starts_at=start, booked_at=now)
    _append(ledger, entries)


def book_period(
    ledger: Ledger, close: int, driver_id: str, owed: Iterable[Amount], day: date, now: datetime
) -> None:
    """Append the entries that make a driver's top-up for a closed period come to what is ``owed``.

    ``close`` is the entry that closed the period, and ``day`` is that of the statement.
    """
    booked = find_pay(ledger, "starts_at IS NULL AND driver_id = ? AND entry = ?", driver_id, close)
    when = {"day": day, "is_late": day == first_open_day(ledger, day), "booked_at": now}
    _append(ledger, [entry | when for entry in _changes(booked, owed)])


def book_adjustment(ledger: Ledger, amount: Amount, day: date, now: datetime) -> None:
    """Append an amount that belongs to no route."""
    _append(ledger, [amount._asdict() | {"day": day, "is_late": False, "booked_at": now}])


def reverse_adjustment(ledger: Ledger, entry: int, now: datetime) -> None:
    """Append the reversal of the adjustment that a decision made."""
    [booked] = find_pay(ledger, "starts_at IS NULL AND entry = ?", entry)
    day = str(first_open_day(ledger, date.fromisoformat(booked["day"])))
    when = {"day": day, "is_late": day != booked["day"], "booked_at": now}
    _append(ledger, [_reversal(booked) | when])


def statement_of(
    ledger: Ledger, day: date, driver_id: str | None = None
) -> tuple[list[Amount], list[Row]]:
    """Return a day's amounts for its own routes, and its other rows of ``pay_lines``."""
    own = "day = ? AND driver_id = coalesce(?, driver_id)"
    in_time, late, lines = [], defaultdict(list), []
    for entry in _standing(find_pay(ledger, own, day, driver_id)):
        is_reversal = entry["reverses"] is not None
        if entry["item"] == Item.ADJUSTMENT:
            remark = ledger.value("SELECT remark FROM entries WHERE entry = ?", entry["entry"])
            reason = f"Undone: {remark}" if is_reversal else remark
            item = Item.CORRECTION if is_reversal else Item.ADJUSTMENT
            lines.append(_sum_line([entry], item, reason))
        elif entry["is_late"]:
            work = entry["wave"] or entry["entry"], entry["order_id"], entry["item"] == Item.TIP
            late[entry["driver_id"], *work].append(entry)
        else:
            in_time.append(_as_amount(entry))
    return in_time, [*_late_lines(late.values()), *lines]


def route_lines(amounts: Iterable[Amount]) -> list[Row]:
    """Add up amounts to one line for each route, item and rate. Each tip is a line of its own."""
    by_line = defaultdict(list)
    for a in amounts:
        tipped = a.order_id if a.item == Item.TIP else None
        by_line[a.wave, a.zone, a.driver_id, a.item, a.basis, a.rate, a.reason, tipped].append(a)
    return [
        own[0]._asdict()
        | {
            "order_id": key[-1],
            "orders": sum(amount.orders for amount in own),
            "quantity": math.fsum(amount.quantity for amount in own),
            "amount": sum(amount.amount for amount in own),
        }
        for key, own in by_line.items()
    ]


def _late_lines(groups: Collection[Sequence[Row]]) -> Iterator[Row]:
    """Yield a line for each order, and one for the rest of its route, whose pay has changed."""
    changed = [entries for entries in groups if sum(entry["amount"] for entry in entries)]
    orders = defaultdict(list)
    for first, *_ in changed:
        if first["order_id"] and first["item"] != Item.TIP:
            orders[first["driver_id"], first["wave"]].append(first["order_id"])
    for entries in changed:
        first = entries[0]
        day, order_id = (first["wave"] or "")[:10], first["order_id"]
        if not day:
            new = (entry["reason"] for entry in entries if entry["reverses"] is None)
            now = next(new, "It is no longer needed.")
            yield _sum_line(entries, Item.CORRECTION, f"The top-up of a closed period. {now}")
        elif first["item"] == Item.TIP:
            yield _sum_line(entries, Item.TIP, f"Order {order_id} of {day}")
        elif order_id:
            was = " and ".join(e["item"] for e in entries if e["reverses"] is not None)
            now = " and ".join(e["item"] for e in entries if e["reverses"] is None)
            change = f"was {was or 'not paid'}, is now {now or 'not paid'}"
            yield _sum_line(entries, Item.CORRECTION, f"Order {order_id} of {day}: {change}")
        else:
            ids = ", ".join(orders[first["driver_id"], first["wave"]])
            what = " and ".join(_changed_items(entries)) + (f", after news of {ids}" if ids else "")
            yield _sum_line(entries, Item.CORRECTION, f"Route of {day}: {what}")


def _changed_items(entries: Sequence[Row]) -> Iterator[str]:
    """Name what has changed among a route's amounts that are for no single order."""
    change: dict[str, Decimal] = defaultdict(Decimal)
    for entry in entries:
        is_named = entry["item"] in (Item.MILEAGE, Item.BONUS, Item.TOP_UP)
        name = entry["item"].replace("_", "-") if is_named else "rounding"
        change[name] += entry["amount"]
    km = math.fsum(entry["quantity"] for entry in entries if entry["item"] == Item.MILEAGE)
    for name in sorted(name for name, amount in change.items() if amount):
        yield f"mileage for {km:+.3f} km" if name == Item.MILEAGE else name


def _sum_line(entries: Sequence[Row], item: Item, reason: str) -> Row:
    amount = sum(entry["amount"] for entry in entries)
    figures = {"quantity": float(amount), "rate": 1.0, "amount": amount}
    orders = int(entries[0]["order_id"] is not None)
    return (
        entries[0]
        | figures
        | {"item": item, "basis": "outcome", "orders": orders, "reason": reason}
    )


def _changes(booked: Sequence[Row], owed: Iterable[Amount]) -> list[Row]:
    """Return the reversals and the new entries that turn what is booked into what is owed."""
    missing, reversals = Counter(owed), []
    for entry in _standing(booked):
        if missing[amount := _as_amount(entry)]:
            missing[amount] -= 1
        else:
            reversals.append(_reversal(entry))
    return [*reversals, *(amount._asdict() | {"reverses": None} for amount in missing.elements())]


def _append(ledger: Ledger, entries: Iterable[Row]) -> None:
    in_minor_unit = (e | {"amount": int(e["amount"].scaleb(e["decimals"]))} for e in entries)
    ledger.insert("pay_entries", in_minor_unit)


def _standing(entries: Sequence[Row]) -> list[Row]:
    """Leave out each entry that another of these reverses, and that reversal."""
    cancelled = {entry["reverses"] for entry in entries} & {entry["number"] for entry in entries}
    return [e for e in entries if e["number"] not in cancelled and e["reverses"] not in cancelled]


def _as_amount(entry: Row) -> Amount:
    return Amount(*(entry[name] for name in Amount._fields))


def _reversal(entry: Row) -> Row:
    negated = {name: -entry[name] for name in ("orders", "quantity", "amount")}
    return _as_amount(entry)._asdict() | negated | {"reverses": entry["number"]}
