"""Draw each zone's orders for a wave."""

from datetime import datetime

import numpy as np
import polars as pl
from numpy.typing import NDArray

from dzwp_assets.settings import SimulationSettings
from dzwp_assets.sources.amazon.chance import Chance, moments_before
from dzwp_assets.sources.amazon.city import City
from dzwp_assets.sources.source import ORDERS

_ORDERING_HOURS = 24


class Demand:
    """The orders that one zone could have, and how many it has in an average wave."""

    def __init__(self, orders: pl.DataFrame, mean: float, bounds: tuple[int, int]) -> None:
        self._zone = orders["zone"][0]
        self._orders = orders
        self._mean = mean
        self._bounds = bounds
        self._first_rows = np.flatnonzero(orders["part"].to_numpy() == 0)
        self._parts = np.diff(self._first_rows, append=orders.height)
        self._sizes = orders["size"].to_numpy() * orders["refusal"].is_null().to_numpy()

    @property
    def mean_load(self) -> float:
        return float(self._sizes.mean()) * min(self._mean, len(self._sizes))

    def sizes(self, chance: Chance) -> list[float]:
        """The sizes of the wave's orders that some vehicle can carry."""
        sizes = self._sizes[self._draw(chance)]
        return sizes[sizes > 0].tolist()

    def orders(self, chance: Chance, start: datetime) -> pl.DataFrame:
        drawn = self._orders[self._draw(chance)]
        random = chance.stream(self._zone, "placing")
        columns = {
            "order_id": f"w{chance.wave}-" + drawn["label"],
            "pay": pl.Series([None] * drawn.height, dtype=pl.Float64),
            "placed_at": moments_before(start, drawn.height, _ORDERING_HOURS, random),
        }
        return pl.DataFrame(
            {name: (columns if name in columns else drawn)[name] for name in ORDERS}
        )

    def _draw(self, chance: Chance) -> NDArray:
        """The rows of distinct stops, each with all its parts."""
        random = chance.stream(self._zone, "orders")
        wanted = int(np.clip(random.poisson(self._mean), *self._bounds))
        stops = random.choice(len(self._parts), min(wanted, len(self._parts)), replace=False)
        enough = np.searchsorted(self._parts[stops].cumsum(), wanted, side="right")
        stops = stops[: max(1, enough)]
        parts = self._parts[stops]
        return np.repeat(self._first_rows[stops] - parts.cumsum() + parts, parts) + np.arange(
            parts.sum()
        )


def demand_by_zone(city: City, simulation: SimulationSettings) -> dict[str, Demand]:
    """Zones' averages are spread evenly from fewest to most orders, rising with their stops."""
    runs = city.orders["zone"].rle().struct.unnest()
    lengths = runs["len"].to_numpy().astype(int)
    ranks = np.argsort(np.argsort(lengths, kind="stable"))
    fewest, most = simulation.fewest_orders, simulation.most_orders
    means = fewest + (most - fewest) * (ranks + 0.5) / len(ranks)
    return {
        zone: Demand(city.orders.slice(end - length, length), mean, (fewest, most))
        for zone, length, end, mean in zip(
            runs["value"], lengths, lengths.cumsum(), means, strict=True
        )
    }
