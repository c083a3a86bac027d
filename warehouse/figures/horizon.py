"""What each equity budget buys, over many waves."""

import math

import polars as pl
from matplotlib.figure import Figure

from warehouse.figures.style import caption, label, line_with_band, new_figure, short

_MOST_COLUMNS = 5
_MOST_ZONES = 20


def improvement_figure(by_budget: pl.DataFrame, source: str) -> Figure:
    """Inequity removed by budget, in a panel for each of the first twenty zones.

    Parameters
    ----------
    by_budget : polars.DataFrame
        From ``reports.improvement_by_budget``.
    source : str
        For the caption.

    Examples
    --------
    >>> figure = figures.improvement_figure(reports.improvement_by_budget(), reports.sources())
    """
    zones = by_budget["zone"].unique().sort()
    shown = zones.head(_MOST_ZONES)
    columns = min(len(shown), _MOST_COLUMNS) or 1
    rows = math.ceil(len(shown) / columns) or 1
    size = (max(7.5, 1.9 * columns), 1.1 + 2.2 * rows)
    figure, panels = new_figure(rows, columns, size=size, sharey=True)
    for number, (axes, zone) in enumerate(zip(panels, shown, strict=False)):
        own = by_budget.filter(zone=zone).drop_nulls("improvement")
        budgets, *curves = (
            (100 * own[name]).to_list()
            for name in ("budget", "improvement", "improvement_p10", "improvement_p90")
        )
        line_with_band(axes, budgets, *curves)
        axes.set_xticks(budgets, [f"{budget:g}" for budget in budgets])
        axes.set_ylim(0, 100)
        y = "" if number % columns else "Inequity removed (%)"
        label(axes, short(zone), "Equity budget (%)", y)
    for axes in panels[len(shown) :]:
        axes.remove()
    more = f" {len(shown)} of {len(zones)} zones shown." if len(shown) < len(zones) else ""
    caption(figure, f"Line: mean of waves. Band: 10th to 90th percentile.{more}\nSource: {source}")
    return figure
