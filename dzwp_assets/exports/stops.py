"""Routes, stop by stop."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from dzwp_assets.dispatch.instances import Row
from solver.geometry import great_circle_km

ROUTE = ("wave", "zone", "driver_id")
_TERMS = ("depot_lat", "depot_lng", "detour_factor", "speed_kmh", "speed_gain")


def stops_of(routes: pl.DataFrame, orders: pl.DataFrame) -> pl.DataFrame:
    """One row is a stop, in visiting order. ``km`` and ``arrival_minutes`` count from the depot."""
    stops = (
        routes.select(*ROUTE, *_TERMS, "order_ids")
        .explode("order_ids")
        .rename({"order_ids": "order_id"})
        .join(orders, ["wave", "zone", "order_id"], maintain_order="left")
    )
    straight = [
        km
        for route in stops.partition_by(ROUTE, maintain_order=True)
        for km in _straight_legs(route)
    ]
    leg, service = pl.col("leg_km"), pl.col("service_minutes")
    driving = 60 * leg ** (1 - pl.col("speed_gain")) / pl.col("speed_kmh")
    minutes = (driving + service).cum_sum().over(ROUTE) - service
    return stops.with_columns(
        leg_km=pl.Series(straight, dtype=pl.Float64) * pl.col("detour_factor")
    ).select(
        *ROUTE,
        pl.int_range(1, pl.len() + 1).over(ROUTE).alias("stop"),
        *("order_id", "lat", "lng", "size", leg),
        leg.cum_sum().over(ROUTE).alias("km"),
        minutes.alias("arrival_minutes"),
        *(service, "first_wave"),
    )


def with_stops(routes: pl.DataFrame, stops: pl.DataFrame) -> Iterator[tuple[Row, pl.DataFrame]]:
    """Each route's row, and its stops."""
    by_route = stops.partition_by(ROUTE, as_dict=True, maintain_order=True)
    for route in routes.iter_rows(named=True):
        yield route, by_route[tuple(route[key] for key in ROUTE)]


def rounded(table: pl.DataFrame) -> pl.DataFrame:
    """Distances to the metre, and estimated times to a tenth of a minute."""
    return table.with_columns(
        pl.col("^(leg_)?km$").round(3), pl.col("^(arrival_|service_)?minutes$").round(1)
    )


def _straight_legs(route: pl.DataFrame) -> list[float]:
    depot = route["depot_lat"][0], route["depot_lng"][0]
    places = np.array([depot, *zip(route["lat"], route["lng"], strict=True)])
    return great_circle_km(places[:-1], places[1:]).diagonal().tolist()
