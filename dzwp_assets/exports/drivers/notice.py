"""This module writes the notice that tells drivers how they are called, given orders and paid."""

from collections import defaultdict
from collections.abc import Callable, Iterator

from dzwp_assets.exports.days import DispatchDays, Row
from dzwp_assets.exports.text.phrases import counted
from solver.model.measures import SHORTFALL

Money = Callable[[float], str]


def drivers_notice(day: DispatchDays) -> dict[str, list[str]]:
    """Return the notice's paragraphs by heading, from the settings of a day's zones.

    A paragraph that holds in only some zones names those zones.
    """
    zones = day.zone_waves.unique("zone", keep="last").sort("zone").to_dicts()

    def money(amount: float) -> str:
        return f"{amount:,.10g} {day.currency or ''}".rstrip()

    notice = {}
    for heading, sentences in _SECTIONS.items():
        holds_in = defaultdict(list)
        for row in zones:
            for place, sentence in enumerate(sentences(row, money)):
                if sentence:
                    holds_in[place, sentence].append(row["zone"])
        notice[heading] = [
            sentence if len(names) == len(zones) else f"In {', '.join(names)}: {sentence}"
            for (_, sentence), names in sorted(holds_in.items(), key=lambda pair: pair[0][0])
        ]
    return notice


# Each section yields the same number of sentences for any zone, so that like ones sort together.
def _who_is_called(row: Row, _: Money) -> Iterator[str | None]:
    yield "Each wave calls as few drivers as can deliver its orders, from the front of a queue."
    if row["selection"] == "rotation":
        yield (
            "The queue goes by turns. In each wave, everyone available gains an equal share of "
            "credit, and each driver who is called spends 1. The most credit over the last "
            f"{counted(row['window_days'], 'day')} goes first, and then the earliest sign-up. "
            "A new driver starts at 0."
        )
    else:
        yield "The queue goes by the time of signing up: first come, first served."
    if row["shortage"] == "bonus":
        yield "If you ask for a bonus, you are called only after all who do not."
    else:
        yield "If you ask for a bonus, you are not called."
    yield (
        "You are passed over if you are still out on another route, or if no order suits your "
        "vehicle and hours. A driver is called out of turn for an order that only they may take."
    )
    yield (
        "Declining a route never counts against you. If you do not show up, you are passed over "
        "for the rest of that day unless you sign up again."
    )


def _who_gets_what(row: Row, money: Money) -> Iterator[str | None]:
    yield (
        "A program plans the routes. It takes the fairest plan that costs at most "
        f"{100 * row['dispatch_budget']:g}% more than the cheapest."
    )
    if row["measure"] == SHORTFALL:
        yield (
            "Fairest means that the least pay is missing for every route to reach "
            f"{money(row['hourly_target'])} an hour. That rate is an aim, and not a promise."
        )
    else:
        yield (
            "Fairest means that pay is most even for the size of each vehicle. A larger vehicle "
            "gets more orders. Hours are not evened out, so pay per hour can differ."
        )
    yield (
        f"If you got less than an even share in the last {counted(row['window_days'], 'day')}, "
        "you get more work now, and the other way round."
        if row["carry_over"] and row["measure"] != SHORTFALL
        else None
    )
    yield "Ratings and tips play no part. A dispatcher can move orders, and you are told."


def _what_is_paid(row: Row, money: Money) -> Iterator[str | None]:
    yield (
        f"An order pays what it states, or else {money(row['pay_rate'])} for each unit of size. "
        f"Mileage is {money(row['cost_per_km'])} a km, unless your vehicle has its own rate."
    )
    yield (
        f"A failed attempt earns {100 * row['failed_pay']:g}% of the order's pay. An order that "
        f"is cancelled after you were due to leave earns {100 * row['cancelled_pay']:g}%. "
        "Tips are all yours."
    )
    yield _floor(row, money) if row["floor_over"] else "There is no minimum pay."


def _floor(row: Row, money: Money) -> str:
    """Return the sentences that describe a zone's pay floor."""
    units = {"floor_per_hour": "an hour", "floor_per_km": "a km"}
    effort = " plus ".join(f"{money(row[c])} {unit}" for c, unit in units.items() if row[c])
    by_route = row["floor_per_route"] and f"{money(row['floor_per_route'])} a route"
    span = "On each route" if row["floor_over"] == "route" else "Over each pay period"
    extra = "Tips and mileage come" if row["floor_per_km"] is None else "Tips come"
    return (
        f"{span} you earn at least {', and at least '.join(filter(None, [effort, by_route]))}. "
        f"Hours run from leaving the depot to the route's end. {extra} on top."
    )


_SECTIONS = {
    "Who is called": _who_is_called,
    "Who gets which orders": _who_gets_what,
    "What you are paid": _what_is_paid,
}
