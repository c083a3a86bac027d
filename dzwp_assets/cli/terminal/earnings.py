"""This module prints the tables of pay per hour, and of drivers' turns and earnings."""

import polars as pl
from rich.console import Console

from dzwp_assets.cli.terminal.tables import print_table
from warehouse.reports.earnings import CHOICES, hours_basis, pay_by_vehicle

_MOST_VEHICLES = 8


def print_pay_per_hour(console: Console, routes: pl.DataFrame, decimals: int) -> None:
    """Print the cheapest plan beside the dispatched one, from rows like those of ``hourly_pay``."""
    by_vehicle = pay_by_vehicle(routes).rows_by_key("vehicle", named=True)
    styles = {"lowest": f",.{decimals}f", "median": f",.{decimals}f", "spread": ".0%"}
    rows = []
    for vehicle, own in by_vehicle.items():
        plans = {row["choice"]: row for row in own}
        rows.append(
            {"vehicle": vehicle}
            | {
                f"{choice}\n{name}": format(plans[choice][name], style) if choice in plans else "-"
                for name, style in styles.items()
                for choice in CHOICES
            }
        )
    if rows:
        title = "Pay per hour, with top-ups and without mileage"
        print_table(console, title, pl.DataFrame(rows[: 1 + _MOST_VEHICLES]))
        if more := len(rows[1 + _MOST_VEHICLES :]):
            console.print(f"The first row includes {more:,} more kinds of vehicle.")
        bases = routes.filter(choice="dispatched")["basis"].to_list()
        console.print(hours_basis(bases.count("outcome"), len(bases)), soft_wrap=True)


def print_earnings(console: Console, title: str, drivers: pl.DataFrame, decimals: int) -> None:
    """Print each driver's sign-ups, calls, hours and earnings, from rows of ``by_driver``."""
    money = f",.{decimals}f"
    rows = [
        {
            "driver": row["driver_id"],
            "sign-ups": row["sign_ups"],
            "calls": row["calls"],
            "hours": f"{row['hours']:,.1f}",
            "of those,\nas planned": f"{row['planned_hours']:,.1f}",
            "earnings": format(row["earnings"], money),
            "per hour": "-" if row["pay_per_hour"] is None else format(row["pay_per_hour"], money),
            "owed\nin all": format(row["owed"], money),
        }
        for row in drivers.cast({"sign_ups": pl.Int64, "calls": pl.Int64}).iter_rows(named=True)
    ]
    print_table(console, title, pl.DataFrame(rows))
