"""This module sums up pay per hour and earnings, for the terminal, pages and notebooks."""

import polars as pl

ALL_VEHICLES = "all"
CHOICES = ("cheapest", "dispatched")


def pay_by_vehicle(routes: pl.DataFrame) -> pl.DataFrame:
    """Sum up rows of ``hourly_pay`` for each plan: over all vehicles, and then by their type."""
    rate, routes = pl.col("pay_per_hour"), routes.drop_nulls("pay_per_hour")
    types = routes if routes["vehicle"].n_unique() > 1 else routes.clear()
    both = pl.concat([routes.with_columns(vehicle=pl.lit(ALL_VEHICLES)), types])
    table = both.group_by("vehicle", "choice").agg(
        routes=pl.len(),
        lowest=rate.min(),
        median=rate.median(),
        highest=rate.max(),
        spread=(rate.std(ddof=0) / rate.mean()).fill_nan(0.0),
        reported=(pl.col("basis") == "outcome").sum(),
    )
    return table.sort(pl.col("vehicle") != ALL_VEHICLES, "vehicle", "choice")


def hours_basis(reported: int, routes: int) -> str:
    """Return a sentence that says how many of these routes have their hours from events."""
    if not reported:
        return "Hours are as planned."
    if reported == routes:
        return "The dispatched routes' hours are from events."
    return f"Events give the hours of {reported:,} of {routes:,} routes. The others are as planned."


def by_driver(days: pl.DataFrame) -> pl.DataFrame:
    """Add up rows of ``driver_days`` for each driver, the lowest earnings first."""
    sums = pl.col("sign_ups", "calls", "hours", "planned_hours", "earnings", "owed").sum()
    table = days.group_by("driver_id").agg(sums)
    rate = pl.col("earnings") / pl.col("hours").replace(0, None)
    return table.with_columns(pay_per_hour=rate).sort("earnings", "driver_id")
