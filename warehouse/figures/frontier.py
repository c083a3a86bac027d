"""This module draws what fairness costs, in one zone-wave and over many waves."""

import math
from collections.abc import Mapping
from typing import Any

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from warehouse.reports.zone_wave import TradeOff, ZoneWave, trade_off
from warehouse.style.palette import BLUE, INK, MUTED, VERMILION
from warehouse.style.plots import caption, label, legend, line_with_band, new_figure, short

_COST = "Cost above the cheapest plan (%)"
_COLUMNS = 3

_MOST_COLUMNS = 5
_MOST_ZONES = 20


def frontier_figure(zone_wave: ZoneWave) -> Figure:
    """Draw one zone-wave's frontier, with a line at each budget.

    Parameters
    ----------
    zone_wave : ZoneWave
        The result of ``reports.read_zone_wave``.

    Examples
    --------
    >>> figures.frontier_figure(reports.read_zone_wave()).savefig("frontier.png")
    """
    curve = trade_off(zone_wave.frontiers, zone_wave.equity_reports)
    figure, [axes] = new_figure()
    _draw_curve(axes, curve)
    label(axes, curve.title, _COST, _axis_name(curve.measure))
    legend(axes, loc="best", frameon=True, edgecolor="none", framealpha=0.9)
    caption(figure, "{zone}, {wave}. Source: {source}".format_map(zone_wave.terms))
    return figure


def frontiers_overview(curves: Mapping[str, TradeOff], remark: str = "") -> Figure:
    """Draw several zones' frontiers side by side, as small panels with few labels."""
    columns = min(len(curves), _COLUMNS)
    rows = -(-len(curves) // columns)
    figure = Figure((3.4 * max(columns, 2), 2.3 * rows + 0.3))
    # A fixed layout, as working one out takes as long as the drawing.
    height = figure.get_figheight()
    figure.subplots_adjust(0.08, 0.65 / height, 0.98, 1 - 0.35 / height, 0.25, 0.45)
    for place, (zone, curve) in enumerate(curves.items(), 1):
        axes = figure.add_subplot(rows, max(columns, 2), place)
        _draw_curve(axes, curve)
        axes.set_yticks([0, top := curve.inequities[0] or 1.0], ["0", f"{top:.2g}"])
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_title(f"{zone[:16]}  {_gain(curve)}", loc="left", y=1, parse_math=False)
    text = f"Inequity ({curve.measure}) by % of extra cost. Red is dispatched{remark}"
    figure.text(0.01, 0.1 / height, text, color=MUTED)
    return figure


def _draw_curve(axes: Axes, curve: TradeOff) -> None:
    costs, inequities, chosen = curve.costs, curve.inequities, curve.dispatched
    top = 1.1 * inequities[0] or 1.0
    axes.set(xlim=(-0.03 * curve.reach, curve.reach), ylim=(0, top))
    axes.set_xticks(curve.budgets, [f"{budget:g}" for budget in curve.budgets])
    axes.plot(
        [*costs, max(curve.reach, costs[-1])],
        [*inequities, inequities[-1]],
        ".-",
        drawstyle="steps-post",
        markevery=slice(-1),
        color=BLUE,
        linewidth=1.3,
        label="Plans",
    )
    axes.vlines(curve.budgets, 0, top, MUTED, ":", linewidth=0.9, zorder=1, label="Budgets")
    mark: dict[str, Any] = {"markersize": 8, "linestyle": "none", "clip_on": False}
    axes.plot(0, inequities[0], marker="s", color=INK, fillstyle="none", label="Cheapest", **mark)
    name = f"Dispatched: {_gain(curve)} inequity" if chosen else "Dispatched"
    axes.plot(costs[chosen], inequities[chosen], marker="o", color=VERMILION, label=name, **mark)


def _gain(curve: TradeOff) -> str:
    return f"−{curve.improvement:.0%}" if curve.improvement else ""


def _axis_name(measure: str) -> str:
    if measure == "shortfall":
        return "Inequity (shortfall, as a share of pay)"
    return f"Inequity ({measure} of adjusted profit)"


def improvement_figure(by_budget: pl.DataFrame, source: str) -> Figure:
    """Draw the inequity removed at each budget, in a panel for each of the first twenty zones.

    Parameters
    ----------
    by_budget : polars.DataFrame
        The result of ``reports.improvement_by_budget``.
    source : str
        The data's source, for the caption.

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
