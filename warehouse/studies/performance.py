"""This module returns the tables of ``dzwp study performance``.

They compare the default method with HybridNSGAII over time.

Parameters
----------
solves : polars.DataFrame
    The result of ``runs``.
value, style : str
    A column of ``solves``, and the format of that column.

Examples
--------
>>> from warehouse.studies import performance
>>> solves, moments = performance.runs(), performance.convergence("cv")
>>> performance.by_measure(solves, "seconds", ".2f").columns[:3]
['method', 'orders', 'drivers']
>>> tables = performance.rivalry(solves), performance.conclusions(solves)
"""

import polars as pl

from warehouse.intervals import estimates, readable
from warehouse.location import Folder
from warehouse.studies.trials import (
    CONCLUSIONS,
    DEFAULT,
    PAPERS,
    beside_the_paper,
    by_method,
    difference,
    mean_of,
    read,
    summary,
)

__all__ = ["by_measure", "conclusions", "convergence", "rivalry", "runs"]

_RUNS = """
WITH shares AS (
    SELECT *, hypervolume_ratio / max(hypervolume_ratio) OVER (
        PARTITION BY instance, measure, method
    ) AS share
    FROM performance_history
), settled AS (
    SELECT instance, measure, method, min(seconds) FILTER (share >= 0.99) AS seconds_to_99
    FROM shares GROUP BY ALL
)
SELECT runs.*, seconds_to_99,
    cheapest_cost / min(cheapest_cost) OVER (PARTITION BY instance) - 1 AS cost_gap
FROM performance_runs runs LEFT JOIN settled USING (instance, measure, method)
ORDER BY runs.rowid
"""

_CONVERGENCE = """
WITH searches AS (
    SELECT instance, orders, measure, method,
        quantile_cont(seconds, 0.9) OVER (PARTITION BY orders) AS span
    FROM performance_runs WHERE measure = ?
), moments AS (
    SELECT searches.*, span * step / 25 AS seconds FROM searches, range(1, 26) AS steps(step)
)
SELECT instance, moments.orders, method, moments.seconds,
    coalesce(cardinality, 0) AS cardinality,
    if(cardinality IS NULL, 0, hypervolume_ratio) AS hypervolume_ratio
FROM moments ASOF LEFT JOIN performance_history USING (instance, measure, method, seconds)
ORDER BY moments.orders, method, moments.seconds
"""


def runs(*, workspace: Folder = None) -> pl.DataFrame:
    """Return each solve, with the seconds until it had 99% of its final hypervolume.

    ``cost_gap`` is how far its cheapest plan is above the cheapest of all solves of that instance.
    """
    return read(_RUNS, workspace)


def convergence(measure: str = "cv", *, workspace: Folder = None) -> pl.DataFrame:
    """Return each search's state at 25 times, which are the same for all instances of one size."""
    return read(_CONVERGENCE, workspace, measure)


def by_measure(solves: pl.DataFrame, value: str, style: str) -> pl.DataFrame:
    """Return the means of ``value``, in a row per method and size and a column per measure."""
    classes = ["method", "orders", "drivers"]
    table = readable(estimates(solves, [*classes, "measure"], value), **{value: style})
    wide = table.pivot("measure", index=classes, values=value)
    return wide.sort(pl.col("method") != DEFAULT, "orders", "drivers")


def rivalry(solves: pl.DataFrame) -> pl.DataFrame:
    """Compare the two methods at each size, over all five measures."""
    columns = {
        "seconds": ("seconds", ".2f"),
        "seconds_to_99": ("s to 99% of HV", ".2f"),
        "cardinality": ("points", ".1f"),
        "hypervolume_ratio": ("HV", ".2%"),
        "near_hypervolume_ratio": ("HV within 10%", ".1%"),
        "cost_gap": ("cheapest above best", ".2%"),
    }
    return summary(solves, ["orders", "method"], columns)


def conclusions(solves: pl.DataFrame) -> pl.DataFrame:
    """Return each of the paper's findings beside what this study measured."""
    sizes = solves["orders"].unique().sort()
    times = [
        f"{size} orders: {by_method(solves.filter(orders=size), 'seconds', '.2f')}."
        for size in sizes.gather([0, -1]).unique(maintain_order=True)
    ]
    ours, papers = solves.filter(method=DEFAULT), solves.filter(method=PAPERS)
    return beside_the_paper(
        ("A frontier takes seconds.", "Seconds at " + " ".join(times)),
        (
            "Richer measures give more points.",
            f"{PAPERS}: {_richness(papers)} The {DEFAULT}: {_richness(ours)}",
        ),
        (
            "(Not in the paper.)",
            f"The {DEFAULT}'s hypervolume less {PAPERS}'s: "
            f"{difference(ours, papers, 'hypervolume_ratio', '.2%')}; within 10% of the least "
            f"cost, {difference(ours, papers, 'near_hypervolume_ratio', '.1%')}. Its seconds less "
            f"{PAPERS}'s: {difference(ours, papers, 'seconds', '.2f')}.",
        ),
    )


def findings(workspace: Folder) -> dict[str, pl.DataFrame]:
    """Return the tables that the command prints, by title."""
    solves = runs(workspace=workspace)
    return {
        "Seconds for a frontier": by_measure(solves, "seconds", ".2f"),
        "Points on a frontier": by_measure(solves, "cardinality", ".0f"),
        "The two methods, with hypervolume (HV) as a share of both pooled": rivalry(solves),
        CONCLUSIONS: conclusions(solves),
    }


def _richness(solves: pl.DataFrame) -> str:
    """Return a sentence that compares the points found with range and with the other measures.

    Range depends on only two drivers, while the other measures depend on all of them.
    """
    plain, rich = solves.filter(measure="range"), solves.filter(pl.col("measure") != "range")
    return (
        f"{mean_of(plain, 'cardinality', '.1f')} points with range; with the other four, "
        f"a change of {difference(rich, plain, 'cardinality', '.1f')}."
    )
