"""What a route pays. Real routes and simulated ones are priced by the same function."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from dzwp_assets.ledger.pay import Amount, Item, rounded
from dzwp_assets.ledger.routes import Attempt
from warehouse.rows import Driver, Outcome, ZoneWave


class Work(NamedTuple):
    """An order as it counts towards a driver's pay."""

    order_id: str
    pay: float  # in full
    outcome: str | None = None
    share: float = 1.0
    tip: float | None = None


def work_of(attempts: Iterable[Attempt]) -> list[Work]:
    """Return what these attempts count for."""
    return [Work(a.order_id, a.order.pay, a.outcome, a.share, a.tip) for a in attempts]


def base_pay(work: Iterable[Work]) -> float:
    """Return what the orders earn, before the bonus and without tips."""
    return math.fsum(order.share * order.pay for order in work)


def price_route(
    wave: str, terms: ZoneWave, driver: Driver, km: float, work: Sequence[Work]
) -> Iterator[Amount]:
    """Yield the amounts that a driver is owed for a route of this length.

    The orders of one item and rate are rounded together, as the statement shows them on one line.
    So beside each order's own amount there may be one, for no order, that makes up the difference.
    """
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
    yield amount(Item.MILEAGE, is_known, None, stops, km, driver.mileage_rate(terms))
