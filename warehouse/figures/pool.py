"""This module draws how the size of the driver pool affects cost, inequity and profit.

Examples
--------
>>> from warehouse.figures.pool import opportunity_cost_figure, pool_figure
>>> from warehouse.studies import pool
>>> rows = pool.outcomes()
>>> figures = pool_figure(rows), opportunity_cost_figure(rows)
"""

import polars as pl
from matplotlib.figure import Figure

from warehouse.figures.series import (
    BUDGET,
    BUDGET_AXIS,
    COST_AXIS,
    CV_AXIS,
    draw_spread,
    spread_caption,
)
from warehouse.studies.pool import CLASSES, with_losses
from warehouse.style.plots import label, legend, new_figure

__all__ = ["opportunity_cost_figure", "pool_figure"]

_PROFIT_AXIS = "Mean adjusted profit"
_PANELS = {
    "cost": ("Cost", COST_AXIS),
    "cv": ("Inequity", CV_AXIS),
    "low_profit": ("Low-capacity drivers", _PROFIT_AXIS),
    "high_profit": ("High-capacity drivers", _PROFIT_AXIS),
}


def pool_figure(rows: pl.DataFrame) -> Figure:
    """Draw cost, inequity and each capacity class's mean adjusted profit, by budget and pool."""
    figure, panels = new_figure(2, 2, size=(9, 7))
    panels[3].sharey(panels[2])
    for axes, (value, (title, y)) in zip(panels, _PANELS.items(), strict=True):
        for number, pool in enumerate(rows.partition_by("pool")):
            name = _name(pool) if value == "cost" else None
            draw_spread(axes, pool, BUDGET, pl.col(value), number, name)
        label(axes, title, BUDGET_AXIS, y)
    for axes in panels[1:]:
        axes.set_ylim(bottom=0)
    legend(figure, loc="outside upper center", ncols=3)
    spread_caption(figure, rows)
    return figure


def opportunity_cost_figure(rows: pl.DataFrame) -> Figure:
    """Draw the share of adjusted profit that each capacity class loses in each larger pool."""
    pools = with_losses(rows).partition_by("pool")
    figure, panels = new_figure(1, len(pools), size=(9, 4), sharey=True)
    for axes, pool in zip(panels, pools, strict=True):
        is_first = axes is panels[0]
        for number, kind in enumerate(CLASSES, start=3):
            name = f"{kind.capitalize()} capacity" if is_first else None
            loss, in_wave = (100 * pl.col(f"{kind}_{end}") for end in ("loss", "loss_in_wave"))
            draw_spread(axes, pool, BUDGET, loss, number, name, in_wave)
        y = "Mean adjusted profit lost (%)" if is_first else ""
        label(axes, f"With {pool['pool_factor'][0]:g} times the fewest drivers", BUDGET_AXIS, y)
    legend(figure, loc="outside upper center", ncols=2)
    spread_caption(figure, rows)
    return figure


def _name(pool: pl.DataFrame) -> str:
    factor = pool["pool_factor"][0]
    return "Fewest drivers who can carry the orders" if factor == 1 else f"{factor:g} times as many"
