"""This module returns the tables of ``dzwp study ends``.

They compare the two ends of a frontier with the results of mixed-integer programs (MIP).

Parameters
----------
cheap, fair : polars.DataFrame
    The results of ``cheapest`` and of ``fairest``.

Examples
--------
>>> from warehouse.studies import ends
>>> cheap, fair = ends.cheapest(), ends.fairest()
>>> tables = ends.mip_outcomes(cheap), ends.cheap_end(cheap), ends.fair_end(fair)
>>> ends.proved_gaps()["instances"].sum() > 0
True
>>> ends.conclusions(cheap, fair).columns
['the paper', 'measured here']
"""

import polars as pl

from warehouse.location import Folder
from warehouse.studies.trials import (
    CONCLUSIONS,
    DEFAULT,
    beside_the_paper,
    by_method,
    read,
    summary,
)

__all__ = [
    "cheap_end",
    "cheapest",
    "conclusions",
    "fair_end",
    "fairest",
    "mip_outcomes",
    "proved_gaps",
]

_CHEAPEST = """
SELECT *, cost / mip_cost - 1 AS above_mip, cost / mip_bound - 1 AS above_bound
FROM ends_cheapest ORDER BY rowid
"""

# The least inequity is often next to nothing, so a ratio to it would say little.
_FAIREST = """
SELECT *, greatest(inequity - bound, 0) / nullif(cheapest_inequity, 0) AS shortfall
FROM ends_fairest ORDER BY rowid
"""


def cheapest(*, workspace: Folder = None) -> pl.DataFrame:
    """Return each method's cheapest plan, with its cost above the MIP's plan and bound."""
    return read(_CHEAPEST, workspace)


def fairest(*, workspace: Folder = None) -> pl.DataFrame:
    """Return each method's fairest plan. ``shortfall`` is the improvement that it may lack."""
    return read(_FAIREST, workspace)


def mip_outcomes(cheap: pl.DataFrame) -> pl.DataFrame:
    """Return on how many instances HiGHS proved a plan optimal, found a plan, or found none."""
    status = pl.col("mip_status")
    return (
        cheap.filter(method=DEFAULT)
        .group_by("orders", "drivers", maintain_order=True)
        .agg(
            pl.len().alias("instances"),
            (status == "optimal").sum().alias("proved optimal"),
            (status == "feasible").sum().alias("plan, not proved"),
            (status == "no_plan").sum().alias("no plan"),
            pl.col("mip_bound").count().alias("with a bound"),
            pl.col("mip_seconds").mean().round(1).alias("mean seconds"),
        )
    )


def cheap_end(cheap: pl.DataFrame) -> pl.DataFrame:
    """Compare the cheapest plans with the MIP, on the instances where it has a plan or a bound."""
    columns = {
        "cost": ("km", ".1f"),
        "above_mip": ("above MIP's plan", ".1%"),
        "above_bound": ("above MIP's bound", ".1%"),
        "hypervolume_gain": ("HV gain from MIP's plan", ".2%"),
    }
    return summary(cheap, ["orders", "drivers", "method"], columns)


def proved_gaps(*, workspace: Folder = None) -> pl.DataFrame:
    """Return how far the default method's cheapest plans are above each lower bound, by size."""
    sql = """
        SELECT *, cost / lower_bound - 1 AS gap, cost / mip_bound - 1 AS mip_gap
        FROM ends_bounds ORDER BY rowid
    """
    columns = {
        "gap": ("above the proved bound", ".2%"),
        "mip_gap": ("above MIP's bound", ".1%"),
        "seconds": ("seconds", ".1f"),
    }
    rows = read(sql, workspace).filter(method=DEFAULT)
    return summary(rows, ["orders", "drivers"], columns)


def fair_end(fair: pl.DataFrame) -> pl.DataFrame:
    """Compare the fairest plans with the bound on all plans, by size, measure and method."""
    columns = {
        "inequity": ("fairest", ".4f"),
        "bound": ("bound", ".4f"),
        "bound_is_exact": ("bound is exact", ".0%"),
        "meets_bound": ("bound met", ".0%"),
        "shortfall": ("improvement lacking", ".1%"),
    }
    return summary(fair, ["orders", "measure", "method"], columns)


def conclusions(cheap: pl.DataFrame, fair: pl.DataFrame) -> pl.DataFrame:
    """Return each of the paper's findings beside what this study measured."""
    proved, unproved = cheap.filter(mip_status="optimal"), cheap.filter(mip_status="feasible")
    largest = cheap.filter(pl.col("orders") == pl.col("orders").max())
    exact = fair.filter("bound_is_exact")
    return beside_the_paper(
        (
            "The cheapest plan is close to Gurobi's, which had an hour.",
            f"HiGHS had {cheap['mip_time_limit'][0]:g} s. "
            f"Cost above its plan where proved optimal ({_count(proved, cheap)}): "
            f"{by_method(proved, 'above_mip', '.2%')}; where not ({_count(unproved, cheap)}): "
            f"{by_method(unproved, 'above_mip', '.1%')}. Above its bound "
            f"({_count(cheap.drop_nulls('mip_bound'), cheap)}): "
            f"{by_method(cheap, 'above_bound', '.1%')}.",
        ),
        (
            "Gurobi finds no plan on the largest instances.",
            f"At {largest['orders'][0]} orders, HiGHS finds no plan on "
            f"{_count(largest.filter(mip_status='no_plan'), largest)}.",
        ),
        (
            "(It also starts the search from that plan.)",
            f"Hypervolume gained: {by_method(cheap, 'hypervolume_gain', '.2%')}.",
        ),
        (
            "The fairest plan is close to SCIP's, on range and mad.",
            f"The least inequity is known exactly in {len(exact) / len(fair):.0%} of cases. "
            f"Share of those in which it is found: {by_method(exact, 'meets_bound', '.0%')}. "
            f"Improvement lacking, in all cases, at most: {by_method(fair, 'shortfall', '.2%')}.",
        ),
    )


def findings(workspace: Folder) -> dict[str, pl.DataFrame]:
    """Return the tables that the command prints, by title."""
    cheap, fair = cheapest(workspace=workspace), fairest(workspace=workspace)
    return {
        "How far HiGHS got with the paper's MIP": mip_outcomes(cheap),
        "The cheapest plan, and the hypervolume (HV) gained from the MIP's": cheap_end(cheap),
        "The cheapest plan against column generation's bound": proved_gaps(workspace=workspace),
        "The fairest plan against a bound on all plans": fair_end(fair),
        CONCLUSIONS: conclusions(cheap, fair),
    }


def _count(some: pl.DataFrame, among: pl.DataFrame) -> str:
    return f"{some['instance'].n_unique()} of {among['instance'].n_unique()} instances"
