"""This module returns the tables of ``dzwp study replay``.

They compare past dispatch with what dzwp would have planned.

Parameters
----------
replayed : ReplayTables
    The result of ``tables``.
decimals : int
    The number of decimals in amounts of money.
choice : str
    The name of a plan, as in the column ``choice``.

Examples
--------
>>> from warehouse.studies import replay
>>> replayed = replay.tables()
>>> replay.against_actual(replayed)["plan"][:3].to_list()
['stops reordered', 'same inequity', 'same cost']
>>> tables = replay.pay_per_hour(replayed), replay.gains(replayed), replay.by_wave(replayed)
>>> changed = replay.adjustments(replayed)
"""

from typing import NamedTuple

import polars as pl

from warehouse.intervals import estimates, readable
from warehouse.location import Folder
from warehouse.sql.queries import query

__all__ = ["adjustments", "against_actual", "by_wave", "gains", "pay_per_hour", "tables"]

ACTUAL, REORDERED = "as driven", "stops reordered"
SAME_INEQUITY, SAME_COST = "same inequity", "same cost"
USUAL_CHOICE = "budget 2.5%"
WAVE = ["zone", "wave"]


class ReplayTables(NamedTuple):
    """This class holds a replay's rows. A field ``NAME`` is the table ``replay_NAME``."""

    plans: pl.DataFrame
    frontiers: pl.DataFrame
    routes: pl.DataFrame
    notes: pl.DataFrame


def budget_name(budget: float) -> str:
    """Return the name of the fairest plan within a budget."""
    return f"budget {100 * budget:g}%"


def joined(parts: list[ReplayTables]) -> ReplayTables:
    """Return the rows of several waves as one set of tables."""
    return ReplayTables(*(pl.concat(own) for own in zip(*parts, strict=True)))


def tables(*, workspace: Folder = None) -> ReplayTables:
    """Return the study's four tables, as ``plans``, ``frontiers``, ``routes`` and ``notes``."""
    sql = "FROM replay_{} ORDER BY rowid"
    return ReplayTables(*(query(sql.format(n), workspace=workspace) for n in ReplayTables._fields))


def compared(plans: pl.DataFrame) -> pl.DataFrame:
    """Return plans with what each saves and evens out, against the real plan of its wave."""
    real = [pl.col(name).filter(choice=ACTUAL).first().over(WAVE) for name in ("cost", "inequity")]
    return plans.with_columns(
        saved=real[0] - pl.col("cost"),
        saving=1 - pl.col("cost") / real[0].replace(0, None),
        removed=1 - pl.col("inequity") / real[1].replace(0, None),
    )


def totals(replayed: ReplayTables) -> pl.DataFrame:
    """Return each plan's mean saving and inequity removed, and all that it ``saved``."""
    table = estimates(
        compared(replayed.plans), ["choice"], "saving", "removed", "saved", "inequity"
    )
    return table.with_columns(pl.col("saved", "saved_ci") * pl.col("n"))


def against_actual(replayed: ReplayTables, decimals: int = 2) -> pl.DataFrame:
    """Return, as text, what each plan saves and evens out, with 95% intervals over waves."""
    styles = {"saving": ".1%", "saved": f",.{decimals}f", "inequity": ".3f", "removed": ".0%"}
    table = readable(totals(replayed).filter(pl.col("choice") != ACTUAL), **styles)
    names = {"saving": "cost saved", "saved": "in all", "removed": "inequity removed"}
    return table.select(pl.col("choice").alias("plan"), *styles).rename(names)


def pay_per_hour(replayed: ReplayTables, decimals: int = 2) -> pl.DataFrame:
    """Return, as text, a wave's lowest and median pay per hour, and their spread, by plan."""
    rate = pl.col("pay") / pl.col("hours").replace(0, None)
    waves = replayed.routes.group_by("choice", *WAVE, maintain_order=True).agg(
        lowest=rate.min(), median=rate.median(), spread=rate.std(ddof=0) / rate.mean()
    )
    styles = dict.fromkeys(("lowest", "median"), f",.{decimals}f") | {"spread": ".0%"}
    table = readable(estimates(waves.fill_nan(None), ["choice"], *styles), **styles)
    return table.select(pl.col("choice").alias("plan"), *styles)


def gains(replayed: ReplayTables, choice: str = USUAL_CHOICE) -> pl.DataFrame:
    """Return each driver's pay and hours as driven and under one plan, the largest loss first."""
    sums = {
        f"{name}{suffix}": pl.col(name).filter(choice=own).sum()
        for name in ("pay", "hours")
        for suffix, own in (("", ACTUAL), ("_replayed", choice))
    }
    table = replayed.routes.group_by("driver_id").agg(
        routes=(pl.col("choice") == ACTUAL).sum(), **sums
    )
    return table.with_columns(gain=pl.col("pay_replayed") - pl.col("pay")).sort("gain", "driver_id")


def by_wave(replayed: ReplayTables, decimals: int = 2) -> pl.DataFrame:
    """Return, as text, each wave's real dispatch and how far it lies from the frontier."""
    table = (
        compared(replayed.plans)
        .group_by(WAVE, maintain_order=True)
        .agg(
            pl.col("orders", "drivers", "cost", "inequity").filter(choice=ACTUAL).first(),
            pl.col("saving").filter(choice=SAME_INEQUITY).first(),
            pl.col("removed").filter(choice=SAME_COST).first(),
        )
    )
    table = readable(table, cost=f",.{decimals}f", inequity=".3f", saving=".1%", removed=".0%")
    names = {"saving": "saved at the same inequity", "removed": "removed at the same cost"}
    return table.rename(names).drop(["zone"] if table["zone"].n_unique() == 1 else [])


def adjustments(replayed: ReplayTables) -> pl.DataFrame:
    """Return how often a limit was widened or a visiting order was assumed, with an example."""
    return replayed.notes.group_by("kind", maintain_order=True).agg(
        times=pl.len(), example=pl.format("{}: {}", "wave", "note").first()
    )


def findings(workspace: Folder) -> dict[str, pl.DataFrame]:
    """Return the tables that the command prints, by title."""
    replayed = tables(workspace=workspace)
    plans, notes = replayed.plans, adjustments(replayed)
    extent = f"{plans.select(WAVE).n_unique():,} days of stations. Source: {plans['source'][0]}"
    return {
        f"Against the real dispatch, with 95% intervals over {extent}": against_actual(replayed),
        "Pay per hour in a wave": pay_per_hour(replayed),
    } | ({"What was widened or assumed": notes} if len(notes) else {})
