"""This module draws each zone's orders for a simulated wave."""

from datetime import datetime

import numpy as np
import polars as pl
from numpy.typing import NDArray

from dzwp_assets.sources.amazon.rng import WaveRng, moments_before
from dzwp_assets.sources.source import ORDERS
from dzwp_assets.workspace.settings import SimulationSettings

_ORDERING_HOURS = 24


class Demand:
    """The demand model draws each wave's orders at random from a city's stops.

    The zones' mean numbers of orders are spread evenly between ``fewest_orders`` and
    ``most_orders``. A zone with more stops has a higher mean.
    """

    def __init__(self, orders: pl.DataFrame, simulation: SimulationSettings) -> None:
        self._orders = orders
        self._sizes = orders["size"].to_numpy() * orders["refusal"].is_null().to_numpy()
        self._bounds = fewest, most = simulation.fewest_orders, simulation.most_orders
        # Each zone has the first row of each of its stops, and then the row after its last stop.
        self._edges = {}
        parts, first = orders["part"].to_numpy(), 0
        for rows, zone in orders["zone"].rle().struct.unnest().iter_rows():
            starts = np.flatnonzero(parts[first : first + rows] == 0)
            self._edges[zone] = first + np.append(starts, rows)
            first += rows
        by_stops = sorted(self._edges, key=lambda zone: len(self._edges[zone]))
        self._means = {
            zone: fewest + (most - fewest) * (rank + 0.5) / len(by_stops)
            for rank, zone in enumerate(by_stops)
        }

    def mean_loads(self) -> dict[str, float]:
        """Return, for each zone, the expected total size of one wave's orders."""
        return {
            zone: self._sizes[edges[0] : edges[-1]].mean()
            * min(self._means[zone], edges[-1] - edges[0])
            for zone, edges in self._edges.items()
        }

    def sizes(self, rng: WaveRng) -> dict[str, list[float]]:
        """Return, for each zone, the sizes of the wave's orders that some vehicle can carry."""
        drawn = {zone: self._sizes[self._draw(zone, rng)] for zone in self._edges}
        return {zone: sizes[sizes > 0].tolist() for zone, sizes in drawn.items()}

    def orders(self, rng: WaveRng, start: datetime) -> pl.DataFrame:
        """Return the orders of the wave that starts at ``start``, with the schema ``ORDERS``."""
        drawn = {zone: self._draw(zone, rng) for zone in self._edges}
        times = [
            moments_before(start, len(rows), _ORDERING_HOURS, rng.stream(zone, "placing"))
            for zone, rows in drawn.items()
        ]
        orders = self._orders[np.concatenate(list(drawn.values()))].with_columns(
            order_id=f"w{rng.wave}-" + pl.col("label"),
            pay=pl.lit(None, pl.Float64),
            placed_at=pl.Series(np.concatenate(times), dtype=ORDERS["placed_at"]),
            earliest=_after(start, "opens"),
            latest=_after(start, "closes"),
            weight=pl.lit(None, pl.Float64),
            skills=pl.lit(None, pl.String),
            pinned_driver=pl.lit(None, pl.String),
        )
        return orders.select(ORDERS.names())

    def _draw(self, zone: str, rng: WaveRng) -> NDArray:
        """Draw distinct stops of a zone, and return the row numbers of all their orders."""
        edges = self._edges[zone]
        random = rng.stream(zone, "orders")
        wanted = int(np.clip(random.poisson(self._means[zone]), *self._bounds))
        rows: list[int] = []
        for stop in random.choice(len(edges) - 1, min(wanted, len(edges) - 1), replace=False):
            parts = range(edges[stop], edges[stop + 1])
            if rows and len(rows) + len(parts) > wanted:
                break
            rows += parts
        return np.array(rows)


def _after(start: datetime, minutes: str) -> pl.Expr:
    seconds = (pl.col(minutes) * 60).round().cast(pl.Int64)
    return pl.lit(start, ORDERS["earliest"]) + pl.duration(seconds=seconds)
