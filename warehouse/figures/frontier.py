"""What fairness costs in one zone-wave."""

import math
from typing import Any

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from warehouse.figures.style import caption, label, legend, new_figure, short
from warehouse.palette import BLUE, INK, MUTED, VERMILION
from warehouse.trade_off import TradeOff, trade_off
from warehouse.zone_wave import ZoneWave

_COST = "Cost above the cheapest plan (%)"
_COLUMNS = 3
_MOST_ZONES = 12


def frontier_figure(zone_wave: ZoneWave) -> Figure:
    """One zone-wave's frontier, with a line at each budget."""
    curve = trade_off(zone_wave.frontiers, zone_wave.equity_reports)
    figure, [axes] = new_figure()
    _draw_curve(axes, curve)
    label(axes, curve.title, _COST, f"Inequity ({curve.measure} of adjusted profit)")
    legend(axes, loc="best", frameon=True, edgecolor="none", framealpha=0.9)
    caption(figure, "{zone}, {wave}. Source: {source}".format_map(zone_wave.terms))
    return figure


def wave_frontiers_figure(plans: pl.DataFrame, reports: pl.DataFrame) -> Figure:
    """A small frontier for each of one wave's first twelve zones."""
    zones = reports["zone"].unique().sort()
    shown = zones.head(_MOST_ZONES)
    columns = min(len(shown), _COLUMNS) or 1
    rows = math.ceil(len(shown) / columns) or 1
    width, height = 0.7 + 2.7 * columns, 0.6 + 2.0 * rows
    # Fixed margins, as working them out would draw everything twice.
    figure, panels = new_figure(rows, columns, size=(width, height), layout=None)
    figure.subplots_adjust(0.8 / width, 0.6 / height, 0.98, 1 - 0.35 / height, 0.25, 0.42)
    for axes, zone in zip(panels, shown, strict=False):
        curve = trade_off(plans.filter(zone=zone), reports.filter(zone=zone))
        _draw_curve(axes, curve)
        axes.locator_params(axis="y", nbins=3)
        axes.set_title(short(zone), loc="left", y=1, fontsize=10, fontweight="bold", color=INK)
        axes.text(1, 1.04, _gain(curve), transform=axes.transAxes, ha="right", color=VERMILION)
    for axes in panels[len(shown) :]:
        axes.remove()
    if shown.is_empty():
        figure.text(0.5, 0.5, "No zone has a plan", ha="center", color=MUTED)
        return figure
    more = f"; {len(shown)} of {len(zones)} zones shown" if len(shown) < len(zones) else ""
    figure.supxlabel(_COST + more, y=0.08 / height, fontsize=9.5, color=INK)
    figure.supylabel(f"Inequity ({curve.measure})", x=0.08 / width, fontsize=9.5, color=INK)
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
