"""Pay for what was done, and the balances and inequity that follow from it."""

from collections import defaultdict
from math import fsum, isclose
from statistics import fmean

import solver
from dzwp_assets.dispatch.rows import Allocation, Balance, Rows


def with_earnings(zone: Rows) -> Rows:
    """A driver with neither a stop nor pay is left out, so a no-show gains no balance."""
    [terms], given = zone.zone_waves, defaultdict(list)
    pay = {order.order_id: order.pay for order in zone.orders}
    drivers = {driver.driver_id: driver for driver in zone.drivers}
    for outcome in zone.outcomes:
        given[outcome.driver_id].append(outcome)

    def earned(route: Allocation) -> Allocation:
        driver, own = drivers[route.driver_id], given[route.driver_id]
        base = fsum(outcome.share * pay[outcome.order_id] for outcome in own)
        if isclose(base, route.pay - route.bonus_pay, rel_tol=1e-12):
            return route
        total = base * (1 + driver.bonus)
        profit = total * route.load / driver.capacity**2
        return route._replace(pay=total, bonus_pay=base * driver.bonus, adjusted_profit=profit)

    sent = [earned(route) for route in zone.allocations if route.dispatched]
    sent = [route for route in sent if route.order_ids or route.pay]
    profits = [route.adjusted_profit for route in sent] or [0.0]
    mean, standing = fmean(profits), {row.driver_id: row.balance for row in zone.balances}
    balances = (
        Balance(
            terms.zone, r.driver_id, standing.get(r.driver_id, 0.0), profit / mean if mean else 1.0
        )
        for r, profit in zip(sent, profits, strict=False)
    )
    routes = [*(route for route in zone.allocations if not route.dispatched), *sent]
    turned_out = float(solver.inequity(profits, terms.measure))
    return zone._replace(
        allocations=sorted(routes, key=lambda route: (route.budget, route.driver_id)),
        balances=sorted(balances),
        equity_reports=[
            r._replace(turned_out=turned_out) if r.dispatched else r for r in zone.equity_reports
        ],
    )
