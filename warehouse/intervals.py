"""Means with their 95% intervals, as numbers and as text."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl
from scipy.special import stdtrit

__all__ = ["estimates", "plus_minus", "readable"]

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """A mean and half the width of its 95% interval. Formats as ``f"{estimate:.1%}"``."""

    mean: float | None
    ci: float | None

    def __format__(self, style: str) -> str:
        return plus_minus(self.mean, self.ci, style)

    def above(self, bound: float = 0.0) -> int:
        """1 or -1 if the whole interval lies above or below ``bound``; otherwise 0."""
        if self.mean is None or self.ci is None or abs(self.mean - bound) <= self.ci:
            return 0
        return 1 if self.mean > bound else -1

    def within(self, low: float, high: float) -> int:
        """1 or -1 if the whole interval lies inside or outside the bounds; otherwise 0."""
        return min(self.above(low), -self.above(high))


def estimates(rows: pl.DataFrame, by: Sequence[str], *values: str) -> pl.DataFrame:
    """For each group, in order of appearance: ``n`` rows, each value's mean, and ``VALUE_ci``.

    That is half the width of the mean's 95% interval, by Student's t, or null for a lone value.
    Nulls are left out. Rows must be independent: first average those of one instance or wave.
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
    """As ``12.3% ± 0.4%``, for the format ``.1%``."""
    if mean is None:
        return "n/a"
    return f"{mean:z{style}}" + ("" if ci is None else f" ± {ci:{style}}")


def readable(table: pl.DataFrame, **styles: str) -> pl.DataFrame:
    """The table with each named column as text in its format, with its interval if it has one."""
    for value, style in styles.items():
        cis = table.get_column(f"{value}_ci", default=[None] * len(table))
        texts = [plus_minus(mean, ci, style) for mean, ci in zip(table[value], cis, strict=True)]
        table = table.with_columns(pl.Series(value, texts, pl.String))
    return table.drop((f"{value}_ci" for value in styles), strict=False)
