"""This module returns the tables of ``dzwp study shortage``.

Parameters
----------
rows : polars.DataFrame
    The result of ``outcomes``.
policy : str
    ``"PP"`` for postponement, or ``"AV"`` for additional vehicles.

Attributes
----------
STORED_PENALTY : float
    The penalty at which the postponement scenario is stored.

Examples
--------
>>> from warehouse.studies import shortage
>>> rows = shortage.outcomes()
>>> shortage.cheapest_plans(rows, "AV")["setting"].to_list()
['no shortage', 'bonus 10%', 'bonus 20%', 'bonus 30%']
>>> gains = shortage.improvements(rows, "PP")
>>> tables = shortage.horizon_under_pp(rows), shortage.conclusions(rows)
"""

from itertools import pairwise

import polars as pl

from warehouse.intervals import Estimate, readable
from warehouse.location import Folder
from warehouse.reports import horizon_table
from warehouse.sql.queries import query
from warehouse.studies.scenarios import (
    LITTLE,
    USUAL_BUDGET,
    Claim,
    beside,
    by_budget,
    change,
    claims_table,
    estimate,
    growth,
    listed,
    over_waves,
    percent,
    provenance,
    verdict,
)

__all__ = [
    "STORED_PENALTY",
    "cheapest_plans",
    "conclusions",
    "horizon_under_pp",
    "improvements",
    "outcomes",
]

# The penalty at which the paper gives the horizon table again, and at which PP's waves are stored.
STORED_PENALTY = 4.0
NO_SHORTAGE = "no shortage"
_PAPERS_AV_IMPROVEMENT = (0.37, 0.79)


def outcomes(*, workspace: Folder = None) -> pl.DataFrame:
    """Return ``shortage_outcomes``, with the penalty or bonus as text in ``setting``."""
    sql = "FROM shortage_outcomes ORDER BY penalty_per_order, bonus NULLS FIRST, wave, zone, budget"
    penalty = pl.col("penalty_per_order").cast(pl.String).str.strip_suffix(".0")
    setting = pl.coalesce("penalty " + penalty, "bonus " + percent("bonus"), pl.lit(NO_SHORTAGE))
    return query(sql, workspace=workspace).with_columns(setting=setting)


def under(rows: pl.DataFrame, policy: str) -> pl.DataFrame:
    """Return the rows of "PP" or "AV", after the rows of the same waves with no shortage."""
    own = rows.filter(policy=policy)
    usual = rows.filter(policy="none").join(own, "wave", "semi", maintain_order="left")
    return pl.concat([usual, own]).with_columns(rank=pl.col("setting").rle_id())


def cheapest_plans(rows: pl.DataFrame, policy: str) -> pl.DataFrame:
    """Return the cheapest plans' drivers, cost and inequity at each penalty or bonus."""
    cheapest = under(rows, policy).filter(budget=0)
    paired = beside(cheapest, cheapest.filter(policy="none")).with_columns(extra=growth("cost"))
    affected = "postponed" if policy == "PP" else "bonus_drivers"
    styles = {"drivers": ".1f", affected: ".1f", "cost": ".2f", "extra": ".1%", "cv": ".3f"}
    table = readable(over_waves(paired, ["rank", "setting"], *styles), **styles).drop("rank")
    return table.rename({affected: affected.replace("_", " "), "extra": "cost above no shortage"})


def improvements(rows: pl.DataFrame, policy: str) -> pl.DataFrame:
    """Return the improvement at each budget, with a row for each penalty or bonus."""
    spending = under(rows, policy).filter(pl.col("budget") > 0)
    table = over_waves(spending, ["rank", "setting", "budget"], "improvement")
    return by_budget(readable(table, improvement=".1%"), "improvement", "setting")


def horizon_under_pp(rows: pl.DataFrame, *, workspace: Folder = None) -> pl.DataFrame:
    """Return the paper's horizon table at ``STORED_PENALTY``. Its costs include the penalties."""
    stored = rows.filter(penalty_per_order=STORED_PENALTY)
    fleets = horizon_table(stored["scenario"][0], workspace=workspace).select(
        "zone",
        pl.col("pay_rate").alias("pay rate"),
        pl.col("orders").round(1),
        pl.format(
            "{} + {}", *(pl.col(f"{kind}_capacity_drivers").round(1) for kind in ("low", "high"))
        ).alias("drivers, low + high"),
        pl.col("plans").round(1),
        pl.col("cheapest_mean_adjusted_profit").alias("mean u"),
    )
    shares = stored.group_by("zone").agg(pl.col("share_at_risk").max())
    cheapest = over_waves(stored.filter(budget=0), ["zone"], "cost", "cv").drop("waves")
    gains = over_waves(stored.filter(pl.col("budget") > 0), ["zone", "budget"], "improvement")
    return (
        shares.select("zone", percent("share_at_risk").alias("at risk"))
        .join(fleets, "zone")
        .join(readable(cheapest, cost=".2f", cv=".2f"), "zone")
        .join(by_budget(readable(gains, improvement=".0%"), "improvement", "zone"), "zone")
        .sort("zone")
    )


def conclusions(rows: pl.DataFrame) -> pl.DataFrame:
    """Return each of the paper's findings beside what this study measured, with a verdict."""
    pp = beside(rows.filter(penalty_per_order=STORED_PENALTY), rows.filter(policy="none"), "budget")
    usual = pp.filter(budget=USUAL_BUDGET)
    gain, shift = estimate(usual, pl.col("improvement")), estimate(usual, change("improvement"))
    extra = estimate(pp.filter(budget=0), growth("cost"))
    at = f"At penalty {STORED_PENALTY:g}"
    table = [
        (
            "Postponement gives similar gains",
            f"{at}, improvement at {USUAL_BUDGET:.1%} is {gain:.1%}: "
            f"a change of {shift:.1%} from no shortage",
            verdict([shift.within(-LITTLE, LITTLE)]),
        ),
        (
            "Postponement costs more",
            f"{at}, the cheapest plan costs {extra:.1%} more than with no shortage",
            verdict([extra.above()]),
        ),
        _rises(rows, "cost", 0, growth("cost"), ".2%"),
        _rises(rows, "cv", 0, change("cv"), ".3f"),
        _rises(rows, "cv", USUAL_BUDGET, change("cv"), ".3f"),
        _av_improvement(rows),
    ]
    return claims_table(table)


def findings(workspace: Folder) -> dict[str, pl.DataFrame]:
    """Return the tables that the command prints, by title."""
    rows = outcomes(workspace=workspace)
    horizon = f"Postponement at penalty {STORED_PENALTY:g}: cheapest plans, improvement by budget"
    return {
        f"Postponement, cheapest plans: {provenance(rows)}": cheapest_plans(rows, "PP"),
        "Postponement, improvement by budget (95% intervals over waves)": improvements(rows, "PP"),
        horizon: horizon_under_pp(rows, workspace=workspace),
        "Additional vehicles, cheapest plans": cheapest_plans(rows, "AV"),
        "Additional vehicles, improvement by budget": improvements(rows, "AV"),
        f"The paper's findings (similar means within {100 * LITTLE:g} points)": conclusions(rows),
    }


def _rises(rows: pl.DataFrame, name: str, budget: float, step: pl.Expr, style: str) -> Claim:
    bonuses = rows.filter(policy="AV", budget=budget).partition_by("bonus")
    figures = {
        f"{less['bonus'][0]:.0%} to {more['bonus'][0]:.0%}": estimate(beside(more, less), step)
        for less, more in pairwise(bonuses)
    }
    measured = f"Change at a budget of {100 * budget:g}%, bonus {listed(figures, style)}"
    claim = f"With additional vehicles, {name} rises with the bonus"
    return claim, measured, verdict(figure.above() for figure in figures.values())


def _av_improvement(rows: pl.DataFrame) -> Claim:
    low, high = _PAPERS_AV_IMPROVEMENT
    claim = f"With additional vehicles, improvement is {100 * low:g} to {high:.0%}"
    spending = rows.filter(pl.col("budget") > 0, policy="AV")
    table = over_waves(spending, ["bonus", "budget"], "improvement").drop_nulls("improvement")
    ranked = table.sort("improvement").select("improvement", "improvement_ci").rows()
    least, most = (Estimate(*ranked[end]) if ranked else Estimate(None, None) for end in (0, -1))
    measured = f"Over bonuses and budgets, from {least:.1%} to {most:.1%}"
    return claim, measured, verdict([least.within(low, high), most.within(low, high)])
