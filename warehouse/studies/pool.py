"""This module returns the tables of ``dzwp study pool``, and tests the paper's six insights.

The frames use the paper's symbols: ``M`` is the fewest drivers who can carry the orders, and ``u``
is adjusted profit. ``display.show`` writes both out in words.

Parameters
----------
rows : polars.DataFrame
    The result of ``outcomes``.

Examples
--------
>>> from warehouse.studies import pool
>>> rows = pool.outcomes()
>>> pool.pool_sizes(rows)["pool"].to_list()
['M', '1.5M', '2M']
>>> money = pool.pay_by_vehicle()
>>> tables = pool.by_pool(rows), pool.opportunity_costs(rows), pool.conclusions(rows)
"""

from itertools import pairwise

import polars as pl

from warehouse.intervals import estimates, readable
from warehouse.location import Folder
from warehouse.sql.queries import query
from warehouse.studies.scenarios import (
    LITTLE,
    USUAL_BUDGET,
    beside,
    change,
    claims_table,
    estimate,
    estimate_share,
    growth,
    listed,
    over_waves,
    percent,
    provenance,
    verdict,
    with_share,
)
from warehouse.style.tables import pool_in_words

__all__ = [
    "by_pool",
    "conclusions",
    "opportunity_costs",
    "outcomes",
    "pay_by_vehicle",
    "pool_sizes",
]

CLASSES = ("low", "high")

_Answer = tuple[str, str]  # what was measured, and the verdict


def outcomes(*, workspace: Folder = None) -> pl.DataFrame:
    """Return ``pool_outcomes``, with each pool's name in ``pool``: M, 1.5M or 2M."""
    rows = query("FROM pool_outcomes ORDER BY pool_factor, wave, zone, budget", workspace=workspace)
    names = {factor: "M" if factor == 1 else f"{factor:g}M" for factor in rows["pool_factor"]}
    return rows.with_columns(pool=pl.col("pool_factor").replace_strict(names))


def by_pool(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the paper's table, which has a row for each pool at each budget."""
    styles = {"cost": ".2f", "cv": ".3f", "improvement": ".1%"}
    styles |= {f"{kind}_profit": ".4f" for kind in CLASSES}
    table = readable(over_waves(rows, ["pool_factor", "pool", "budget"], *styles), **styles)
    return table.select(
        "pool",
        percent("budget"),
        "cost",
        "cv",
        "improvement",
        *(pl.col(f"{kind}_profit").alias(f"mean u, {kind} capacity") for kind in CLASSES),
    )


def pool_sizes(rows: pl.DataFrame) -> pl.DataFrame:
    """Return each pool's mean number of drivers, and how often it had fewer than wanted."""
    short = pl.col("drivers") < pl.col("drivers_wanted")
    return (
        rows.filter(budget=0)
        .group_by("pool", maintain_order=True)
        .agg(
            pl.len().alias("zone-waves"),
            pl.col("drivers").mean().alias("mean drivers"),
            pl.col("high_drivers").mean().alias("of high capacity"),
            short.sum().alias("zone-waves with fewer than wanted"),
        )
    )


def pay_by_vehicle(*, workspace: Folder = None) -> pl.DataFrame:
    """Return, as text, each type of vehicle's pay per route and per hour in each pool."""
    sql = """
        SELECT pool: if(pool_factor = 1, 'M', format('{:g}M', pool_factor)), vehicle,
            "per route": sum(pay) / sum(routes), "per hour": sum(pay) / nullif(sum(hours), 0)
        FROM pool_pay GROUP BY vehicle, pool_factor, wave ORDER BY vehicle, pool_factor, wave
    """
    styles = dict.fromkeys(("per route", "per hour"), ",.2f")
    table = estimates(query(sql, workspace=workspace), ["vehicle", "pool"], *styles)
    return readable(table, **styles).rename({"n": "waves"})


def with_losses(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the larger pools' rows, with the share of profit that each capacity class loses.

    The new columns are ``low_loss`` and ``high_loss``. Their mean at a pool and a budget is the
    mean profit lost, divided by the mean profit with the fewest drivers.
    """
    paired = beside(rows.filter(pl.col("pool_factor") > 1), rows.filter(pool_factor=1), "budget")
    for kind in CLASSES:
        lost, had = -change(f"{kind}_profit"), pl.col(f"{kind}_profit_was")
        paired = with_share(paired, f"{kind}_loss", lost, had, "pool_factor", "budget")
    return paired


def opportunity_costs(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the mean adjusted profit that each capacity class loses against the smallest pool."""
    styles: dict[str, str] = {}
    headings = {}
    for kind in CLASSES:
        styles |= {f"{kind}_opportunity_cost": ".4f", f"{kind}_loss": ".1%"}
        headings[f"{kind}_opportunity_cost"] = f"u lost, {kind} capacity"
        headings[f"{kind}_loss"] = f"share lost, {kind} capacity"
    table = over_waves(with_losses(rows), ["pool_factor", "pool", "budget"], *styles)
    return readable(table, **styles).select("pool", percent("budget"), *styles).rename(headings)


def conclusions(rows: pl.DataFrame) -> pl.DataFrame:
    """Return each of the paper's insights beside what this study measured, with a verdict."""
    answers = {
        "(1) More drivers can first lower cost, then raise it": _cost_dips,
        "(2) A small budget helps at every pool size": _budget_helps,
        "(3) The gap between the classes' mean adjusted profits changes little": _gap_stays,
        "(4) The cv rises with the pool": _cv_rises,
        "(5) With the fewest drivers, the budget hardly moves either class's profit": _profits_stay,
        "(6) A larger pool lowers both classes' mean adjusted profit": _profits_fall,
    }
    return claims_table((claim, *answer(rows)) for claim, answer in answers.items())


def findings(workspace: Folder) -> dict[str, pl.DataFrame]:
    """Return the tables that the command prints, by title."""
    rows = outcomes(workspace=workspace)
    return {
        f"Pools: {provenance(rows)}": pool_sizes(rows),
        "Means per zone-wave, with 95% intervals over waves": by_pool(rows),
        "Opportunity cost by driver class, against the fewest drivers": opportunity_costs(rows),
        "Pay in the dispatched plans, without mileage": pay_by_vehicle(workspace=workspace),
        f"The six insights (little and hardly mean within {LITTLE:.0%})": conclusions(rows),
    }


def _name(pool: pl.DataFrame) -> str:
    return pool_in_words(pool["pool"][0])


def _steps(rows: pl.DataFrame, budget: float) -> dict[str, pl.DataFrame]:
    """Pair each pool's rows at a budget with those of the next smaller pool."""
    rows = rows.filter(budget=budget)
    pools = rows["pool"].unique(maintain_order=True)
    return {
        f"{pool_in_words(smaller)} to {pool_in_words(larger)}": beside(
            rows.filter(pool=larger), rows.filter(pool=smaller)
        )
        for smaller, larger in pairwise(pools)
    }


def _cost_dips(rows: pl.DataFrame) -> _Answer:
    steps = _steps(rows, 0)
    figures = {name: estimate(step, growth("cost")) for name, step in steps.items()}
    first, second = (step.select(change("cost")).to_series() for step in steps.values())
    dips = ((first < 0) & (second > 0)).sum()
    measured = (
        f"Change in the cheapest cost, {listed(figures, '.1%')}. "
        f"It falls and then rises in {dips} of {len(first)} zone-waves"
    )
    fall, rise = figures.values()
    on_average = verdict([-fall.above(), rise.above()])
    return measured, "holds in some zone-waves" if dips and on_average != "holds" else on_average


def _budget_helps(rows: pl.DataFrame) -> _Answer:
    pools = rows.filter(budget=USUAL_BUDGET).partition_by("pool")
    figures = {_name(pool): estimate(pool, pl.col("improvement")) for pool in pools}
    measured = f"Improvement at {USUAL_BUDGET:.1%}, {listed(figures, '.1%')}"
    return measured, verdict(figure.above() for figure in figures.values())


def _gap_stays(rows: pl.DataFrame) -> _Answer:
    # The gap itself may be near 0, so its change is set against the fewest drivers' profits.
    level = pl.mean_horizontal("low_profit_was", "high_profit_was")
    shift = change("high_profit") - change("low_profit")
    pools = with_losses(rows).filter(budget=USUAL_BUDGET).partition_by("pool")
    figures = {f"fewest to {_name(pool)}": estimate_share(pool, shift, level) for pool in pools}
    measured = (
        f"Change in the gap (high capacity minus low) at {USUAL_BUDGET:.1%}, as a share of the "
        f"mean adjusted profit with the fewest drivers, {listed(figures, '.1%')}"
    )
    return measured, verdict(figure.within(-LITTLE, LITTLE) for figure in figures.values())


def _cv_rises(rows: pl.DataFrame) -> _Answer:
    steps = _steps(rows, USUAL_BUDGET)
    figures = {name: estimate(step, change("cv")) for name, step in steps.items()}
    measured = f"Change in cv at {USUAL_BUDGET:.1%}, {listed(figures, '.3f')}"
    return measured, verdict(figure.above() for figure in figures.values())


def _profits_stay(rows: pl.DataFrame) -> _Answer:
    fewest, widest = rows.filter(pool_factor=1), rows["budget"].sort()[-1]
    paired = beside(fewest.filter(budget=widest), fewest.filter(budget=0))
    figures = {
        kind: estimate_share(paired, change(f"{kind}_profit"), pl.col(f"{kind}_profit_was"))
        for kind in CLASSES
    }
    measured = (
        f"Change in mean adjusted profit from a budget of 0 to {widest:.0%}, by capacity, "
        f"{listed(figures, '.1%')}"
    )
    return measured, verdict(figure.within(-LITTLE, LITTLE) for figure in figures.values())


def _profits_fall(rows: pl.DataFrame) -> _Answer:
    figures = {
        f"{kind} capacity at {_name(pool)}": estimate(pool, pl.col(f"{kind}_loss"))
        for pool in with_losses(rows).filter(budget=USUAL_BUDGET).partition_by("pool")
        for kind in CLASSES
    }
    measured = f"Share of adjusted profit lost at {USUAL_BUDGET:.1%}, {listed(figures, '.1%')}"
    return measured, verdict(figure.above() for figure in figures.values())
