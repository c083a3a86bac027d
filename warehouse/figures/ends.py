"""This module draws the figures of the ends study.

Examples
--------
>>> from warehouse.figures.ends import cheap_end_figure, fair_end_figure
>>> from warehouse.studies import ends
>>> figures = cheap_end_figure(ends.cheapest()), fair_end_figure(ends.fairest())
"""

import polars as pl
from matplotlib.figure import Figure

from warehouse.figures.series import DOTS, ORDERS, dots_by_size, finish
from warehouse.style.palette import MUTED
from warehouse.style.plots import label, new_figure

__all__ = ["cheap_end_figure", "fair_end_figure"]

_PANELS = {
    "above_mip": ("Against the MIP's plan", "Cost above it (%)"),
    "above_bound": ("Against the MIP's bound", "Cost above it (%)"),
    "hypervolume_gain": ("Starting from the MIP's plan", "Hypervolume gained (%)"),
}


def cheap_end_figure(cheapest: pl.DataFrame) -> Figure:
    """Draw the cheapest plan against the MIP's plan and bound, and the gain from the MIP's plan."""
    figure, panels = new_figure(1, len(_PANELS), size=(9, 3.8))
    for axes, (value, (title, unit)) in zip(panels, _PANELS.items(), strict=True):
        axes.axhline(0, color=MUTED, linewidth=0.8)
        dots_by_size(axes, cheapest, value, "method", scale=100)
        label(axes, title, ORDERS, unit)
    return finish(figure, f"{DOTS} A size is blank where HiGHS had no plan, or no bound.")


def fair_end_figure(fairest: pl.DataFrame) -> Figure:
    """Draw how far the fairest plan is from the bound, in a panel for each measure."""
    measures = fairest.partition_by("measure")
    figure, panels = new_figure(1, len(measures), size=(9, 3.8), sharey=True)
    for number, (axes, rows) in enumerate(zip(panels, measures, strict=True)):
        dots_by_size(axes, rows, "shortfall", "method", scale=100)
        unit = "" if number else "Inequity above the bound\n(% of the cheapest plan's inequity)"
        label(axes, rows["measure"][0], ORDERS, unit)
    return finish(figure)
