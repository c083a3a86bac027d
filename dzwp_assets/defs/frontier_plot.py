"""A wave's frontiers as one small picture, for Dagster's UI."""

import io
from base64 import b64encode

import polars as pl

from warehouse.reports.zone_wave import trade_off

_MOST_ZONES = 12


def frontier_plot(plans: pl.DataFrame, reports: pl.DataFrame) -> str | None:
    """Return a data URL, with a panel for each of the first twelve zones that have a plan."""
    zones = reports["zone"].unique().sort().to_list()
    if not (shown := zones[:_MOST_ZONES]):
        return None
    # Matplotlib is slow to import, and many runs have nothing to draw.
    from warehouse.figures.frontier import frontiers_overview

    points = plans.drop("routes")
    curves = {z: trade_off(points.filter(zone=z), reports.filter(zone=z)) for z in shown}
    more = f"; {len(shown)} of {len(zones)} zones" if len(shown) < len(zones) else ""
    file = io.BytesIO()
    frontiers_overview(curves, more).savefig(file, format="png", dpi=72)
    return f"data:image/png;base64,{b64encode(file.getvalue()).decode()}"
