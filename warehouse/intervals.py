"""This module computes means with their 95% confidence intervals, and writes them as text.

Examples
--------
>>> import polars as pl
>>> from warehouse import intervals
>>> rows = pl.DataFrame({"zone": ["north"] * 3, "gain": [0.60, 0.62, 0.64]})
"""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl
from scipy.special import stdtrit

__all__ = ["estimates", "plus_minus", "readable"]

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """An estimate is a mean with half the width of its 95% interval.

    It takes a number's format, as in ``f"{estimate:.1%}"``.
    """

    mean: float | None
    ci: float | None

    def __format__(self, style: str) -> str:
        return plus_minus(self.mean, self.ci, style)

    def above(self, bound: float = 0.0) -> int:
        """Return 1 if the whole interval is above ``bound``, -1 if it is below, and else 0."""
        if self.mean is None or self.ci is None or abs(self.mean - bound) <= self.ci:
            return 0
        return 1 if self.mean > bound else -1

    def within(self, low: float, high: float) -> int:
        """Return 1 if the whole interval is within the bounds, -1 if it is outside, else 0."""
        return min(self.above(low), -self.above(high))


def estimates(rows: pl.DataFrame, by: Sequence[str], *values: str) -> pl.DataFrame:
    """Return each group's means, with 95% intervals by Student's t. Nulls are left out.

    Parameters
    ----------
    rows : polars.DataFrame
        The rows must be independent, so first average the rows of each instance or wave.
    by : list of str
        The columns to group by. The list may be empty.
    *values : str
        The columns to average.

    Returns
    -------
    polars.DataFrame
        A row for each group, in order of appearance, with the count ``n``, each value's mean, and
        ``VALUE_ci``. That column is half the interval's width, or null if there is one value.

    Examples
    --------
    >>> intervals.estimates(rows, ["zone"], "gain").columns
    ['zone', 'n', 'gain', 'gain_ci']
    """
    figures = [pl.len().alias("n")]
    for value in values:
        column = pl.col(value).cast(pl.Float64)
        figures += [
            column.mean(),
            (column.std() / column.count().sqrt()).alias(f"{value}_ci"),
            column.count().alias(f"{value}_count"),
        ]
    table = rows.group_by(by, maintain_order=True).agg(figures) if by else rows.select(figures)
    for value in values:
        degrees = table[f"{value}_count"].cast(pl.Float64).to_numpy() - 1
        quantile = pl.Series(stdtrit(degrees, (1 + CONFIDENCE) / 2), nan_to_null=True)
        table = table.with_columns(pl.col(f"{value}_ci") * quantile).drop(f"{value}_count")
    return table


def plus_minus(mean: float | None, ci: float | None, style: str = ".2f") -> str:
    """Write a mean and its interval as text.

    Parameters
    ----------
    mean, ci : float or None
        The mean, and half the interval's width.
    style : str
        The format of both numbers.

    Examples
    --------
    >>> intervals.plus_minus(0.123, 0.004, ".1%")
    '12.3% ± 0.4%'
    """
    if mean is None:
        return "n/a"
    return f"{mean:z{style}}" + ("" if ci is None else f" ± {ci:{style}}")


def readable(table: pl.DataFrame, **styles: str) -> pl.DataFrame:
    """Return a table with the named columns as text, each with its interval if it has one.

    Parameters
    ----------
    table : polars.DataFrame
        A table, usually the result of ``estimates``.
    **styles : str
        The format of each column that is to become text.

    Examples
    --------
    >>> intervals.readable(intervals.estimates(rows, ["zone"], "gain"), gain=".0%").row(0)
    ('north', 3, '62% ± 5%')
    """
    for value, style in styles.items():
        cis = table.get_column(f"{value}_ci", default=[None] * len(table))
        texts = [plus_minus(mean, ci, style) for mean, ci in zip(table[value], cis, strict=True)]
        table = table.with_columns(pl.Series(value, texts, pl.String))
    return table.drop((f"{value}_ci" for value in styles), strict=False)
