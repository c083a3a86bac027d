"""This module reads the dispatched routes, stops and pay of some days from the warehouse."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property
from typing import Any, Self
from zoneinfo import ZoneInfo

import polars as pl
from duckdb import DuckDBPyConnection

from dzwp_assets.exports.text.notices import inbox_faults, notices
from dzwp_assets.workspace.calendar import Calendar
from warehouse.currencies import decimals_of
from warehouse.maps.route_map import Paths, paths_of
from warehouse.maps.streets import Streets
from warehouse.reports.earnings import by_driver

Row = dict[str, Any]

NEEDS_ATTENTION = ("rejected", "undeliverable", "failed", "waiting")  # most serious first
_ANY_DAY = {"closed_through", "faults", "notices", "streets"}
MONEY = ("delivery_pay", "bonus_pay", "mileage", "total")
EXTRAS = ("tips", "corrections", "adjustments", "top_ups")  # the total includes these too
# This picks the waves of the days from $first to $last, as a wave's name begins with its day.
IN_DAYS = "(wave >= $first::TEXT AND wave < ($last + 1)::TEXT)"
_ON_STATEMENTS = "FROM pay_lines WHERE scenario = 'base' AND day BETWEEN $first AND $last"

# A closed statement must not change, so its figures come from the pay lines and not the routes.
_PAY = f"""
WITH sums AS (
    SELECT driver_id, day, wave, zone,
        is_route: bool_or(item = 'mileage'),
        stops: coalesce(sum(orders) FILTER (item = 'mileage'), 0)::BIGINT,
        km: coalesce(sum(quantity) FILTER (item = 'mileage'), 0),
        cost_per_km: max(rate) FILTER (item = 'mileage'),
        bonus: coalesce(max(rate) FILTER (item = 'bonus'), 0),
        delivery_pay: coalesce(
            sum(amount) FILTER (item IN ('delivered', 'planned', 'failed', 'cancelled')), 0
        ),
        bonus_pay: coalesce(sum(amount) FILTER (item = 'bonus'), 0),
        mileage: coalesce(sum(amount) FILTER (item = 'mileage'), 0),
        tips: coalesce(sum(amount) FILTER (item = 'tip'), 0),
        corrections: coalesce(sum(amount) FILTER (item = 'correction'), 0),
        adjustments: coalesce(sum(amount) FILTER (item = 'adjustment'), 0),
        top_ups: coalesce(sum(amount) FILTER (item = 'top_up'), 0),
        total: sum(amount),
        basis: if(count(DISTINCT basis) = 1, min(basis), 'both'),
        currency: max(currency)
    {_ON_STATEMENTS} GROUP BY driver_id, day, wave, zone
)
SELECT sums.*, started: coalesce(starts_at <= $now, true), road_map, road_fault, pay_rate,
    floor_over
FROM sums LEFT JOIN (FROM zone_waves WHERE scenario = 'base') USING (wave, zone)
ORDER BY driver_id, sums.day, NOT is_route, starts_at, zone
"""

_ROUTES = f"""
SELECT
    day, wave, zone, driver_id, started: r.starts_at <= $now, stops: len(order_ids), order_ids,
    locked: r.starts_at - to_seconds(60 * coalesce(cutoff_minutes, 0)) <= $now,
    load, capacity, km, minutes, max_minutes, max_weight, depot_lat, depot_lng, source, road_map,
    road_fault, return_to_depot, leaves_at, ends_at, called_at, vehicle, available_until, max_stops,
    profile: coalesce(d.profile, z.profile), cost_per_km: coalesce(d.cost_per_km, z.cost_per_km),
    legs_profile: d.profile, d.speed_kmh
FROM dispatched_routes r
JOIN zone_waves z USING (scenario, zone, wave, day)
JOIN drivers d USING (scenario, zone, wave, driver_id)
WHERE scenario = 'base' AND {IN_DAYS}
ORDER BY r.starts_at, zone, driver_id
"""

# A driver who makes two trips in a wave may go twice with one order.
_SAME_DOOR = "PARTITION BY scenario, wave, driver_id, order_id"
_STOPS = f"""
SELECT
    wave, zone, driver_id, stop: stop::BIGINT, order_id, s.lat, s.lng, size, leg_km, km,
    arrival_minutes, service_minutes, first_wave, begins_at, earliest, latest, weight, skills,
    x.outcome, loads_at, hand_over_from, hand_over_lat, hand_over_lng, hand_over_at
FROM (
    SELECT *, visit: row_number() OVER ({_SAME_DOOR} ORDER BY stop) FROM route_stops
    WHERE {IN_DAYS}
) s
LEFT JOIN (
    SELECT *, visit: row_number() OVER ({_SAME_DOOR} ORDER BY place) FROM outcomes
    WHERE {IN_DAYS} AND coalesce(outcome IN ('delivered', 'failed'), true)
) x USING (scenario, zone, wave, driver_id, order_id, visit)
JOIN orders USING (scenario, zone, wave, order_id)
JOIN (SELECT scenario, zone, wave, day, starts_at FROM zone_waves) USING (scenario, zone, wave)
WHERE scenario = 'base' AND {IN_DAYS}
ORDER BY starts_at, zone, driver_id, stop
"""

# A rejected row that names no wave may be meant for any day.
_MAYBE_UNSERVED = f"""
WITH sent AS (
    SELECT order_id, is_plain: status = 'planned' AND outcome IS DISTINCT FROM 'failed'
    FROM orders WHERE scenario = 'base' AND {IN_DAYS}
), told AS (
    SELECT id FROM record WHERE kind = 'order' AND {IN_DAYS}
    UNION SELECT id FROM record WHERE wave IS NULL AND kind = 'order'
)
SELECT order_id FROM sent WHERE NOT is_plain
UNION (SELECT id FROM told WHERE id IS NOT NULL EXCEPT SELECT order_id FROM sent)
"""
_UNSERVED = f"""
WITH missed AS (
    SELECT o.*, starts_at FROM orders o JOIN zone_waves USING (scenario, zone, wave)
    WHERE scenario = 'base' AND {IN_DAYS}
    AND (o.status != 'planned' OR outcome = 'failed')
    QUALIFY row_number() OVER (PARTITION BY order_id ORDER BY starts_at DESC) = 1
)
SELECT
    zone: coalesce(m.zone, s.zone),
    order_id,
    first_wave: coalesce(m.first_wave, s.wave),
    wave: coalesce(m.wave, s.wave),
    outcome: if(is_sent, 'sent later', state),
    sent_in: if(is_sent, s.wave, NULL),
    reason: if(is_sent, m.reason, coalesce(s.reason, m.reason)),
    m.size, m.lat, m.lng
FROM (
    SELECT *, is_sent: driver_id IS NOT NULL AND state != 'failed'
    FROM order_states WHERE order_id IN $ids
) s
LEFT JOIN missed m USING (order_id)
WHERE m.wave IS NOT NULL OR state IN ('rejected', 'waiting', 'cancelled', 'withdrawn')
    AND coalesce(s.wave[:10]::DATE BETWEEN $first AND $last, true)
ORDER BY m.starts_at, 1, order_id
"""
_READING_NOTES = f"""
SELECT note: unnest(notes) FROM (
    FROM inbox_files WHERE len(notes) > 0 AND file IN (
        SELECT file FROM record WHERE {IN_DAYS}
    ) ORDER BY file
)
"""

ROUTE = ("wave", "zone", "driver_id")


def closed_through(connection: DuckDBPyConnection) -> date | None:
    """Return the last day whose pay is closed."""
    sql = "SELECT max(id)::DATE FROM record WHERE kind = 'decision' AND event = 'close'"
    return connection.sql(sql).pl().item()


@dataclass(frozen=True)
class DispatchDays:
    """This class reads what was dispatched from ``first`` to ``last``, both included.

    All its tables come from one publication of the warehouse. Its properties read a table when they
    are first used, and then keep it.
    """

    connection: DuckDBPyConnection
    first: date
    last: date
    now: datetime
    calendar: Calendar

    @property
    def name(self) -> str:
        """Return the name of these days' folder: one date, or the first and last date."""
        return str(self.first) if self.first == self.last else f"{self.first}_{self.last}"

    @property
    def source(self) -> str:
        """Return a text that says where the orders and sign-ups came from."""
        return " / ".join(sorted(set(self.zone_waves["source"]) - {""})) or "the ledger"

    @cached_property
    def currency(self) -> str | None:
        """Return the currency's latest name. A workspace has one currency, but may rename it."""
        named = pl.concat([self.pay_lines["currency"], self.zone_waves["currency"]])
        return next(reversed(named.drop_nulls().to_list()), None)

    @cached_property
    def decimals(self) -> int:
        """Return the currency's decimals, or more if pay before an upgrade was in cents."""
        amounts = self.pay_lines["amount"].unique()
        used = (len(f"{amount:f}".partition(".")[2].rstrip("0")) for amount in amounts)
        own, most = decimals_of(self.currency), max(used, default=0)
        return own if most <= own else max(most, decimals_of(None))

    @property
    def page_values(self) -> Row:
        """Return the values that every page shows, or needs to format its figures."""
        made = {"made_at": self.now, "timezone": self.calendar.tzinfo}
        return {"source": self.source, "currency": self.currency, "decimals": self.decimals, **made}

    @property
    def dates(self) -> list[date]:
        """Return the dates among these days that have waves in the warehouse."""
        return self.zone_waves["day"].unique().sort().to_list()

    @cached_property
    def zone_waves(self) -> pl.DataFrame:
        """Return the rows of ``zone_waves``, sorted by start and zone."""
        return self.table("zone_waves").sort("starts_at", "zone")

    @cached_property
    def orders(self) -> pl.DataFrame:
        """Return the rows of ``orders``."""
        return self.table("orders")

    @cached_property
    def routes(self) -> pl.DataFrame:
        """Return the dispatched routes, each with its pay summed from ``pay_lines``."""
        own = self.pay.filter("is_route").select("wave", "zone", "driver_id", *MONEY)
        routes = self.query(_ROUTES, now=self.now)
        routes = routes.join(own, ["wave", "zone", "driver_id"], "left", maintain_order="left")
        return routes.with_columns(pl.col(MONEY).fill_null(0))

    @cached_property
    def hourly_pay(self) -> pl.DataFrame:
        """Return the rows of ``hourly_pay``, for the cheapest and the dispatched plans."""
        return self.table("hourly_pay")

    def earnings(self, since: date) -> pl.DataFrame:
        """Return each driver's sign-ups, calls, hours and earnings from ``since`` to ``last``."""
        sql = "FROM driver_days WHERE scenario = 'base' AND day BETWEEN $first AND $last"
        return by_driver(self.query(sql, first=since))

    @cached_property
    def pay_lines(self) -> pl.DataFrame:
        """Return the amounts on these days' statements. Some may be for earlier days' work."""
        return self.query(_ON_STATEMENTS)

    @cached_property
    def pay(self) -> pl.DataFrame:
        """Return the sums of each route, of its corrections, and of a day's adjustments."""
        return self.query(_PAY, now=self.now)

    @cached_property
    def closed_through(self) -> date | None:
        """Return the last day whose pay is closed."""
        return closed_through(self.connection)

    @cached_property
    def stops(self) -> pl.DataFrame:
        """Return the stops of the dispatched routes in driving order, with their outcomes."""
        return self.query(_STOPS)

    @cached_property
    def unserved(self) -> pl.DataFrame:
        """Return each order that missed a wave of these days, with what has become of it."""
        return self.query(_UNSERVED, ids=self.query(_MAYBE_UNSERVED)["order_id"].to_list())

    @cached_property
    def legs(self) -> dict[tuple[Any, ...], pl.DataFrame]:
        """Return the road legs that have a path, by zone and wave."""
        legs = self.table("legs").drop_nulls("path")
        return defaultdict(legs.clear, legs.partition_by("zone", "wave", as_dict=True))

    @cached_property
    def streets(self) -> Streets:
        """Return the reader of the streets that are drawn behind maps."""
        return Streets(self.connection)

    @cached_property
    def faults(self) -> list[str]:
        """Return the faults of the rows and files in the inbox, whichever day they are for."""
        return inbox_faults(self.connection)

    @cached_property
    def reading_notes(self) -> list[str]:
        """Return notes on what was ignored or assumed in the files of these days' rows."""
        return self.query(_READING_NOTES)["note"].to_list()

    @cached_property
    def notices(self) -> list[str]:
        """Return the notices for the dispatcher, whichever day they are about."""
        return notices(self.connection, self.calendar, self.now)

    @cached_property
    def _paths(self) -> dict[tuple[Any, ...], dict[str | None, Paths]]:
        return {key: paths_of(legs) for key, legs in self.legs.items()}

    def paths(self, route: Row) -> Paths:
        """Return the paths in a route's zone-wave that are on its driver's own roads."""
        return self._paths.get((route["zone"], route["wave"]), {}).get(route["legs_profile"], {})

    def for_day(self, day: date) -> Self:
        """Return a reader of one day of the same publication.

        The new reader shares what has been read already and is the same for every day.
        """
        if self.first == day == self.last:
            return self
        other = replace(self, first=day, last=day)
        vars(other).update({name: vars(self)[name] for name in _ANY_DAY & vars(self).keys()})
        return other

    def table(self, name: str) -> pl.DataFrame:
        """Read the base scenario's rows of a table or view, for the waves of these days."""
        return self.query(f"FROM {name} WHERE scenario = 'base' AND {IN_DAYS}")

    def query(self, sql: str, **more: object) -> pl.DataFrame:
        """Run a query in which ``$first`` and ``$last`` are these days."""
        return self.connection.sql(sql, params={"first": self.first, "last": self.last} | more).pl()


def with_stops(routes: pl.DataFrame, stops: pl.DataFrame) -> Iterator[tuple[Row, pl.DataFrame]]:
    """Yield each route's row with its stops, skipping routes that events have left empty."""
    by_route = stops.partition_by(ROUTE, as_dict=True, maintain_order=True)
    for route in routes.filter(pl.col("stops") > 0).iter_rows(named=True):
        yield route, by_route[tuple(route[key] for key in ROUTE)]


def rounded(table: pl.DataFrame) -> pl.DataFrame:
    """Round a table's distances to the metre, and its minutes to one decimal."""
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


def with_local_times(table: pl.DataFrame, timezone: ZoneInfo) -> pl.DataFrame:
    """Convert a table's timestamps to local text with an offset, which every format can hold."""

    # polars has a zone database of its own, which is older than the one that planning uses.
    def local(moments: pl.Series) -> pl.Series:
        texts = [m and m.astimezone(timezone).isoformat(timespec="minutes") for m in moments]
        return pl.Series(moments.name, texts, pl.String)

    return table.with_columns(local(own) for own in table if own.dtype == pl.Datetime)
