"""This module draws the figures of the exact study.

Examples
--------
>>> from warehouse.figures.exact import found_figure, true_frontier_figure
>>> from warehouse.studies import exact
>>> figures = found_figure(exact.comparisons()), true_frontier_figure(exact.hardest_frontiers())
"""

import polars as pl
from matplotlib.figure import Figure

from warehouse.figures.series import ORDERS, dots_by_size, finish
from warehouse.studies.trials import DEFAULT, PAPERS
from warehouse.style.palette import INK
from warehouse.style.plots import label, new_figure, series

__all__ = ["found_figure", "true_frontier_figure"]


def found_figure(comparisons: pl.DataFrame) -> Figure:
    """Draw the share of true points that each heuristic finds, in a panel for each objective."""
    figure, panels = new_figure(2, 3, size=(9, 5.2), sharex=True, sharey=True)
    objectives = comparisons.partition_by("objective")
    for number, (axes, rows) in enumerate(zip(panels, objectives, strict=True)):
        dots_by_size(axes, rows, "share_found", "method", scale=100)
        x, y = ORDERS if number >= 3 else "", "" if number % 3 else "True points found (%)"
        label(axes, rows["objective"][0], x, y)
    panels[0].set_ylim(min(90, 100 * min(comparisons["share_found"]) - 3), 102)
    return finish(figure)


def true_frontier_figure(points: pl.DataFrame) -> Figure:
    """Draw one instance's true frontier, and the points that each heuristic found."""
    figure, [axes] = new_figure()
    true = points.filter(method="exact")
    axes.step(true["cost"], true["inequity"], ".-", where="post", color=INK, lw=1, label="true")
    for number, method in enumerate((DEFAULT, PAPERS)):
        found = points.filter(method=method)
        look = series(number)
        look.update(markersize=7 + 4 * number, fillstyle="none")
        axes.plot(found["cost"], found["inequity"], linestyle="none", label=method, **look)
    axes.set_ylim(bottom=0)
    title = f"Instance {points['instance'][0]}"
    label(axes, title, "Cost (km)", f"Inequity ({points['objective'][0]})")
    return finish(figure, "The one with most points missed or, if none was, the longest frontier.")
