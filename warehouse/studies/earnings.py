"""This module returns the tables of ``dzwp study earnings``.

They show what each policy costs, and what it does for drivers.

Parameters
----------
driven : polars.DataFrame
    The result of ``routes``.
months : polars.DataFrame
    The result of ``drivers``.

Examples
--------
>>> from warehouse.studies import earnings
>>> driven, months = earnings.routes(), earnings.drivers()
>>> earnings.within_waves(driven)["policy"][:3].to_list()
['cheapest', 'adjusted profit', 'shortfall']
>>> table = earnings.over_the_month(months)
"""

from enum import StrEnum

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import ndtri

from warehouse.intervals import CONFIDENCE, readable
from warehouse.location import Folder
from warehouse.sql.queries import query
from warehouse.studies.scenarios import over_waves, provenance

__all__ = ["drivers", "over_the_month", "routes", "within_waves"]

_RESAMPLES = 1_000
_DRIVERS = """
SELECT policy, driver_id, sign_ups, calls: count(hours), hours: coalesce(sum(hours), 0),
    earnings: coalesce(sum(pay + top_up), 0), at_target: coalesce(sum(r.hours * hourly_target), 0)
FROM earnings_sign_ups CROSS JOIN (SELECT DISTINCT policy FROM earnings_routes)
LEFT JOIN earnings_routes r USING (policy, driver_id) GROUP BY ALL ORDER BY driver_id
"""


class Policy(StrEnum):
    """A policy is a way of dispatching that the study compares. Tables list them in this order."""

    CHEAPEST = "cheapest"
    ADJUSTED_PROFIT = "adjusted profit"
    SHORTFALL = "shortfall"
    ROUTE_FLOOR = "floor by route"
    MONTHLY_FLOOR = "floor by month"
    ROTATION = "rotation"
    ALL_THREE = "all three"


def routes(*, workspace: Folder = None) -> pl.DataFrame:
    """Return ``earnings_routes``, with ``rate``: pay per hour as a share of the zone's target."""
    sql = "SELECT *, rate: (pay + top_up) / nullif(hours * hourly_target, 0) FROM earnings_routes"
    return _in_order(query(f"{sql} ORDER BY wave, zone, driver_id", workspace=workspace))


def drivers(*, workspace: Folder = None) -> pl.DataFrame:
    """Return each driver's sign-ups, calls, hours and earnings in the month, under each policy."""
    return _in_order(query(_DRIVERS, workspace=workspace))


def wave_figures(driven: pl.DataFrame) -> pl.DataFrame:
    """Return each policy's figures of cost and of pay per hour, with 95% intervals over waves."""
    earned, rate = pl.col("pay") + pl.col("top_up"), pl.col("rate")
    missing = (pl.col("hours") * pl.col("hourly_target") - earned).clip(lower_bound=0)
    rows = driven.group_by("policy", "zone", "wave").agg(
        paid=(earned + pl.col("mileage")).sum(),
        shortfall=(missing.sum() / pl.sum("pay").replace(0, None)),
        lowest=rate.min(),
        spread=rate.std(ddof=0) / rate.mean(),
    )
    cheapest = pl.col("paid").filter(policy=Policy.CHEAPEST.value).sum().over("wave")
    rows = rows.with_columns(extra=pl.sum("paid").over("policy", "wave") / cheapest - 1)
    values = "extra", "shortfall", "lowest", "spread"
    return _in_order(over_waves(rows.fill_nan(None), ["policy"], *values))


def month_figures(months: pl.DataFrame) -> pl.DataFrame:
    """Return each policy's figures of the month, with 95% intervals by resampling the drivers."""
    table = []
    for own in months.partition_by("policy", maintain_order=True):
        figures = own.select("sign_ups", "calls", "earnings", "at_target").to_numpy().astype(float)
        draws = np.random.default_rng(0).integers(len(own), size=(_RESAMPLES, len(own)))
        row = {"policy": own["policy"][0], "drivers": len(own), "never": (own["calls"] == 0).sum()}
        found, resampled = _of_month(figures), _of_month(figures[draws])
        for name, values in resampled.items():
            half_width = ndtri((1 + CONFIDENCE) / 2) * np.ma.masked_invalid(values).std()
            row |= {name: float(found[name]), f"{name}_ci": float(np.ma.filled(half_width, np.nan))}
        table.append(row)
    return pl.DataFrame(table).fill_nan(None)


def within_waves(driven: pl.DataFrame) -> pl.DataFrame:
    """Return, as text, what each policy costs and what it does to a route's pay per hour."""
    styles = dict.fromkeys(("extra", "shortfall", "lowest", "spread"), ".1%")
    names = {"extra": "extra cost", "lowest": "lowest rate", "spread": "spread of rates"}
    return readable(wave_figures(driven), **styles).drop("waves").rename(names)


def over_the_month(months: pl.DataFrame) -> pl.DataFrame:
    """Return, as text, what each policy does to drivers' turns and earnings over the month."""
    styles = {"turns": ".0%", "earnings": ".0%", "low": ",.0f", "under": ".0%"}
    names = {
        "never": "never called",
        "turns": "spread of turns",
        "earnings": "spread of earnings",
        "low": "earnings, 10th percentile",
        "under": "under 90% of the rate",
    }
    return readable(month_figures(months), **styles).drop("drivers").rename(names)


def findings(workspace: Folder) -> dict[str, pl.DataFrame]:
    """Return the tables that the command prints, by title."""
    driven, months = routes(workspace=workspace), drivers(workspace=workspace)
    count = months["driver_id"].n_unique()
    return {
        f"Per zone-wave, with 95% intervals over waves: {provenance(driven)}": within_waves(driven),
        f"Over the month, with 95% intervals over its {count:,} drivers": over_the_month(months),
    }


def _of_month(figures: NDArray) -> dict[str, NDArray]:
    """Work out the month's figures from an array of drivers, shaped (..., drivers, 4)."""
    sign_ups, calls, earnings, at_target = np.moveaxis(figures, -1, 0)

    def spread(values: NDArray) -> NDArray:
        # Each driver weighs as much as they signed up, so one lucky sign-up counts for little.
        mean = values.sum(axis=-1, keepdims=True) / sign_ups.sum(axis=-1, keepdims=True)
        variance = np.average((values / sign_ups - mean) ** 2, axis=-1, weights=sign_ups)
        return np.sqrt(variance) / mean[..., 0]

    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "turns": spread(calls),
            "earnings": spread(earnings),
            "low": np.quantile(earnings, 0.1, axis=-1),
            "under": (earnings < 0.9 * at_target).sum(axis=-1) / (calls > 0).sum(axis=-1),
        }


def _in_order(rows: pl.DataFrame) -> pl.DataFrame:
    place = pl.col("policy").cast(pl.Enum([policy.value for policy in Policy]))
    return rows.sort(place, maintain_order=True)
