"""The ledger's pay entries, and the lines of a statement that they add up to.

An entry is never changed. When a price changes, the old entry is reversed and a new one is added.
If the day of the work is closed by then, both go on the first open day, as a correction.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal
from enum import StrEnum
from typing import NamedTuple

from dzwp_assets.ledger.database import Ledger, Row
from dzwp_assets.ledger.entries import closed_through

_DECIMALS = 2
_WIDE = Context(prec=60, rounding=ROUND_HALF_UP)
# A product is rounded here first, so that a float just under a half cent counts as that half.
_FLOAT_NOISE = Decimal("1e-8")


class Item(StrEnum):
    """What an amount is for. A statement lists a route's items in this order."""

    DELIVERED = "delivered"
    PLANNED = "planned"
    FAILED = "failed"
    CANCELLED = "cancelled"
    BONUS = "bonus"
    MILEAGE = "mileage"
    TIP = "tip"
    CORRECTION = "correction"
    ADJUSTMENT = "adjustment"


class Amount(NamedTuple):
    """A part of a driver's pay. The warehouse's ``pay_lines`` describes its columns."""

    driver_id: str
    wave: str | None
    zone: str | None
    item: str
    basis: str
    order_id: str | None
    orders: int
    quantity: float
    rate: float
    amount: int  # in the currency's minor unit
    currency: str | None
    entry: int | None = None  # the decision behind an adjustment


def to_minor_unit(amount: float | Decimal) -> int:
    """Round an amount to the currency's minor unit, halves up."""
    exact = Decimal(amount).quantize(_FLOAT_NOISE, context=_WIDE)
    return int(exact.scaleb(_DECIMALS, _WIDE).to_integral_value(ROUND_HALF_UP))


def from_minor_unit(amount: int) -> Decimal:
    """Return an amount in the currency's main unit."""
    return Decimal(amount).scaleb(-_DECIMALS)


def first_open_day(ledger: Ledger, day: date) -> date:
    """Return this day or, if its pay is closed, the first day that is still open."""
    closed = closed_through(ledger)
    return closed + timedelta(1) if closed and day <= closed else day


def book_routes(
    ledger: Ledger, start: datetime, driver_id: str, owed: Iterable[Amount], now: datetime
) -> None:
    """Append the entries that make a driver's pay for a wave come to what is ``owed``."""
    sql = "SELECT * FROM pay_entries WHERE starts_at = ? AND driver_id = ? ORDER BY number"
    missing, entries = Counter(owed), []
    for booked in _standing(ledger.rows(sql, start, driver_id)):
        if missing[amount := _as_amount(booked)]:
            missing[amount] -= 1
        else:
            entries.append(_reversal(booked))
    entries += [amount._asdict() | {"reverses": None} for amount in missing.elements()]
    days = {date.fromisoformat(entry["wave"][:10]) for entry in entries}
    open_days = {str(day): str(first_open_day(ledger, day)) for day in days}
    for entry in entries:
        day = open_days[entry["wave"][:10]]
        entry.update(day=day, is_late=day != entry["wave"][:10], starts_at=start, booked_at=now)
    ledger.insert("pay_entries", entries)


def book_adjustment(ledger: Ledger, amount: Amount, day: date, now: datetime) -> None:
    """Append an amount that belongs to no route."""
    ledger.insert(
        "pay_entries", [amount._asdict() | {"day": day, "is_late": False, "booked_at": now}]
    )


def reverse_adjustment(ledger: Ledger, entry: int, now: datetime) -> None:
    """Append the reversal of the adjustment that a decision made."""
    [booked] = ledger.rows("SELECT * FROM pay_entries WHERE starts_at IS NULL AND entry = ?", entry)
    day = str(first_open_day(ledger, date.fromisoformat(booked["day"])))
    when = {"day": day, "is_late": day != booked["day"], "booked_at": now}
    ledger.insert("pay_entries", [_reversal(booked) | when])


def statement_lines(ledger: Ledger, day: date) -> list[Row]:
    """Return the rows of ``pay_lines`` for a day."""
    sql = """
        SELECT p.*, e.remark FROM pay_entries p LEFT JOIN entries e USING (entry)
        WHERE day = ? ORDER BY number
    """
    in_time, late, lines = [], defaultdict(list), []
    for entry in _standing(ledger.rows(sql, day)):
        is_reversal = entry["reverses"] is not None
        if entry["item"] == Item.ADJUSTMENT:
            reason = f"Undone: {entry['remark']}" if is_reversal else entry["remark"]
            item = Item.CORRECTION if is_reversal else Item.ADJUSTMENT
            lines.append(_sum_line([entry], item, reason))
        elif entry["is_late"]:
            is_tip = entry["item"] == Item.TIP
            late[entry["driver_id"], entry["wave"], entry["order_id"], is_tip].append(entry)
        else:
            in_time.append(_as_amount(entry))
    lines = [*route_lines(in_time), *_late_lines(late.values()), *lines]
    return [line | {"day": day} for line in lines]


def route_lines(amounts: Iterable[Amount]) -> list[Row]:
    """Add up amounts to one line for each route, item and rate. Each tip is a line of its own."""
    by_line = defaultdict(list)
    for a in amounts:
        tipped = a.order_id if a.item == Item.TIP else None
        by_line[a.wave, a.zone, a.driver_id, a.item, a.basis, a.rate, tipped].append(a)
    return [
        own[0]._asdict()
        | {
            "order_id": key[-1],
            "orders": sum(amount.orders for amount in own),
            "quantity": math.fsum(amount.quantity for amount in own),
            "amount": from_minor_unit(sum(amount.amount for amount in own)),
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
        day, order_id = first["wave"][:10], first["order_id"]
        if first["item"] == Item.TIP:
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
    change: Counter[str] = Counter()
    for entry in entries:
        name = entry["item"] if entry["item"] in (Item.MILEAGE, Item.BONUS) else "rounding"
        change[name] += entry["amount"]
    km = math.fsum(entry["quantity"] for entry in entries if entry["item"] == Item.MILEAGE)
    for name in sorted(name for name, amount in change.items() if amount):
        yield f"mileage for {km:+.3f} km" if name == Item.MILEAGE else name


def _sum_line(entries: Sequence[Row], item: Item, reason: str) -> Row:
    amount = from_minor_unit(sum(entry["amount"] for entry in entries))
    figures = {"quantity": float(amount), "rate": 1.0, "amount": amount}
    orders = int(entries[0]["order_id"] is not None)
    return (
        entries[0]
        | figures
        | {"item": item, "basis": "outcome", "orders": orders, "reason": reason}
    )


def _standing(entries: Sequence[Row]) -> list[Row]:
    """Leave out each entry that another of these reverses, and that reversal."""
    cancelled = {entry["reverses"] for entry in entries} & {entry["number"] for entry in entries}
    return [e for e in entries if e["number"] not in cancelled and e["reverses"] not in cancelled]


def _as_amount(entry: Row) -> Amount:
    return Amount(*(entry[name] for name in Amount._fields))


def _reversal(entry: Row) -> Row:
    negated = {name: -entry[name] for name in ("orders", "quantity", "amount")}
    return _as_amount(entry)._asdict() | negated | {"reverses": entry["number"]}
