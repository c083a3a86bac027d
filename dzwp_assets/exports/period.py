"""The dispatched plans of some days, read from one publication of the warehouse."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property

import polars as pl
from duckdb import DuckDBPyConnection

from dzwp_assets.exports.stops import stops_of

MONEY = ("delivery_pay", "bonus_pay", "mileage", "total")

# Rounding to 8 places first keeps a float such as 2.67499999… from losing its half cent.
_ROUTES = """
SELECT
    day, wave, zone, driver_id, started: r.starts_at <= $now, stops: len(order_ids), order_ids,
    load, capacity, km, minutes, max_minutes, bonus, cost_per_km,
    delivery_pay: round((pay - r.bonus_pay)::DECIMAL(30, 8), 2),
    bonus_pay: round(r.bonus_pay::DECIMAL(30, 8), 2),
    mileage: round(r.mileage::DECIMAL(30, 8), 2),
    depot_lat, depot_lng, detour_factor, speed_kmh, speed_gain, source
FROM dispatched_routes r
JOIN zone_waves USING (scenario, zone, wave, day)
JOIN drivers USING (scenario, zone, wave, driver_id)
WHERE scenario = 'base' AND day BETWEEN $first AND $last
ORDER BY r.starts_at, zone, driver_id
"""

# Ids may come back on another day, so an order is known by its id and its first wave.
_UNSERVED = """
WITH since AS (
    SELECT o.*, day, starts_at FROM orders o JOIN zone_waves USING (scenario, zone, wave)
    WHERE scenario = 'base' AND day >= $first
), missed AS (
    FROM since WHERE day <= $last AND status != 'planned'
    QUALIFY row_number() OVER (PARTITION BY order_id, first_wave ORDER BY starts_at DESC) = 1
)
SELECT
    m.zone, m.order_id, m.first_wave, m.wave,
    outcome: CASE
        WHEN later.status = 'planned' THEN 'sent later'
        WHEN later.status = 'postponed' THEN 'waiting'
        ELSE later.status
    END,
    sent_in: CASE WHEN later.status = 'planned' THEN later.wave END,
    reason: coalesce(later.reason, m.reason),
    m.size, m.lat, m.lng
FROM missed m JOIN since later USING (order_id, first_wave)
QUALIFY row_number() OVER (PARTITION BY order_id, first_wave ORDER BY later.starts_at DESC) = 1
ORDER BY m.starts_at, m.zone, order_id
"""


@dataclass(frozen=True)
class Period:
    """From ``first`` to ``last``, both included. Each table is read when first asked for."""

    connection: DuckDBPyConnection
    first: date
    last: date
    now: datetime

    @property
    def name(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first}_{self.last}"

    @property
    def source(self) -> str:
        return " / ".join(sorted(set(self.zone_waves["source"]) - {""}))

    @property
    def days(self) -> list[date]:
        """Those that have waves in the warehouse."""
        return self.zone_waves["day"].unique().sort().to_list()

    @cached_property
    def zone_waves(self) -> pl.DataFrame:
        return self.table("zone_waves").sort("starts_at", "zone")

    @cached_property
    def orders(self) -> pl.DataFrame:
        return self.table("orders")

    @cached_property
    def routes(self) -> pl.DataFrame:
        """One row is a dispatched route. Each part of its pay is rounded here, and nowhere else."""
        routes = self._ask(_ROUTES, now=self.now)
        return routes.with_columns(total=pl.sum_horizontal(MONEY[:-1]))

    @cached_property
    def stops(self) -> pl.DataFrame:
        return stops_of(self.routes, self.orders)

    @cached_property
    def unserved(self) -> pl.DataFrame:
        """One row is an order that missed a wave of these days, with what has become of it."""
        return self._ask(_UNSERVED)

    def table(self, name: str) -> pl.DataFrame:
        waves = "SELECT wave FROM zone_waves WHERE day BETWEEN $first AND $last"
        return self._ask(f"FROM {name} WHERE scenario = 'base' AND wave IN ({waves})")

    def _ask(self, sql: str, **more: object) -> pl.DataFrame:
        return self.connection.sql(sql, params={"first": self.first, "last": self.last} | more).pl()
