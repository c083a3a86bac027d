"""This module makes drivers' pay statements and the tables for payroll.

Every total is the exact sum of the lines under it.
"""

from decimal import Decimal

import polars as pl
import polars.selectors as cs

from dzwp_assets.exports.days import EXTRAS, MONEY, ROUTE, DispatchDays, Row, rounded
from dzwp_assets.exports.formats.html import driver_pages
from dzwp_assets.exports.formats.spreadsheets import spreadsheets
from dzwp_assets.ledger.pay import Item
from dzwp_assets.ledger.pay import rounded as in_minor_unit

_LINE = ("driver_id", "day", "wave", "zone", "started", "stops", "km", "cost_per_km", "bonus")
_BASIS = ("road_map", "road_fault", "basis", "currency", "pay_rate")
_ITEM = (
    *ROUTE,
    "item",
    "basis",
    "orders",
    "quantity",
    "rate",
    "amount",
    "day",
    "order_id",
    "reason",
)
# The size is given only where it explains the pay.
_ORDERS = """
SELECT wave, zone, driver_id, p.day, item, rate, order_id, quantity, pay_rate,
    size: if(stated_pay IS NULL AND abs(size * pay_rate - quantity) < 1e-9, size, NULL)
FROM pay_orders p
LEFT JOIN orders USING (scenario, zone, wave, order_id)
LEFT JOIN zone_waves USING (scenario, zone, wave)
WHERE scenario = 'base' AND p.day BETWEEN $first AND $last ORDER BY order_id
"""
_CORRECTED = """
SELECT DISTINCT wave, zone, driver_id, order_id, pay, failed_pay, cancelled_pay,
    cost_per_km: coalesce(d.cost_per_km, z.cost_per_km)
FROM pay_lines p
JOIN zone_waves z USING (scenario, zone, wave)
LEFT JOIN drivers d USING (scenario, zone, wave, driver_id)
LEFT JOIN orders USING (scenario, zone, wave, order_id)
WHERE scenario = 'base' AND item = 'correction' AND p.day BETWEEN $first AND $last
"""


def pay_files(days: DispatchDays, kind: str) -> dict[str, bytes]:
    """Return a statement for each driver, and the tables for payroll."""
    tables, statements = _payroll(days, pl.lit(True))
    money = cs.decimal().cast(pl.Decimal(38, days.decimals))
    tables = {name: table.with_columns(money) for name, table in tables.items()}
    return driver_pages("pay", "statement", statements) | spreadsheets("pay", tables, kind)


def statement_values(days: DispatchDays, driver_id: str) -> Row | None:
    """Return what one driver's statement shows, or None if they are owed nothing."""
    return _payroll(days, pl.col("driver_id") == driver_id)[1].get(driver_id)


def _payroll(days: DispatchDays, whose: pl.Expr) -> tuple[dict[str, pl.DataFrame], dict[str, Row]]:
    """Return the tables of these drivers' pay, and the values for each one's statement."""
    lines = rounded(
        days.pay.filter(whose).select(*_LINE, *MONEY, *_BASIS, *EXTRAS, "is_route", "floor_over")
    )
    sums = (pl.sum("is_route").alias("routes"), pl.col("stops", "km", *MONEY).sum())
    extras = pl.col(EXTRAS).sum()
    drivers = rounded(lines.group_by("driver_id", maintain_order=True).agg(*sums, extras))
    total = lines.select(
        pl.lit(days.first).alias("first_day"),
        pl.lit(days.last).alias("last_day"),
        pl.col("driver_id").n_unique().alias("drivers"),
        *sums,
        pl.lit(days.source).alias("source"),
        pl.lit(days.currency, pl.String).alias("currency"),
        extras,
    )
    in_order = pl.col("item").cast(pl.Enum([item.value for item in Item]))
    items = (
        days.pay_lines.filter(whose)
        .select(_ITEM)
        .sort(*ROUTE, "day", in_order, "rate", "order_id", "reason", nulls_last=True)
    )
    items_of = items.rows_by_key([*ROUTE, "day"], named=True, include_key=True)
    _add_workings(days, [item for own in items_of.values() for item in own])
    lines_of = lines.rows_by_key("driver_id", named=True, include_key=True)
    for line in (line for own in lines_of.values() for line in own):
        line["parts"] = items_of[tuple(line[key] for key in (*ROUTE, "day"))]
    span = {"first": days.first, "last": days.last, "closed_through": days.closed_through}
    shared = span | days.page_values
    statements = {
        row["driver_id"]: shared | {"sums": row, "lines": lines_of[row["driver_id"]]}
        for row in drivers.iter_rows(named=True)
    }
    lines = lines.drop("is_route", "floor_over")
    return {"drivers": drivers, "lines": lines, "total": rounded(total), "items": items}, statements


def _add_workings(days: DispatchDays, items: list[Row]) -> None:
    """Add to each item the figures from which a driver can work out its amount."""
    line, order = (*ROUTE, "day", "item", "rate"), (*ROUTE, "order_id")
    orders = days.query(_ORDERS).rows_by_key(line, named=True)
    rates = days.query(_CORRECTED).rows_by_key(order, named=True, unique=True)
    for item in items:
        item["order_rows"] = orders.get(tuple(item[key] for key in line), [])
        if item["item"] == Item.CORRECTION:
            item["rates"] = rates.get(tuple(item[key] for key in order))
        elif item["item"] == Item.MILEAGE:
            item["km"] = _km(item["quantity"], item["rate"], days.decimals)


def _km(km: float, rate: float, decimals: int) -> str:
    """Show km to the metre, or more finely if the printed product would round another way."""
    amount = in_minor_unit(km * rate, decimals)
    for places in range(3, 10):
        if in_minor_unit(Decimal(f"{km:.{places}f}") * Decimal(str(rate)), decimals) == amount:
            break
    return f"{km:,.{places}f}"
