"""Routes, stop by stop."""

from collections.abc import Iterator
from zoneinfo import ZoneInfo

import polars as pl

from dzwp_assets.exports.period import Row

ROUTE = ("wave", "zone", "driver_id")


def with_stops(routes: pl.DataFrame, stops: pl.DataFrame) -> Iterator[tuple[Row, pl.DataFrame]]:
    """Each route's row, and its stops. One that events have left with none is passed over."""
    by_route = stops.partition_by(ROUTE, as_dict=True, maintain_order=True)
    for route in routes.filter(pl.col("stops") > 0).iter_rows(named=True):
        yield route, by_route[tuple(route[key] for key in ROUTE)]


def rounded(table: pl.DataFrame) -> pl.DataFrame:
    """Distances to the metre, and estimated times to a tenth of a minute."""
    return table.with_columns(
        pl.col("^(leg_)?km$").round(3), pl.col("^(arrival_|service_)?minutes$").round(1)
    )


def on_the_clock(table: pl.DataFrame, timezone: ZoneInfo) -> pl.DataFrame:
    """Moments as local text with their offset, which every format holds alike."""
    local = pl.col(pl.Datetime("us", "UTC")).dt.convert_time_zone(timezone.key)
    return table.with_columns(local.dt.strftime("%Y-%m-%dT%H:%M%:z"))
