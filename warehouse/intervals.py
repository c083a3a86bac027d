"""What the studies' queries share: whether a study has run, and means with their intervals."""

from collections.abc import Sequence
from os import PathLike

import polars as pl
from scipy.special import stdtrit

from warehouse.location import DATABASE_FILE, find_workspace
from warehouse.queries import query

Folder = str | PathLike[str] | None

CONFIDENCE = 0.95


def has_run(study: str, workspace: Folder = None) -> bool:
    return bool(_published_tables(study, workspace))


def notice(study: str, workspace: Folder = None) -> str:
    """In Markdown: the command that a study still needs, or the size at which it ran."""
    command = f"`dzwp study {study}`"
    tables = _published_tables(study, workspace)
    if not tables:
        return (
            f"**This study has not run in this workspace.** Run {command} (add `--quick` for a "
            "first look), then run this notebook again."
        )
    if any(len(query(f"FROM {t} WHERE quick LIMIT 1", workspace=workspace)) for t in tables):
        return f"**These results are of the quick size.** {command} runs the full design."
    return f"These results are of the full design, from {command}."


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


def direction(mean: float | None, ci: float | None) -> int:
    """1 or -1 if the whole interval lies above or below zero; otherwise 0."""
    if mean is None or ci is None or abs(mean) <= ci:
        return 0
    return 1 if mean > 0 else -1


def _published_tables(study: str, workspace: Folder) -> list[str]:
    if not (find_workspace(workspace) / DATABASE_FILE).exists():
        return []
    sql = "SELECT unnest(tables) AS name FROM publications WHERE file = ?"
    return query(sql, [f"studies/{study}.parquet"], workspace=workspace)["name"].to_list()
