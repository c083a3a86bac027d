"""This module draws the figures of the measures study.

Examples
--------
>>> from warehouse.figures.measures import gap_matrix_figure, reliability_figure
>>> from warehouse.studies import measures
>>> pairs = measures.gaps()
>>> figures = gap_matrix_figure(pairs), reliability_figure(measures.mean_gaps(pairs))
"""

import numpy as np
import polars as pl
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from warehouse.figures.series import ORDERS, dots_by_size, finish
from warehouse.style.palette import INK, ORANGE, SKY
from warehouse.style.plots import label, new_figure

__all__ = ["gap_matrix_figure", "reliability_figure"]

_SHADES = LinearSegmentedColormap.from_list("gap", [SKY, "white", ORANGE])
_GAP = "Mean hypervolume gap (%)"


def gap_matrix_figure(gaps: pl.DataFrame) -> Figure:
    """Draw the mean gap of each pair of measures, as a 5 × 5 table for each size of instance."""
    tables = {
        size: rows.pivot("judged_by", index="searched", values="gap", aggregate_function="mean")
        for (size,), rows in gaps.partition_by("orders", as_dict=True).items()
    }
    cells = {size: 100 * table.drop("searched").to_numpy() for size, table in tables.items()}
    reach = float(np.nan_to_num(np.abs(list(cells.values()))).max()) or 1.0
    names = gaps["searched"].unique(maintain_order=True)
    figure, panels = new_figure(1, len(tables), size=(10, 3.2), sharey=True)
    for number, (axes, (size, values)) in enumerate(zip(panels, cells.items(), strict=True)):
        image = axes.imshow(values, _SHADES, vmin=-reach, vmax=reach, aspect="auto")
        for (row, column), gap in np.ndenumerate(values):
            text = "" if row == column else f"{gap:z.1f}"
            axes.text(column, row, text, ha="center", va="center", fontsize=8.5, color=INK)
        axes.set_xticks(range(len(names)), names)
        axes.set_yticks(range(len(names)), names)
        axes.grid(False)
        label(axes, f"{size} orders", "Judged by", "" if number else "Searched")
    bar = figure.colorbar(image, ax=panels, pad=0.015)
    label(bar.ax, y=_GAP)
    return finish(figure, "A row of small gaps is a measure whose plans the others accept.")


def reliability_figure(mean_gaps: pl.DataFrame) -> Figure:
    """Draw each measure's mean gap under the other four, on whole frontiers and budget plans."""
    figure, (whole, budgets) = new_figure(1, 2, size=(9, 4))
    dots_by_size(whole, mean_gaps, "gap", "searched", scale=100)
    dots_by_size(budgets, mean_gaps, "budget_gap", "searched", scale=100)
    label(whole, "Whole frontiers", ORDERS, _GAP)
    label(budgets, "Budget plans only", ORDERS, _GAP)
    return finish(figure)
