"""This module returns the tables of ``dzwp study exact``.

They show how much of the true frontier each heuristic finds.

Parameters
----------
runs : polars.DataFrame
    The result of ``comparisons``.

Examples
--------
>>> from warehouse.studies import exact
>>> runs = exact.comparisons()
>>> tables = exact.by_class(runs), exact.by_objective(runs), exact.conclusions(runs)
>>> exact.hardest_frontiers().columns
['instance', 'objective', 'method', 'cost', 'inequity']
"""

import polars as pl

from warehouse.location import Folder
from warehouse.studies.trials import (
    CONCLUSIONS,
    beside_the_paper,
    by_method,
    mean_of,
    read,
    summary,
)

__all__ = ["by_class", "by_objective", "comparisons", "conclusions", "hardest_frontiers"]

PAPERS_OBJECTIVE = "range of utilisation"

_OBJECTIVE = "if(equity_of = 'utilisation', measure || ' of utilisation', measure) AS objective"

_COMPARISONS = f"""
SELECT *, {_OBJECTIVE},
    points_found / exact_cardinality AS share_found, points_found = exact_cardinality AS is_whole
FROM exact_comparisons ORDER BY rowid
"""

_HARDEST = f"""
WITH hardest AS (
    SELECT instance, equity_of, measure FROM exact_comparisons GROUP BY ALL
    ORDER BY sum(exact_cardinality - points_found) DESC, max(exact_cardinality) DESC, 1, 2, 3
    LIMIT 1
)
SELECT instance, {_OBJECTIVE}, method, cost, inequity
FROM exact_frontiers JOIN hardest USING (instance, equity_of, measure) ORDER BY cost
"""


def comparisons(*, workspace: Folder = None) -> pl.DataFrame:
    """Return each heuristic's runs, with the share of the true points that each run found."""
    return read(_COMPARISONS, workspace)


def hardest_frontiers(*, workspace: Folder = None) -> pl.DataFrame:
    """Return the three frontiers of the instance and objective with the most missed points."""
    return read(_HARDEST, workspace)


def by_class(runs: pl.DataFrame) -> pl.DataFrame:
    """Compare the methods on the range of utilisation for each size, as the paper does."""
    return _table(runs.filter(objective=PAPERS_OBJECTIVE), "orders", "drivers", "method")


def by_objective(runs: pl.DataFrame) -> pl.DataFrame:
    """Compare the methods on each objective, over all sizes."""
    return _table(runs, "objective", "method")


def conclusions(runs: pl.DataFrame) -> pl.DataFrame:
    """Return each of the paper's findings beside what this study measured."""
    is_papers = pl.col("objective") == PAPERS_OBJECTIVE
    papers, others = runs.filter(is_papers), runs.filter(~is_papers)
    least, slowest = min(runs["orders"]), max(runs["exact_seconds"])
    return beside_the_paper(
        (
            "At 8 orders the heuristic finds all points.",
            f"{least} orders: {_found(papers.filter(orders=least))}",
        ),
        (
            "Above that it finds nearly all.",
            f"Over {least} orders: {_found(papers.filter(pl.col('orders') > least))}",
        ),
        (
            "The exact solver took up to 75 minutes.",
            f"The exact method took {mean_of(runs, 'exact_seconds', '.3f')} s, "
            f"and at most {slowest:.3f} s.",
        ),
        ("(Not in the paper.)", f"On the five measures of adjusted profit: {_found(others)}"),
    )


def findings(workspace: Folder) -> dict[str, pl.DataFrame]:
    """Return the tables that the command prints, by title."""
    runs = comparisons(workspace=workspace)
    return {
        "On the range of utilisation, with hypervolume (HV) as a share of the true": by_class(runs),
        "On every objective": by_objective(runs),
        CONCLUSIONS: conclusions(runs),
    }


def _table(runs: pl.DataFrame, *groups: str) -> pl.DataFrame:
    columns = {
        "exact_cardinality": ("true points", ".1f"),
        "share_found": ("found", ".1%"),
        "is_whole": ("all found", ".0%"),
        "hypervolume_ratio": ("HV", ".2%"),
        "seconds": ("seconds", ".3f"),
        "exact_seconds": ("exact's seconds", ".3f"),
    }
    return summary(runs, groups, columns)


def _found(runs: pl.DataFrame) -> str:
    return (
        f"share of true points found, {by_method(runs, 'share_found', '.1%')}; "
        f"of hypervolume, {by_method(runs, 'hypervolume_ratio', '.2%')}."
    )
