"""This module draws what carry-over does over the horizon, within a wave, and for one driver.

Examples
--------
>>> from warehouse.figures.carry_over import carry_over_figure, driver_figure, horizon_figure
>>> from warehouse.studies import carry_over
>>> rows, driven = carry_over.outcomes(), carry_over.routes()
>>> figures = carry_over_figure(rows, driven), horizon_figure(rows, driven)
>>> figure = driver_figure(rows, driven, driven["driver_id"][0], 0.025)
"""

import numpy as np
import polars as pl
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from warehouse.figures.series import (
    BUDGET,
    BUDGET_AXIS,
    CV_AXIS,
    draw_spread,
)
from warehouse.studies.carry_over import horizon_by_wave, horizon_inequity
from warehouse.studies.scenarios import beside, growth, provenance
from warehouse.style.palette import MUTED
from warehouse.style.plots import (
    caption,
    label,
    legend,
    line_with_band,
    new_figure,
    series,
    short,
)

__all__ = ["carry_over_figure", "driver_figure", "horizon_figure"]

_SIDES = ("without", "with")
_HORIZON_AXIS = "Horizon inequity (cv across drivers)"
_WAVE_AXIS = "Wave (number in the horizon)"


def carry_over_figure(rows: pl.DataFrame, driven: pl.DataFrame) -> Figure:
    """Draw horizon inequity, inequity within a wave, and cost against the budget."""
    figure, [horizon, within, costs] = new_figure(1, 3, size=(11, 4.4), sharex=True)
    table = horizon_inequity(driven).fill_null(0)
    budgets = (100 * table["budget"]).to_list()
    for number, side in enumerate(_SIDES):
        mean, ci = table[side], table[f"{side}_ci"]
        curves = (curve.to_list() for curve in (mean, mean - ci, mean + ci))
        line_with_band(horizon, budgets, *curves, number=number, name=f"{side} carry-over")
        own = rows.filter(carrying=side == "with")
        draw_spread(within, own, BUDGET, pl.col("cv"), number)
    paired = beside(rows.filter("carrying"), rows.filter(carrying=False), "budget")
    draw_spread(costs, paired, BUDGET, 100 * growth("cost"), number=1)
    costs.axhline(0, color=series(0)["color"], linewidth=1.7, zorder=1)
    label(horizon, "Over the horizon", BUDGET_AXIS, _HORIZON_AXIS)
    label(within, "Within a wave", BUDGET_AXIS, CV_AXIS)
    label(costs, "Cost", BUDGET_AXIS, "Cost above that without carry-over (%)")
    for axes in (horizon, within):
        axes.set_ylim(bottom=0)
    legend(figure, loc="outside upper center", ncols=2)
    bands = (
        "Band, left: 95% interval over drivers. "
        "Others: 10th to 90th percentile of waves, each averaged over its zones."
    )
    caption(figure, f"{bands}\n{provenance(rows)}")
    return figure


def horizon_figure(rows: pl.DataFrame, driven: pl.DataFrame) -> Figure:
    """Draw horizon inequity after each wave, in a panel for each budget."""
    budgets = horizon_by_wave(driven).partition_by("budget")
    figure, panels = new_figure(1, len(budgets), size=(11, 3.8), sharey=True)
    for axes, curves in zip(panels, budgets, strict=True):
        is_first = axes is panels[0]
        for number, side in enumerate(_SIDES):
            curve = curves.filter(carrying=side == "with")
            name = f"{side} carry-over" if is_first else None
            look = series(number)
            look["markevery"] = max(1, len(curve) // 10)
            axes.plot(curve["number"], curve["inequity"], label=name, **look)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        title = f"Budget {100 * curves['budget'][0]:g}%"
        label(axes, title, _WAVE_AXIS, _HORIZON_AXIS if is_first else "")
    panels[0].set_ylim(bottom=0)
    legend(figure, loc="outside upper center", ncols=2)
    caption(figure, f"Each point counts all waves so far.\n{provenance(rows)}")
    return figure


def driver_figure(rows: pl.DataFrame, driven: pl.DataFrame, driver: str, budget: float) -> Figure:
    """Draw one driver's relative profit in each wave, and the running sum of gains and losses."""
    own = driven.filter(driver_id=driver, budget=budget)
    figure, [shares, sums] = new_figure(2, 1, size=(9, 6), sharex=True)
    for number, side in enumerate(_SIDES):
        waves = own.filter(carrying=side == "with")
        x, profit = waves["number"].to_numpy(), waves["relative_profit"].to_numpy()
        shares.plot(x, profit, linestyle="none", label=f"{side} carry-over", **series(number))
        sums.plot(x, np.cumsum(profit - 1), drawstyle="steps-post", **series(number))
    for axes, even in ((shares, 1), (sums, 0)):
        axes.axhline(even, color=MUTED, linewidth=0.9, linestyle=":")
    sums.set_xlim(0, len(driven["number"].unique()) + 1)
    sums.xaxis.set_major_locator(MaxNLocator(integer=True))
    title = f"Driver {short(driver)} at a budget of {100 * budget:g}%"
    label(shares, title, y="Relative profit (1 is even)")
    label(sums, "Ahead or behind so far", _WAVE_AXIS, "Sum of (relative profit − 1)")
    legend(figure, loc="outside upper center", ncols=2)
    meaning = "Relative profit: adjusted profit ÷ the zone-wave's mean. Dotted: an even share."
    caption(figure, f"{meaning}\n{provenance(rows)}")
    return figure
