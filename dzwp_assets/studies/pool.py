"""The pool study shares the same orders among M, 1.5M and 2M drivers, where M is the fewest."""

import polars as pl

import solver
from dzwp_assets.planning.scenario import Scenario
from dzwp_assets.studies.experiment import READS, Arm, Experiment, Size, on_horizons
from dzwp_assets.studies.study import Study
from warehouse.sql.schema import Tables
from warehouse.studies.pool import findings

FULL = Size(waves=20)
QUICK = Size(waves=5, effort=0.2, quick=True)
FACTORS = (1.0, 1.5, 2.0)
_PAY = """
SELECT scenario, zone, wave, vehicle, routes: count(*), pay: sum(pay + top_up), hours: sum(hours)
FROM hourly_pay WHERE scenario IN $scenarios AND choice = 'dispatched' GROUP BY ALL ORDER BY ALL
"""


def conduct(experiment: Experiment) -> Tables:
    """Dispatch the horizon with each size of pool, and return the outcomes and the pay."""
    arms: list[Arm] = []
    for factor in FACTORS:
        name = experiment.name(f"pool-{factor:g}x")
        arms.append(Arm(Scenario(name, factor), {"pool_factor": factor}))
    experiment.run(arms)

    outcomes = experiment.outcomes().filter(pl.col("budget").is_in(solver.BUDGETS))
    fewest = outcomes.filter(pool_factor=1)
    rows = outcomes.join(fewest, ["zone", "wave", "budget"], suffix="_at_m", maintain_order="left")
    rows = rows.with_columns(
        drivers_wanted=(pl.col("pool_factor") * pl.col("drivers_at_m")).ceil(),
        low_opportunity_cost=pl.col("low_profit_at_m") - pl.col("low_profit"),
        high_opportunity_cost=pl.col("high_profit_at_m") - pl.col("high_profit"),
    )
    return {
        "pool_outcomes": experiment.table("pool_outcomes", rows),
        "pool_pay": experiment.table("pool_pay", experiment.read(_PAY)),
    }


STUDY = Study(
    name="pool",
    question="What does a larger pool of drivers do to cost, equity and each class's profit?",
    tables=("pool_outcomes", "pool_pay"),
    run=on_horizons(conduct, FULL, QUICK),
    findings=findings,
    reads=READS,
)
