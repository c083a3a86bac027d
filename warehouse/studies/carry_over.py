"""This module returns the tables of ``dzwp study carry-over``.

They show how much carry-over evens out the horizon, and what it costs within a wave.

Parameters
----------
rows : polars.DataFrame
    The result of ``outcomes``.
driven : polars.DataFrame
    The result of ``routes``.
driver : str
    A driver's id.
budget : float
    One of the study's budgets: 0.005, 0.01 or 0.025.

Examples
--------
>>> from warehouse.studies import carry_over
>>> rows, driven = carry_over.outcomes(), carry_over.routes()
>>> carry_over.terms(rows)
'weight 0.5 and a 14-day window'
>>> tables = carry_over.over_the_horizon(driven), carry_over.within_waves(rows)
>>> waves = carry_over.history(driven, carry_over.worst_off_regular(driven, 0.025), 0.025)
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import ndtri

from warehouse.intervals import CONFIDENCE, Estimate, readable
from warehouse.location import Folder
from warehouse.sql.queries import query
from warehouse.studies.scenarios import (
    beside,
    change,
    growth,
    over_waves,
    percent,
    provenance,
    verdict,
)

__all__ = [
    "history",
    "outcomes",
    "over_the_horizon",
    "routes",
    "terms",
    "within_waves",
    "worst_off_regular",
]

AIM = 0.5  # of the horizon inequity without carry-over, at the same budget
_RESAMPLES = 2_000


def outcomes(*, workspace: Folder = None) -> pl.DataFrame:
    """Return ``carry_over_outcomes``, with ``carrying`` true in the rows that use carry-over."""
    sql = "SELECT *, carrying: weight > 0 FROM carry_over_outcomes"
    return query(f"{sql} ORDER BY budget, weight, wave, zone", workspace=workspace)


def routes(*, workspace: Folder = None) -> pl.DataFrame:
    """Return ``carry_over_routes``, with ``carrying`` and with each wave's ``number`` from 1."""
    sql = """
    SELECT *, carrying: weight > 0, number: dense_rank() OVER (ORDER BY starts_at)
    FROM carry_over_routes ORDER BY budget, weight, starts_at, driver_id
    """
    return query(sql, workspace=workspace)


def driver_means(driven: pl.DataFrame) -> pl.DataFrame:
    """Return each driver's mean relative profit ``without`` and ``with`` carry-over, by budget."""
    profit, carrying = pl.col("relative_profit"), pl.col("carrying")
    return (
        driven.group_by("budget", "driver_id")
        .agg(
            carrying.sum().alias("waves"),
            profit.filter(~carrying).mean().alias("without"),
            profit.filter(carrying).mean().alias("with"),
        )
        .sort("budget", "driver_id")
    )


def horizon_inequity(driven: pl.DataFrame) -> pl.DataFrame:
    """Return horizon inequity ``without`` and ``with`` carry-over, and the ``ratio``, by budget.

    Each figure has a 95% interval. The same people drive with and without carry-over, so the
    bootstrap draws each driver with both of their means.
    """
    table = []
    for drivers in driver_means(driven).partition_by("budget"):
        means = drivers.select("without", "with").to_numpy()
        draws = np.random.default_rng(0).integers(len(means), size=(_RESAMPLES, len(means)))
        found, resampled = _inequities(means), _inequities(means[draws])
        row = {"budget": drivers["budget"][0], "drivers": len(means)}
        for name, values in resampled.items():
            defined = values[np.isfinite(values)]
            spread = defined.std() if len(means) > 1 and len(defined) else np.nan
            row |= {name: float(found[name]), f"{name}_ci": ndtri((1 + CONFIDENCE) / 2) * spread}
        table.append(row)
    return pl.DataFrame(table).fill_nan(None)


def horizon_by_wave(driven: pl.DataFrame) -> pl.DataFrame:
    """Return the horizon ``inequity`` as it stands after each wave ``number``."""
    means = (
        driven.select("number")
        .unique()
        .join_where(driven, pl.col("number_right") <= pl.col("number"))
        .group_by("budget", "carrying", "number", "driver_id")
        .agg(pl.col("relative_profit").mean())
    )
    profit, by = pl.col("relative_profit"), ["budget", "carrying", "number"]
    return means.group_by(by).agg(inequity=profit.std(ddof=0) / profit.mean()).sort(by)


def over_the_horizon(driven: pl.DataFrame) -> pl.DataFrame:
    """Return, as text, the horizon inequity at each budget and whether carry-over halves it."""
    table = horizon_inequity(driven)
    ratios = (Estimate(*ratio) for ratio in table.select("ratio", "ratio_ci").rows())
    halved = pl.Series("at most half", [verdict([-ratio.above(AIM)]) for ratio in ratios])
    styles = {"without": ".3f", "with": ".3f", "ratio": ".2f"}
    return readable(table, **styles).with_columns(percent("budget"), halved)


def within_waves(rows: pl.DataFrame) -> pl.DataFrame:
    """Return, as text, how carry-over changes a zone-wave's inequity and cost at each budget."""
    paired = beside(rows.filter("carrying"), rows.filter(carrying=False), "budget").select(
        "budget",
        "wave",
        pl.col("cv_was").alias("cv without"),
        pl.col("cv").alias("cv with"),
        change("cv").alias("cv change"),
        pl.col("cost_was").alias("cost without"),
        pl.col("cost").alias("cost with"),
        growth("cost").alias("cost change"),
    )
    formats = (".3f", ".3f", ".3f", ".2f", ".2f", ".2%")
    styles = dict(zip(paired.columns[2:], formats, strict=True))
    table = readable(over_waves(paired, ["budget"], *styles), **styles)
    return table.with_columns(percent("budget"))


def terms(rows: pl.DataFrame) -> str:
    """Return the weight and the window that the study ran with, as text."""
    carrying = rows.filter("carrying").row(0, named=True)
    return f"weight {carrying['weight']:g} and a {carrying['window_days']}-day window"


def worst_off_regular(driven: pl.DataFrame, budget: float) -> str:
    """Return the id of the regular driver who fares worst without carry-over.

    A regular drove at least the median number of waves.
    """
    drivers = driver_means(driven).filter(budget=budget)
    regulars = drivers.filter(pl.col("waves") >= pl.col("waves").median())
    return regulars.sort("without", "driver_id")["driver_id"][0]


def history(driven: pl.DataFrame, driver: str, budget: float) -> pl.DataFrame:
    """Return one driver's pay and relative profit in each wave, without and with carry-over."""
    own = driven.filter(driver_id=driver, budget=budget)
    return beside(own.filter("carrying"), own.filter(carrying=False)).select(
        "wave",
        "zone",
        pl.col("pay_was").alias("pay without"),
        pl.col("relative_profit_was").alias("u / ū without"),
        pl.col("balance").alias("balance before"),
        pl.col("pay").alias("pay with"),
        pl.col("relative_profit").alias("u / ū with"),
    )


def findings(workspace: Folder) -> dict[str, pl.DataFrame]:
    """Return the tables that the command prints, by title."""
    rows = outcomes(workspace=workspace)
    horizon = f"Horizon inequity at {terms(rows)}, with 95% intervals over drivers"
    return {
        horizon: over_the_horizon(routes(workspace=workspace)),
        f"Per zone-wave, with 95% intervals over waves: {provenance(rows)}": within_waves(rows),
    }


def _inequities(means: NDArray) -> dict[str, NDArray]:
    """Return horizon inequities and their ratio from drivers' means, shaped (..., drivers, 2)."""
    without, carried = np.moveaxis(means.std(axis=-2) / means.mean(axis=-2), -1, 0)
    ratio = carried / np.where(without > 1e-12, without, np.nan)
    return {"without": without, "with": carried, "ratio": ratio}
