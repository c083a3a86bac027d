"""This module returns the tables of ``dzwp study measures``.

They show which measure's plans score best under the other four measures.

Parameters
----------
pairs : polars.DataFrame
    The result of ``gaps``.
value : str
    ``"gap"`` for whole frontiers, or ``"budget_gap"`` for the budgets' plans only.

Examples
--------
>>> from warehouse.studies import measures
>>> pairs = measures.gaps()
>>> tables = measures.gap_table(pairs), measures.mean_gaps(pairs), measures.conclusions(pairs)
>>> measures.ranking(pairs).columns
['searched', 'instances', 'whole frontier', 'budget plans']
"""

import polars as pl

from warehouse.intervals import estimates, readable
from warehouse.location import Folder
from warehouse.studies.trials import (
    CONCLUSIONS,
    beside_the_paper,
    difference,
    mean_of,
    per_instance,
    read,
    summary,
)

__all__ = ["conclusions", "gap_table", "gaps", "mean_gaps", "ranking"]

_PAPERS_CHOICE = "cv"


def gaps(*, workspace: Folder = None) -> pl.DataFrame:
    """Return the hypervolume gap of each pair of measures on each instance."""
    return read("FROM measures_gaps ORDER BY rowid", workspace)


def gap_table(pairs: pl.DataFrame, value: str = "gap") -> pl.DataFrame:
    """Return mean gaps by size. Rows are the measures searched, and columns those that judge."""
    groups = ["orders", "searched"]
    table = readable(estimates(pairs, [*groups, "judged_by"], value), **{value: ".2%"})
    return table.pivot("judged_by", index=groups, values=value)


def mean_gaps(pairs: pl.DataFrame) -> pl.DataFrame:
    """Return each measure's mean gaps under the other four measures, on each instance."""
    is_other = pl.col("searched") != pl.col("judged_by")
    others = pairs.with_columns(pl.when(is_other).then(pl.col("gap", "budget_gap")))
    return per_instance(others, ["orders", "searched"], "gap", "budget_gap")


def ranking(pairs: pl.DataFrame) -> pl.DataFrame:
    """Rank the measures by their mean gap over all sizes, the most reliable first."""
    columns = {"gap": ("whole frontier", ".2%"), "budget_gap": ("budget plans", ".2%")}
    means = mean_gaps(pairs)
    ranked = means.sort(pl.col("gap").mean().over("searched"), maintain_order=True)
    return summary(ranked, ["searched"], columns)


def conclusions(pairs: pl.DataFrame) -> pl.DataFrame:
    """Return each of the paper's findings beside what this study measured."""
    means = mean_gaps(pairs)
    winners = [
        f"{_ranked(rows, 'gap')[0]} at {size} orders"
        for (size,), rows in means.group_by("orders", maintain_order=True)
    ]
    return beside_the_paper(
        (
            f"{_PAPERS_CHOICE} is the most reliable measure.",
            f"{_recommendation(means, 'gap')} The least gap by size: {', '.join(winners)}.",
        ),
        ("A second check maps only the budget plans.", _recommendation(means, "budget_gap")),
    )


def findings(workspace: Folder) -> dict[str, pl.DataFrame]:
    """Return the tables that the command prints, by title."""
    pairs = gaps(workspace=workspace)
    return {
        "Hypervolume gap of the measure searched, judged by each column's": gap_table(pairs),
        "The same, on the budget plans only": gap_table(pairs, "budget_gap"),
        "Mean gap under the other four measures": ranking(pairs),
        CONCLUSIONS: conclusions(pairs),
    }


def _ranked(means: pl.DataFrame, value: str) -> list[str]:
    table = estimates(means, ["searched"], value)
    return table.sort(value, nulls_last=True, maintain_order=True)["searched"].to_list()


def _recommendation(means: pl.DataFrame, value: str) -> str:
    best, second, *_ = _ranked(means, value)
    least = means.filter(searched=best)
    margins = [
        f"{rival}'s less {best}'s: {difference(means.filter(searched=rival), least, value, '.2%')}."
        for rival in dict.fromkeys([second, _PAPERS_CHOICE])
        if rival != best
    ]
    return f"{best} has the least mean gap, {mean_of(least, value, '.2%')}. {' '.join(margins)}"
