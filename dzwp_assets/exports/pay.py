"""What each driver is owed. Every total is the exact sum of the lines under it."""

import polars as pl

from dzwp_assets.exports.pages import driver_pages
from dzwp_assets.exports.period import MONEY, Period
from dzwp_assets.exports.sheets import spreadsheets
from dzwp_assets.exports.stops import rounded

_LINE = ("driver_id", "day", "wave", "zone", "started", "stops", "km", "cost_per_km", "bonus")
_KM_FROM = ("road_map", "road_fault")


def pay_files(period: Period, kind: str) -> dict[str, bytes]:
    """A statement for each driver, and the tables for payroll."""
    lines = rounded(period.routes.select(*_LINE, *MONEY, *_KM_FROM)).sort(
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
    )
    lines_of = lines.partition_by("driver_id", as_dict=True, maintain_order=True)
    statements = {
        row["driver_id"]: {"sums": row, "lines": lines_of[row["driver_id"],].to_dicts()}
        for row in drivers.iter_rows(named=True)
    }
    shared = {"first": period.first, "last": period.last, "source": period.source}
    tables = {"drivers": drivers, "lines": lines, "total": rounded(total)}
    return driver_pages("pay", "statement", statements, **shared) | spreadsheets(
        "pay", tables, kind
    )
