"""This module prices routes. Real routes and simulated ones are priced by the same function."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from dzwp_assets.ledger.pay import Amount, Item, rounded
from dzwp_assets.ledger.routes import Attempt, Route
from warehouse.sql.rows import Driver, Outcome, ZoneWave


class Work(NamedTuple):
    """A ``Work`` is one order's part in a driver's pay: its price, its outcome and its tip."""

    order_id: str
    pay: float  # in full
    outcome: str | None = None
    share: float = 1.0
    tip: float | None = None


class Job(NamedTuple):
    """A job holds the facts about a route that decide its pay."""

    wave: str
    terms: ZoneWave
    driver: Driver
    km: float
    minutes: float
    is_reported: bool  # whether events give the minutes
    work: Sequence[Work]


def job_of(route: Route, attempts: Iterable[Attempt]) -> Job:
    """Return a real route's job, given the attempts that are paid on it."""
    worked, km = route.worked_minutes, route.itinerary.km
    minutes = route.itinerary.minutes if worked is None else worked
    return Job(
        route.wave, route.terms, route.driver, km, minutes, worked is not None, work_of(attempts)
    )


def work_of(attempts: Iterable[Attempt]) -> list[Work]:
    """Return the price, outcome, share and tip of each of these attempts."""
    return [Work(a.order_id, a.order.pay, a.outcome, a.share, a.tip) for a in attempts]


def base_pay(work: Iterable[Work]) -> float:
    """Return what the orders earn, before the bonus and without tips."""
    return math.fsum(order.share * order.pay for order in work)


def price_route(job: Job) -> list[Amount]:
    """Return the amounts that a driver is owed for a route, with any top-up by route."""
    amounts = list(_earned(job))
    return amounts + top_up([job]) if job.terms.floor_over == "route" else amounts


def top_up(jobs: Sequence[Job]) -> list[Amount]:
    """Return the top-up that lifts one driver's routes to their floor, as a list of 0 or 1."""
    paid = [(job, amounts) for job in jobs if (amounts := list(_earned(job)))]
    counted = sum(a.amount for job, own in paid for a in own if _counts(a, job.terms))
    by_route, by_effort = (
        defaultdict[float, float](float),
        defaultdict[tuple[str, float], float](float),
    )
    for job, _ in paid:
        by_route[job.terms.floor_per_route or 0.0] += 1
        by_effort["min", job.terms.floor_per_hour or 0.0] += job.minutes
        by_effort["km", job.terms.floor_per_km or 0.0] += job.km
    floors = [
        [(n * rate, f"{n:g} × {rate:,.10g} a route") for rate, n in by_route.items() if rate],
        [_effort(unit, rate, n) for (unit, rate), n in by_effort.items() if rate],
    ]
    floor = max(floors, key=lambda parts: math.fsum(value for value, _ in parts))
    last, is_known = jobs[-1], all(job.is_reported for job, _ in paid)
    owed = rounded(math.fsum(value for value, _ in floor), decimals := last.terms.decimals)
    if owed <= counted:
        return []
    reason = (
        f"The floor is {owed:,}, for {' and '.join(words for _, words in floor)}. "
        f"Pay of {counted:,} counts toward it."
    )
    basis, lack = "outcome" if is_known else "plan", owed - counted
    line = last.wave, last.terms.zone, Item.TOP_UP, basis, None, 0, float(lack), 1.0, lack
    return [Amount(last.driver.driver_id, *line, decimals, last.terms.currency, reason=reason)]


def _effort(unit: str, rate: float, quantity: float) -> tuple[float, str]:
    """Return the floor for so many minutes or km, and the words for it."""
    if unit == "km":
        return quantity * rate, f"{quantity:,.3f} km at {rate:,.10g} a km"
    return quantity * rate / 60, f"{quantity:,.2f} min at {rate:,.10g} an hour"


def _counts(amount: Amount, terms: ZoneWave) -> bool:
    """Say whether an amount counts toward the floor."""
    if amount.item == Item.MILEAGE:
        return terms.floor_per_km is not None
    return amount.item != Item.TIP


def _earned(job: Job) -> Iterator[Amount]:
    """Yield a route's amounts before any top-up.

    The orders of one item and rate are rounded together, as the statement shows them on one line.
    So beside each order's own amount there may be one, for no order, that makes up the difference.
    """
    wave, terms, driver, work = job.wave, job.terms, job.driver, job.work
    stops = sum(order.outcome in (None, Outcome.DELIVERED, Outcome.FAILED) for order in work)
    if not (stops or base_pay(work)):
        return

    def amount(item: str, is_known: bool, id_: str | None, orders: int, *figures: float) -> Amount:
        (quantity, rate), basis = figures, "outcome" if is_known else "plan"
        line = item, basis, id_, orders, quantity, rate, rounded(quantity * rate, terms.decimals)
        return Amount(driver.driver_id, wave, terms.zone, *line, terms.decimals, terms.currency)

    lines = defaultdict(list)
    for order in work:
        if order.share > 0 or order.outcome == Outcome.FAILED:
            lines[str(order.outcome or Item.PLANNED), order.share].append(order)
        if order.tip:
            yield amount(Item.TIP, order.outcome is not None, order.order_id, 1, order.tip, 1.0)
    for (item, share), orders in lines.items():
        own = [amount(item, item != Item.PLANNED, o.order_id, 1, o.pay, share) for o in orders]
        yield from own
        total = rounded(math.fsum(order.pay for order in orders) * share, terms.decimals)
        if rest := total - sum(part.amount for part in own):
            yield own[0]._replace(order_id=None, orders=0, quantity=0.0, amount=rest)
    is_known = all(order.outcome is not None for order in work)
    if driver.bonus > 0:
        yield amount(Item.BONUS, is_known, None, stops, base_pay(work), driver.bonus)
    yield amount(Item.MILEAGE, is_known, None, stops, job.km, driver.mileage_rate(terms))
