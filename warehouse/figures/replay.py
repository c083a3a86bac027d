"""This module draws past dispatch against the frontiers, and what drivers would have gained.

Examples
--------
>>> from warehouse.figures.replay import frontiers_figure, gains_figure
>>> from warehouse.studies import replay
>>> replayed = replay.tables()
>>> figures = frontiers_figure(replayed), gains_figure(replayed)
"""

import polars as pl
from matplotlib.figure import Figure

from warehouse.studies.replay import ACTUAL, USUAL_CHOICE, WAVE, ReplayTables, compared, gains
from warehouse.style.palette import BLUE, MUTED, VERMILION
from warehouse.style.plots import caption, label, legend, new_figure

__all__ = ["frontiers_figure", "gains_figure"]

_REACH = 110  # percent of the real cost


def frontiers_figure(replayed: ReplayTables) -> Figure:
    """Draw each wave's frontier, scaled so that its real dispatch is at 100% on both axes."""
    real = replayed.plans.filter(choice=ACTUAL)
    rows = compared(pl.concat([real, replayed.frontiers], how="diagonal"))
    rows = rows.filter(pl.col("choice").is_null()).drop_nulls(["saving", "removed"])
    waves, (figure, [axes]) = rows.partition_by(WAVE), new_figure(size=(8, 4.2))
    for number, own in enumerate(waves):
        cost, inequity = (100 * (1 - own[name].to_numpy()) for name in ("saving", "removed"))
        style = {"color": BLUE, "alpha": max(0.15, len(waves) ** -0.3), "linewidth": 1.2}
        name = None if number else "The best plans found for one wave"
        axes.step(
            [*cost, max(cost[-1], _REACH)],
            [*inequity, inequity[-1]],
            where="post",
            label=name,
            **style,
        )
    axes.plot(100, 100, "o", color=VERMILION, markersize=8, label="As driven")
    axes.set_xlim(right=_REACH)
    axes.set_ylim(0, 160)
    label(
        axes,
        "Lower is fairer, and left is cheaper",
        "Cost (% of the real)",
        "Inequity (% of the real)",
    )
    legend(axes, loc="upper right")
    if even := len(real) - len(waves):
        caption(figure, f"Waves left out, as they had no inequity or no cost: {even:,}.")
    return figure


def gains_figure(replayed: ReplayTables, choice: str = USUAL_CHOICE) -> Figure:
    """Draw each driver's real pay per route against what they would have gained or lost."""
    table, (figure, [axes]) = gains(replayed, choice), new_figure(size=(8, 3.6))
    axes.axhline(0, color=MUTED, linewidth=0.9)
    axes.plot(
        table["pay"] / table["routes"],
        table["gain"] / table["routes"],
        "o",
        color=BLUE,
        markersize=4,
    )
    label(axes, f'Each driver, under the plan "{choice}"', "Real pay per route", "Gain per route")
    return figure
