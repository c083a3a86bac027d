"""This module draws the series that several studies' figures share.

A study of dispatch is drawn as a mean over waves in a band. A study on synthetic instances is drawn
as a dot for each instance.
"""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from warehouse.intervals import estimates
from warehouse.studies.scenarios import provenance, wave_means
from warehouse.style.plots import caption, legend, line_with_band, series

BUDGET_AXIS = "Equity budget (%)"
COST_AXIS = "Cost per zone-wave (currency)"
CV_AXIS = "Inequity (cv of adjusted profit)"
BUDGET = 100 * pl.col("budget")

ORDERS = "Orders"
DOTS = "Dots are instances; markers are means, with 95% intervals."


def draw_spread(
    axes: Axes,
    rows: pl.DataFrame,
    x: pl.Expr,
    y: pl.Expr,
    number: int = 0,
    name: str | None = None,
    in_wave: pl.Expr | None = None,
) -> None:
    """Draw the ``number``-th series: the mean of ``y`` against ``x``, with its spread over waves.

    Each row is a zone-wave. If ``in_wave`` is given, the band shows its spread instead of that of
    ``y``. A ratio of means needs this.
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
    """Add the caption that explains the lines and bands of ``draw_spread``, with the source."""
    meaning = "Line: mean. Band: 10th to 90th percentile of waves, each averaged over its zones."
    caption(figure, f"{meaning}\n{provenance(rows)}")


def dots_by_size(axes: Axes, rows: pl.DataFrame, value: str, group: str, scale: float = 1) -> None:
    """Draw each group's values side by side at each size: a dot for each instance, and the mean."""
    sizes, names = rows["orders"].unique().sort(), rows[group].unique(maintain_order=True)
    width = 0.7 / len(names)
    rows = rows.with_columns(pl.col(value) * scale, place=pl.col("orders").rank("dense") - 1.0)
    for number, name in enumerate(names):
        own = rows.filter(pl.col(group) == name).drop_nulls(value)
        shift, look = width * (number - (len(names) - 1) / 2), series(number)
        jitter = width * np.random.default_rng(0).uniform(-0.25, 0.25, len(own))
        x = own["place"].to_numpy() + shift + jitter
        axes.scatter(x, own[value].to_numpy(), 9, look["color"], alpha=0.3, linewidths=0)
        means = estimates(own, ["place"], value).fill_null(0)
        places, middles, cis = means.select("place", value, f"{value}_ci").to_numpy().T
        axes.errorbar(places + shift, middles, cis, linestyle="none", label=name, **look)
    axes.set_xticks(range(len(sizes)), sizes.cast(pl.String))
    axes.set_xlim(-0.5, len(sizes) - 0.5)


def finish(figure: Figure, note: str = DOTS) -> Figure:
    """Add the first panel's legend above all panels, add the caption, and return the figure."""
    handles, names = figure.axes[0].get_legend_handles_labels()
    if names:
        legend(figure, handles=handles, labels=names, loc="outside upper right", ncols=len(names))
    caption(figure, f"Synthetic instances. {note}")
    return figure
