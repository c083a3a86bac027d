"""What each driver is owed. Every total is the exact sum of the lines under it."""

import polars as pl

from dzwp_assets.exports.pages import driver_pages
from dzwp_assets.exports.period import EXTRAS, MONEY, Period
from dzwp_assets.exports.sheets import spreadsheets
from dzwp_assets.exports.stops import ROUTE, rounded
from dzwp_assets.ledger.pay import Item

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


def pay_files(period: Period, kind: str) -> dict[str, bytes]:
    """Return a statement for each driver, and the tables for payroll."""
    lines = rounded(period.pay.select(*_LINE, *MONEY, *_BASIS, *EXTRAS, "is_route"))
    sums = (pl.sum("is_route").alias("routes"), pl.col("stops", "km", *MONEY).sum())
    extras = pl.col(EXTRAS).sum()
    drivers = rounded(lines.group_by("driver_id", maintain_order=True).agg(*sums, extras))
    total = lines.select(
        pl.lit(period.first).alias("first_day"),
        pl.lit(period.last).alias("last_day"),
        pl.col("driver_id").n_unique().alias("drivers"),
        *sums,
        pl.lit(period.source).alias("source"),
        pl.lit(period.currency, pl.String).alias("currency"),
        extras,
    )
    in_order = pl.col("item").cast(pl.Enum([item.value for item in Item]))
    items = period.pay_lines.select(_ITEM).sort(
        *ROUTE, "day", in_order, "rate", "order_id", "reason", nulls_last=True
    )
    items_of = items.rows_by_key([*ROUTE, "day"], named=True, include_key=True)
    lines_of = lines.rows_by_key("driver_id", named=True, include_key=True)
    for line in (line for own in lines_of.values() for line in own):
        line["parts"] = items_of[tuple(line[key] for key in (*ROUTE, "day"))]
    statements = {
        row["driver_id"]: {"sums": row, "lines": lines_of[row["driver_id"]]}
        for row in drivers.iter_rows(named=True)
    }
    days = {"first": period.first, "last": period.last, "closed_through": period.closed_through}
    pages = driver_pages("pay", "statement", statements, **days, **period.heading)
    tables = {"drivers": drivers, "lines": lines.drop("is_route"), "total": rounded(total)}
    return pages | spreadsheets("pay", tables | {"items": items}, kind)
