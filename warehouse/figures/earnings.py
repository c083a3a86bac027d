"""This module draws each policy's cost, and its effect on pay per hour and monthly earnings.

Examples
--------
>>> from warehouse.figures.earnings import policies_figure, rates_figure
>>> from warehouse.studies import earnings
>>> driven, months = earnings.routes(), earnings.drivers()
>>> figures = policies_figure(driven, months), rates_figure(driven)
"""

import polars as pl
from matplotlib.figure import Figure

from warehouse.studies.earnings import month_figures, wave_figures
from warehouse.studies.scenarios import provenance
from warehouse.style.palette import BLUE, GRID, MUTED
from warehouse.style.plots import caption, label, new_figure

__all__ = ["policies_figure", "rates_figure"]

_PANELS = {
    "extra": ("Cost", "Paid above the cheapest plans (%)"),
    "lowest": ("A wave's worst route", "Pay per hour (% of the zone's rate)"),
    "earnings": ("A month's earnings", "Spread per sign-up (cv, %)"),
}


def policies_figure(driven: pl.DataFrame, months: pl.DataFrame) -> Figure:
    """Draw each policy's cost, lowest pay per hour and spread of earnings, with intervals."""
    table = wave_figures(driven).join(month_figures(months), "policy", maintain_order="left")
    figure, panels = new_figure(1, len(_PANELS), size=(11, 3.8), sharey=True)
    for axes, (name, (title, unit)) in zip(panels, _PANELS.items(), strict=True):
        values, widths = (100 * table[column].fill_null(0) for column in (name, f"{name}_ci"))
        axes.barh(table["policy"], values, 0.6, xerr=widths, color=BLUE, ecolor=MUTED)
        axes.grid(axis="y", visible=False)
        axes.grid(axis="x", color=GRID, linewidth=0.7)
        label(axes, title, unit)
    panels[0].invert_yaxis()
    caption(figure, f"Lines: 95% intervals over waves, or over drivers.\n{provenance(driven)}")
    return figure


def rates_figure(driven: pl.DataFrame) -> Figure:
    """Draw how the routes' pay per hour is spread under each policy."""
    policies = driven.drop_nulls("rate").partition_by("policy", maintain_order=True)
    figure, [axes] = new_figure(size=(9, 4))
    if policies:
        rates, names = (
            [100 * own["rate"].to_numpy() for own in policies],
            [own["policy"][0] for own in policies],
        )
        axes.boxplot(
            rates, whis=(1, 99), showfliers=False, tick_labels=names, medianprops={"color": BLUE}
        )
    axes.axhline(100, color=MUTED, linewidth=0.9, linestyle=":")
    label(axes, "Pay per hour of each route", y="Share of the zone's rate (%)")
    caption(figure, f"Boxes: quartiles. Whiskers: 1st to 99th percentile.\n{provenance(driven)}")
    return figure
