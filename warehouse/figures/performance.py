"""This module draws the figures of the performance study.

Examples
--------
>>> from warehouse.figures.performance import convergence_figure, run_time_figure
>>> from warehouse.studies import performance
>>> figures = run_time_figure(performance.runs()), convergence_figure(performance.convergence())
"""

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from warehouse.figures.series import ORDERS, dots_by_size, finish
from warehouse.studies.trials import DEFAULT, PAPERS
from warehouse.style.plots import label, line_with_band, new_figure

__all__ = ["convergence_figure", "run_time_figure"]


def run_time_figure(runs: pl.DataFrame) -> Figure:
    """Draw run time and frontier points by size and measure, in a column for each method."""
    figure, panels = new_figure(2, 2, size=(9, 6), sharex=True, sharey="row")
    for column, method in enumerate((DEFAULT, PAPERS)):
        times, points = panels[column::2]
        dots_by_size(times, runs.filter(method=method), "seconds", "measure")
        dots_by_size(points, runs.filter(method=method), "cardinality", "measure")
        label(times, method, y="" if column else "Run time (s)")
        label(points, x=ORDERS, y="" if column else "Points on the frontier")
    for axes in panels:
        axes.set_ylim(bottom=0)
    return finish(figure)


def convergence_figure(moments: pl.DataFrame) -> Figure:
    """Draw hypervolume and cardinality over time, in a column for each size of instance."""
    sizes = moments["orders"].unique().sort()
    count = len(sizes)
    figure, panels = new_figure(2, count, size=(9, 5.5), sharex="col", sharey="row")
    moments = moments.with_columns(pl.col("hypervolume_ratio") * 100)
    for column, size in enumerate(sizes):
        volume, points = panels[column::count]
        _over_time(volume, moments.filter(orders=size), "hypervolume_ratio")
        _over_time(points, moments.filter(orders=size), "cardinality")
        label(volume, f"{size} orders", y="" if column else "Hypervolume (% of both pooled)")
        label(points, x="Time (s)", y="" if column else "Points on the frontier")
    return finish(figure, "Lines are medians; bands hold the middle 80% of instances.")


def _over_time(axes: Axes, moments: pl.DataFrame, value: str) -> None:
    for number, method in enumerate((DEFAULT, PAPERS)):
        levels = [pl.col(value).quantile(q, "linear").alias(str(q)) for q in (0.5, 0.1, 0.9)]
        curve = moments.filter(method=method).group_by("seconds").agg(levels).sort("seconds")
        line_with_band(axes, *curve.to_numpy().T, number=number, name=method)
        axes.lines[-1].set_markevery(4)
    axes.set_xlim(left=0)
