"""This module holds what the studies on scenarios of dispatch share.

Its queries sum up the waves of ``$scenarios`` for a study's tables. Its functions compare scenarios
wave by wave, and judge the paper's claims.
"""

from collections.abc import Iterable, Mapping, Sequence

import polars as pl

from warehouse.intervals import Estimate, estimates

# The paper gives no figure for "little", "hardly" or "like". Ours: a tenth, or ten points.
LITTLE = 0.1
USUAL_BUDGET = 0.025

Claim = tuple[str, str, str]  # what the paper finds, what is measured here, and the verdict

# A vehicle has high capacity if it is nearer the largest than the smallest that signed up.
OUTCOMES = """
WITH classes AS (
    SELECT midway: (min(capacity) + max(capacity)) / 2 FROM drivers WHERE scenario IN $scenarios
), fleets AS (
    SELECT
        scenario, zone, wave, budget,
        drivers: count(*),
        high_drivers: count(*) FILTER (capacity > midway),
        bonus_drivers: count(*) FILTER (bonus > 0),
        low_profit: avg(adjusted_profit ORDER BY driver_id) FILTER (capacity <= midway),
        high_profit: avg(adjusted_profit ORDER BY driver_id) FILTER (capacity > midway)
    FROM allocations JOIN drivers USING (scenario, zone, wave, driver_id), classes
    WHERE scenario IN $scenarios
    GROUP BY ALL
), order_counts AS (
    SELECT
        scenario, zone, wave,
        orders: count(*) FILTER (status = 'planned'),
        postponed: count(*) FILTER (status = 'postponed')
    FROM orders WHERE scenario IN $scenarios GROUP BY ALL
)
SELECT
    fleets.*, orders, postponed, dispatched, cost_increase, cv, improvement,
    cost: equity_reports.cost + penalty,
    weight: carry_over, window_days, effort, source
FROM equity_reports
JOIN fleets USING (scenario, zone, wave, budget)
JOIN order_counts USING (scenario, zone, wave)
JOIN zone_waves USING (scenario, zone, wave)
ORDER BY starts_at, zone, budget
"""

# This repeats dispatch's choice at each budget, with each of $penalties for the stored penalty.
CHOICES_BY_PENALTY = """
WITH waiting AS (
    SELECT scenario, zone, wave, postponed: count(*) FILTER (status = 'postponed')
    FROM orders WHERE scenario IN $scenarios GROUP BY ALL
), priced AS (
    SELECT
        scenario, zone, wave, plan, inequity, penalty_per_order,
        total: cost + penalty_per_order * postponed,
        cheapest: min(total) OVER (PARTITION BY scenario, zone, wave, penalty_per_order)
    FROM frontiers JOIN waiting USING (scenario, zone, wave),
        unnest($penalties::DOUBLE[]) AS _(penalty_per_order)
), chosen AS (
    SELECT
        scenario, zone, wave, penalty_per_order, budget,
        cost: max(total),
        cost_increase: coalesce(max(total) / nullif(min(total), 0) - 1, 0),
        cv: min(inequity),
        improvement: 1 - min(inequity) / nullif(max(inequity), 0)
    FROM priced, unnest($budgets::DOUBLE[]) AS __(budget)
    WHERE total <= cheapest + cheapest * (budget + 1e-12)
    GROUP BY ALL
)
SELECT chosen.*, effort, source
FROM chosen JOIN zone_waves USING (scenario, zone, wave)
ORDER BY penalty_per_order, starts_at, zone, budget
"""

ROUTES = """
SELECT
    scenario, zone, wave, starts_at, driver_id, capacity, pay, relative_profit, balance,
    weight: carry_over, budget: dispatch_budget
FROM dispatched_routes
JOIN drivers USING (scenario, zone, wave, driver_id)
JOIN zone_waves USING (scenario, zone, wave, starts_at)
WHERE scenario IN $scenarios
ORDER BY starts_at, zone, driver_id
"""


def verdict(signs: Iterable[int]) -> str:
    """Return the verdict on a claim whose parts are each shown (1), refuted (-1) or open (0)."""
    return {1: "holds", 0: "unclear", -1: "does not hold"}[min(signs, default=0)]


def listed(figures: Mapping[str, Estimate], style: str) -> str:
    """Write named estimates as one line of text."""
    return "; ".join(f"{name}: {figure:{style}}" for name, figure in figures.items())


def claims_table(claims: Iterable[Claim]) -> pl.DataFrame:
    """Return a table of the paper's claims, each with its measurement and its verdict."""
    headings = ["the paper finds", "measured here", "verdict"]
    return pl.DataFrame(list(claims), headings, orient="row")


def wave_means(rows: pl.DataFrame, by: Sequence[str], *values: str) -> pl.DataFrame:
    """Return each value's mean over the zones, for each group in each wave."""
    return rows.group_by(*by, "wave").agg(pl.col(values).mean()).sort(*by, "wave")


def over_waves(rows: pl.DataFrame, by: Sequence[str], *values: str) -> pl.DataFrame:
    """Return ``estimates`` with the wave as the unit, since a wave's zones share their drivers."""
    return estimates(wave_means(rows, by, *values), by, *values).rename({"n": "waves"})


def estimate(rows: pl.DataFrame, value: pl.Expr) -> Estimate:
    """Return one value's mean over waves, with its interval."""
    table = over_waves(rows.with_columns(value=value), [], "value")
    return Estimate(table["value"][0], table["value_ci"][0])


def beside(rows: pl.DataFrame, reference: pl.DataFrame, *on: str) -> pl.DataFrame:
    """Join each row to the row of ``reference`` for the same zone-wave.

    The reference's columns get the suffix ``_was``.
    """
    return rows.join(reference, ["zone", "wave", *on], suffix="_was", maintain_order="left")


def change(value: str) -> pl.Expr:
    """Return a column's difference from the reference, in rows from ``beside``."""
    return pl.col(value) - pl.col(f"{value}_was")


def growth(value: str) -> pl.Expr:
    """Return ``change`` as a share of the reference, or null where the reference is 0."""
    return change(value) / pl.col(f"{value}_was").replace(0, None)


def with_share(
    rows: pl.DataFrame, name: str, part: pl.Expr, whole: pl.Expr, *by: str
) -> pl.DataFrame:
    """Add a column whose mean over waves, in each group, is the mean part over the mean whole.

    The mean of each row's own ratio will not do: one row whose whole is near 0 can reverse its
    sign. The column holds the ratio's linear terms, so ``over_waves`` also gives its interval by
    the delta method. ``NAME_in_wave`` is the ratio within the row's wave.
    """
    is_paired = part.is_not_null() & whole.is_not_null()
    group = [pl.col(column) for column in by] or [pl.lit(0)]
    rows = rows.with_columns(
        _part=pl.when(is_paired).then(part), _whole=pl.when(is_paired).then(whole)
    )
    both, own_part, own_whole = pl.col("_part", "_whole"), pl.col("_part"), pl.col("_whole")
    # Each wave weighs the same, however many of its zones have a figure.
    rows = rows.with_columns(both.mean().over(*by, "wave"))
    rows = rows.with_columns(
        _weight=pl.when(own_part.is_not_null()).then(1 / pl.len().over(*by, "wave"))
    )
    weight = pl.col("_weight")
    mean_part, mean_whole = (
        ((value * weight).sum() / weight.sum()).over(group) for value in (own_part, own_whole)
    )
    ratio = mean_part / mean_whole.replace(0, None)
    return rows.with_columns(
        (ratio + (own_part - ratio * own_whole) / mean_whole).alias(name),
        (own_part / own_whole.replace(0, None)).alias(f"{name}_in_wave"),
    ).drop("_part", "_whole", "_weight")


def estimate_share(rows: pl.DataFrame, part: pl.Expr, whole: pl.Expr) -> Estimate:
    """Return the ratio of two means over waves, with its interval."""
    return estimate(with_share(rows, "share", part, whole), pl.col("share"))


def by_budget(table: pl.DataFrame, value: str, *index: str) -> pl.DataFrame:
    """Pivot a table so that each budget has a column of ``value``, with a heading like ``2.5%``."""
    named = table.with_columns(percent("budget"))
    return named.pivot("budget", index=index, values=value)


def percent(share: str) -> pl.Expr:
    """Write a column of shares as text, so that 0.025 becomes ``2.5%``."""
    return (pl.col(share) * 100).round(6).cast(pl.String).str.strip_suffix(".0") + "%"


def provenance(rows: pl.DataFrame) -> str:
    """Return a caption that gives a study's zones, waves, search effort and source."""
    if rows.is_empty():
        return "No zone has a plan in these waves"
    sources = " / ".join(rows["source"].unique().sort())
    extent = f"{rows['zone'].n_unique()} zones × {rows['wave'].n_unique()} waves"
    return f"{extent}, search effort {rows['effort'][0]:g}. Source: {sources}"
