"""This module draws the effects of postponing orders and of paying bonuses in a shortage.

Examples
--------
>>> from warehouse.figures.shortage import policy_figure
>>> from warehouse.studies import shortage
>>> figure = policy_figure(shortage.outcomes(), "PP")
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
from warehouse.studies.scenarios import USUAL_BUDGET
from warehouse.studies.shortage import STORED_PENALTY, under
from warehouse.style.plots import label, legend, new_figure

__all__ = ["policy_figure"]

_LEVERS = {
    "PP": (pl.col("penalty_per_order"), "Penalty per postponed order (currency)"),
    "AV": (100 * pl.col("bonus").fill_null(0), "Bonus (%)"),
}


def policy_figure(rows: pl.DataFrame, policy: str) -> Figure:
    """Draw cost and inequity by penalty or bonus, and improvement by budget, for "PP" or "AV"."""
    rows, (lever, x) = under(rows, policy), _LEVERS[policy]
    figure, [costs, inequities, gains] = new_figure(1, 3, size=(11, 4.2))
    for number, budget in enumerate((0, USUAL_BUDGET), start=5):
        chosen = rows.filter(budget=budget)
        name = f"{budget:.1%} budget" if budget else "cheapest plan"
        draw_spread(costs, chosen, lever, pl.col("cost"), number, name)
        draw_spread(inequities, chosen, lever, pl.col("cv"), number, name)
    # Six penalties' bands would hide one another.
    penalty = pl.col("penalty_per_order")
    is_shown = penalty.is_in([0.0, STORED_PENALTY]) | (penalty == penalty.max())
    shown = rows.filter(is_shown.fill_null(True))
    for number, setting in enumerate(shown.partition_by("setting")):
        name = setting["setting"][0]
        draw_spread(gains, setting, BUDGET, 100 * pl.col("improvement"), number, name)
    label(costs, "Cost", x, COST_AXIS)
    label(inequities, "Inequity", x, CV_AXIS)
    label(gains, "Improvement", BUDGET_AXIS, "Inequity removed (%)")
    inequities.set_ylim(bottom=0)
    gains.set_ylim(0, 100)
    for axes, place in ((costs, "upper left"), (gains, "lower right")):
        if axes.lines:
            legend(axes, loc=place)
    spread_caption(figure, rows)
    return figure
