"""This module holds the queries and statistics that the studies on synthetic instances share."""

from collections.abc import Mapping, Sequence

import polars as pl

from warehouse.intervals import Estimate, estimates, readable
from warehouse.location import Folder
from warehouse.sql.queries import query

DEFAULT, PAPERS = "default", "HybridNSGAII"
CONCLUSIONS = "Beside the paper (means ± half their 95% interval, over instances)"

_METHODS = {"auto": DEFAULT, "annealing": DEFAULT, "nsga2": PAPERS}


def read(sql: str, workspace: Folder, *params: object) -> pl.DataFrame:
    """Run a query, and replace each method's name with the one that the studies' tables show."""
    rows = query(sql, params, workspace=workspace)
    return rows.with_columns(pl.col("^method$").replace(_METHODS))


def per_instance(rows: pl.DataFrame, by: Sequence[str], *values: str) -> pl.DataFrame:
    """Average each instance's rows in each group, because those rows are not independent."""
    return rows.group_by(*by, "instance", maintain_order=True).agg(pl.col(values).mean())


def summary(
    rows: pl.DataFrame, by: Sequence[str], columns: Mapping[str, tuple[str, str]]
) -> pl.DataFrame:
    """Return each group's means and intervals as text. ``columns`` gives headings and formats."""
    table = estimates(per_instance(rows, by, *columns), by, *columns)
    # Student's interval says little about a share of ten instances.
    table = table.drop(f"{value}_ci" for value in columns if rows[value].dtype == pl.Boolean)
    styles = {value: style for value, (_, style) in columns.items()}
    headings = {value: heading for value, (heading, _) in columns.items()}
    return readable(table, **styles).rename({"n": "instances", **headings})


def mean_of(rows: pl.DataFrame, value: str, style: str) -> str:
    """Return a value's mean over instances and its interval, as text."""
    return format(_estimate(rows, value), style)


def by_method(rows: pl.DataFrame, value: str, style: str) -> str:
    """Return each method's mean as text, such as ``default 1.2 ± 0.1, HybridNSGAII 1.5 ± 0.2``."""
    return ", ".join(
        f"{method} {mean_of(rows.filter(method=method), value, style)}"
        for method in (DEFAULT, PAPERS)
    )


def difference(first: pl.DataFrame, second: pl.DataFrame, value: str, style: str) -> str:
    """Return, as text, ``first`` minus ``second`` by instance, and whether it differs from zero."""
    pairs = per_instance(first, [], value).join(per_instance(second, [], value), on="instance")
    lead = pl.col(value) - pl.col(f"{value}_right")
    estimate = _estimate(pairs.with_columns(lead), value)
    verdict = {1: "higher", -1: "lower", 0: "no clear difference"}[estimate.above()]
    return f"{estimate:{style}} ({verdict})"


def beside_the_paper(*findings: tuple[str, str]) -> pl.DataFrame:
    """Return a table of the paper's findings, each beside what was measured here."""
    return pl.DataFrame(findings, ["the paper", "measured here"], orient="row")


def _estimate(rows: pl.DataFrame, value: str) -> Estimate:
    _, mean, ci = estimates(per_instance(rows, [], value), [], value).row(0)
    return Estimate(mean, ci)
