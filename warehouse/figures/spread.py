"""A scenario's figure as a mean over waves, with its spread across them."""

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from warehouse.figures.style import caption, line_with_band
from warehouse.studies.scenarios import provenance, wave_means

BUDGET_AXIS = "Equity budget (%)"
COST_AXIS = "Cost per zone-wave (currency)"
CV_AXIS = "Inequity (cv of adjusted profit)"
BUDGET = 100 * pl.col("budget")


def draw_spread(
    axes: Axes,
    rows: pl.DataFrame,
    x: pl.Expr,
    y: pl.Expr,
    number: int = 0,
    name: str | None = None,
    in_wave: pl.Expr | None = None,
) -> None:
    """The ``number``-th series: ``y`` against ``x``, from rows that are zone-waves.

    The band is of ``in_wave`` if that is given, as it must be for a ratio of means.
    """
    values = rows.select("wave", x=x, y=y, band=y if in_wave is None else in_wave)
    means = wave_means(values, ["x"], "y", "band").drop_nulls(["x", "y"])
    band = pl.col("band")
    curve = means.group_by("x", maintain_order=True).agg(
        mean=pl.col("y").mean(), low=band.quantile(0.1, "linear"), high=band.quantile(0.9, "linear")
    )
    if curve.is_empty():
        return
    line_with_band(axes, *(column.to_list() for column in curve), number=number, name=name)
    axes.set_xticks(curve["x"].to_list(), [f"{tick:g}" for tick in curve["x"]])


def spread_caption(figure: Figure, rows: pl.DataFrame) -> None:
    meaning = "Line: mean. Band: 10th to 90th percentile of waves, each averaged over its zones."
    caption(figure, f"{meaning}\n{provenance(rows)}")
