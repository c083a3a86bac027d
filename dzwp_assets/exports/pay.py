"""What each driver is owed. Every total is the exact sum of the lines under it."""

import polars as pl

from dzwp_assets.exports.pages import driver_pages
from dzwp_assets.exports.period import MONEY, Period
from dzwp_assets.exports.sheets import spreadsheets
from dzwp_assets.exports.stops import ROUTE, rounded

_LINE = ("driver_id", "day", "wave", "zone", "started", "stops", "km", "cost_per_km", "bonus")
_BASIS = ("road_map", "road_fault", "basis", "currency", "pay_rate")
_ITEM = (*ROUTE, "item", "basis", "orders", "quantity", "rate", "amount")
_ITEMS = ("delivered", "planned", "failed", "cancelled", "bonus", "mileage")


def pay_files(period: Period, kind: str) -> dict[str, bytes]:
    """A statement for each driver, and the tables for payroll."""
    lines = rounded(period.routes.select(*_LINE, *MONEY, *_BASIS)).sort(
        "driver_id", maintain_order=True
    )
    sums = (pl.len().alias("routes"), pl.col("stops", "km", *MONEY).sum())
    drivers = rounded(lines.group_by("driver_id", maintain_order=True).agg(sums))
    total = lines.select(
        pl.lit(period.first).alias("first_day"),
        pl.lit(period.last).alias("last_day"),
        pl.col("driver_id").n_unique().alias("drivers"),
        *sums,
        pl.lit(period.source).alias("source"),
        pl.lit(period.currency, pl.String).alias("currency"),
    )
    items = period.table("pay_lines").select(_ITEM)
    items = items.sort(*ROUTE, pl.col("item").cast(pl.Enum(_ITEMS)), "rate")
    items_of = items.rows_by_key(ROUTE, named=True, include_key=True)
    lines_of = lines.rows_by_key("driver_id", named=True, include_key=True)
    for line in (line for own in lines_of.values() for line in own):
        line["parts"] = items_of[tuple(line[key] for key in ROUTE)]
    statements = {
        row["driver_id"]: {"sums": row, "lines": lines_of[row["driver_id"]]}
        for row in drivers.iter_rows(named=True)
    }
    shared = {"first": period.first, "last": period.last, **period.heading}
    tables = {"drivers": drivers, "lines": lines, "total": rounded(total), "items": items}
    pages = driver_pages("pay", "statement", statements, **shared)
    return pages | spreadsheets("pay", tables, kind)
