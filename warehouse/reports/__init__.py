"""This module returns the tables of dispatch as polars frames. A share of 0.025 means 2.5%.

Parameters
----------
scenario : str
    The scenario's name. ``"base"`` is what was dispatched.
waves : list of str, optional
    The waves' keys, such as ``"2026-03-04T08:00"``. The default is all waves.

Examples
--------
>>> from warehouse import reports
"""

from collections.abc import Collection
from datetime import date

import polars as pl

from warehouse.location import Folder
from warehouse.reports.earnings import by_driver, pay_by_vehicle
from warehouse.reports.zone_wave import ZoneWave, read_zone_wave
from warehouse.sql.queries import query
from warehouse.sql.schema import BASE

__all__ = [
    "ZoneWave",
    "dispatched_reports",
    "driver_earnings",
    "horizon_table",
    "improvement_by_budget",
    "pay_per_hour",
    "read_zone_wave",
    "sources",
]

Waves = Collection[str] | None

_HORIZON = """
WITH planned AS (
    SELECT zone, waves: count(*), pay_rate: avg(pay_rate)
    FROM zone_waves WHERE {scope} AND status = 'planned' GROUP BY zone
), served AS (
    SELECT zone, total: count(*) FROM orders WHERE {scope} AND status = 'planned' GROUP BY zone
), vehicles AS (
    SELECT zone, capacity, total: count(*) FILTER (selected) FROM drivers WHERE {scope} GROUP BY ALL
), fleets AS (
    SELECT zone, high: coalesce(sum(total) FILTER (capacity > midway), 0), total: sum(total)
    FROM vehicles, (SELECT midway: (min(capacity) + max(capacity)) / 2 FROM vehicles) GROUP BY zone
), points AS (
    SELECT zone, total: count(*) FROM frontiers WHERE {scope} GROUP BY zone
), cheapest AS (
    SELECT zone, cost: avg(cost), profit: avg(mean_adjusted_profit), cv: avg(cv)
    FROM equity_reports WHERE {scope} AND budget = 0 GROUP BY zone
), sent AS (
    SELECT zone, cost_increase: avg(cost_increase), improvement: avg(improvement)
    FROM equity_reports WHERE {scope} AND dispatched GROUP BY zone
)
SELECT
    zone, waves, pay_rate,
    orders: served.total / waves,
    low_capacity_drivers: (fleets.total - high) / waves,
    high_capacity_drivers: high / waves,
    plans: points.total / waves,
    cheapest_cost: cost,
    cheapest_mean_adjusted_profit: profit,
    cheapest_cv: cv,
    dispatched_cost_increase: cost_increase,
    dispatched_improvement: improvement
FROM planned JOIN served USING (zone) JOIN fleets USING (zone) JOIN points USING (zone)
JOIN cheapest USING (zone) JOIN sent USING (zone)
ORDER BY zone
"""

_BY_BUDGET = """
SELECT
    zone, budget,
    waves: count(*),
    cost_increase: avg(cost_increase),
    improvement: avg(improvement),
    improvement_p10: quantile_cont(equity_reports.improvement, 0.1),
    improvement_p90: quantile_cont(equity_reports.improvement, 0.9)
FROM equity_reports WHERE {scope} GROUP BY zone, budget ORDER BY zone, budget
"""


def horizon_table(
    scenario: str = BASE, waves: Waves = None, *, workspace: Folder = None
) -> pl.DataFrame:
    """Return the paper's horizon table: a row for each zone, with means over its planned waves.

    A vehicle has high capacity if it is nearer the largest than the smallest that signed up.
    ``plans`` is the number of plans on a frontier. The last columns are by budget, in percent.

    Examples
    --------
    >>> reports.horizon_table().columns[-4:]
    ['improvement_2.5', 'improvement_5', 'improvement_7.5', 'improvement_10']
    """
    table = _query_waves(_HORIZON, scenario, waves, workspace)
    gains = improvement_by_budget(scenario, waves, workspace=workspace).filter(pl.col("budget") > 0)
    for (budget,), rows in gains.sort("budget").group_by("budget", maintain_order=True):
        column = pl.col("improvement").alias(f"improvement_{100 * budget:g}")
        table = table.join(rows.select("zone", column), "zone", "left", maintain_order="left")
    return table


def improvement_by_budget(
    scenario: str = BASE, waves: Waves = None, *, workspace: Folder = None
) -> pl.DataFrame:
    """Return the mean extra cost and improvement of each zone at each budget.

    The means are over the zone's waves. The last columns are the improvement's 10th and 90th
    percentiles.

    Examples
    --------
    >>> reports.improvement_by_budget().columns[-4:]
    ['cost_increase', 'improvement', 'improvement_p10', 'improvement_p90']
    """
    return _query_waves(_BY_BUDGET, scenario, waves, workspace)


def dispatched_reports(
    scenario: str = BASE, waves: Waves = None, *, workspace: Folder = None
) -> pl.DataFrame:
    """Return the row of ``equity_reports`` for each planned zone-wave's dispatched budget.

    Examples
    --------
    >>> reports.dispatched_reports()["budget"].unique().to_list()
    [0.025]
    """
    sql = "FROM equity_reports WHERE {scope} AND dispatched ORDER BY wave, zone"
    return _query_waves(sql, scenario, waves, workspace)


def pay_per_hour(
    scenario: str = BASE, waves: Waves = None, *, workspace: Folder = None
) -> pl.DataFrame:
    """Return the pay per hour of routes, for the cheapest plans and for the dispatched ones.

    One row is a ``choice`` of plan for a type of ``vehicle``, or for all. ``spread`` is the cv of
    the routes' pay per hour, and ``reported`` counts those whose hours come from events. The view
    ``hourly_pay`` has each route.

    Examples
    --------
    >>> reports.pay_per_hour().columns
    ['vehicle', 'choice', 'routes', 'lowest', 'median', 'highest', 'spread', 'reported']
    """
    return pay_by_vehicle(_query_waves("FROM hourly_pay WHERE {scope}", scenario, waves, workspace))


def driver_earnings(
    scenario: str = BASE,
    first: date = date.min,
    last: date = date.max,
    *,
    workspace: Folder = None,
) -> pl.DataFrame:
    """Return each driver's sign-ups, calls, hours and earnings, from one day to another.

    Drivers who were never called are included, and the lowest earnings come first. The view
    ``driver_days`` describes the columns.

    Examples
    --------
    >>> reports.driver_earnings().columns[:6]
    ['driver_id', 'sign_ups', 'calls', 'hours', 'planned_hours', 'earnings']
    """
    sql = "FROM driver_days WHERE scenario = ? AND day BETWEEN ? AND ?"
    return by_driver(query(sql, [scenario, first, last], workspace=workspace))


def sources(scenario: str = BASE, waves: Waves = None, *, workspace: Folder = None) -> str:
    """Return a text for a caption that says where the orders and sign-ups came from.

    Examples
    --------
    >>> reports.sources()
    'synthetic sample; waves and drivers simulated'
    """
    sql = "SELECT DISTINCT source FROM zone_waves WHERE {scope} AND source <> '' ORDER BY source"
    return " / ".join(_query_waves(sql, scenario, waves, workspace)["source"])


def _query_waves(sql: str, scenario: str, waves: Waves, workspace: Folder) -> pl.DataFrame:
    """Run a query in which ``{scope}`` selects this scenario and these waves."""
    scope = "scenario = $scenario"
    params: dict[str, object] = {"scenario": scenario}
    if waves is not None:
        scope += " AND wave IN (SELECT unnest($waves::VARCHAR[]))"
        params["waves"] = [waves] if isinstance(waves, str) else list(waves)
    return query(sql.format(scope=scope), params, workspace=workspace)
