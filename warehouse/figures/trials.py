"""What the figures of the studies on synthetic instances share."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from warehouse.figures.style import caption, legend, series
from warehouse.intervals import estimates

ORDERS = "Orders"
DOTS = "Dots are instances; markers are means, with 95% intervals."


def dots_by_size(axes: Axes, rows: pl.DataFrame, value: str, group: str, scale: float = 1) -> None:
    """At each size, each group's values side by side: every instance, and their mean."""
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
    """Add the first panel's legend, above all panels, and the small print."""
    handles, names = figure.axes[0].get_legend_handles_labels()
    if names:
        legend(figure, handles=handles, labels=names, loc="outside upper right", ncols=len(names))
    caption(figure, f"Synthetic instances. {note}")
    return figure
