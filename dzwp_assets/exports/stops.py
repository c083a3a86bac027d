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


def trips_of(stops: pl.DataFrame) -> list[list[str]]:
    """Split a route's order ids where its driver loads at the depot again."""
    trips: list[list[str]] = []
    for order_id, loads_at in stops["order_id", "loads_at"].rows():
        if loads_at or not trips:
            trips.append([])
        trips[-1].append(order_id)
    return trips


def on_the_clock(table: pl.DataFrame, timezone: ZoneInfo) -> pl.DataFrame:
    """Moments as local text with their offset, which every format holds alike."""

    # polars has a zone database of its own, which is older than the one that planning uses.
    def local(moments: pl.Series) -> pl.Series:
        texts = [m and m.astimezone(timezone).isoformat(timespec="minutes") for m in moments]
        return pl.Series(moments.name, texts, pl.String)

    return table.with_columns(local(own) for own in table if own.dtype == pl.Datetime)
