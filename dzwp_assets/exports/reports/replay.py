"""This module makes the report of a replay, and its headlines for the terminal."""

import base64
from collections.abc import Sequence
from datetime import UTC, datetime

import polars as pl
from matplotlib.figure import Figure

from dzwp_assets.exports.formats.html import page
from warehouse.figures.replay import frontiers_figure, gains_figure
from warehouse.intervals import plus_minus
from warehouse.studies import replay
from warehouse.studies.replay import ACTUAL, REORDERED, SAME_COST, SAME_INEQUITY, ReplayTables
from warehouse.style.plots import png


def headlines(replayed: ReplayTables, choice: str, decimals: int) -> list[str]:
    """Return the result of a replay in a few sentences."""
    rows = replay.totals(replayed).rows_by_key("choice", named=True, unique=True)

    def figure(plan: str, name: str, style: str) -> str:
        return plus_minus(rows[plan][name], rows[plan][f"{name}_ci"], style)

    money, gain = f",.{decimals}f", replay.gains(replayed, choice)["gain"].round(decimals)
    spent = replayed.plans.filter(choice=ACTUAL)["cost"].sum()
    return [
        f"At the same inequity, a wave would have cost {figure(SAME_INEQUITY, 'saving', '.1%')} "
        f"less. In all that is {figure(SAME_INEQUITY, 'saved', money)} of {spent:{money}}.",
        f"Visiting the same stops in another order would alone save "
        f"{figure(REORDERED, 'saving', '.1%')}. Without a map, that part is the least certain.",
        f"At the same cost, {figure(SAME_COST, 'removed', '.0%')} of the inequity would have gone."
        if rows[SAME_COST]["removed"] is not None
        else "The real dispatch had no inequity to remove.",
        f"With a {choice.replace(' ', ' of ')}, {(gain > 0).sum():,} of {len(gain):,} drivers "
        f"would have been paid more, and {(gain < 0).sum():,} less.",
    ]


def replay_page(
    replayed: ReplayTables, source: str, choice: str, decimals: int, basis: Sequence[str]
) -> bytes:
    """Render a replay's report, with the drivers' gains under the plan ``choice``.

    ``basis`` lists the assumptions of the replay.
    """
    drivers = replay.gains(replayed, choice).select(
        pl.col("driver_id").alias("driver"),
        "routes",
        *(
            pl.col(column).map_elements(f"{{:{style}}}".format, pl.String).alias(heading)
            for column, heading, style in (
                ("pay", "real pay", f",.{decimals}f"),
                ("gain", "gain", f"+z,.{decimals}f"),
                ("hours", "real hours", ",.1f"),
                ("hours_replayed", "hours then", ",.1f"),
            )
        ),
    )
    return page(
        "replay",
        source=source,
        made_at=datetime.now(UTC),
        timezone=UTC,
        real=replayed.plans.filter(choice=ACTUAL),
        headlines=headlines(replayed, choice, decimals),
        frontiers=_embedded(frontiers_figure(replayed)),
        gains=_embedded(gains_figure(replayed, choice)),
        plans=replay.against_actual(replayed, decimals),
        hourly=replay.pay_per_hour(replayed, decimals),
        waves=replay.by_wave(replayed, decimals),
        adjustments=replay.adjustments(replayed),
        notes=replayed.notes.select("wave", "note"),
        drivers=drivers,
        basis=basis,
    )


def _embedded(figure: Figure) -> str:
    """Return a figure as a data URL of a PNG image."""
    return f"data:image/png;base64,{base64.b64encode(png(figure)).decode()}"
