"""The carry-over study dispatches one horizon with and without balances, at three budgets."""

import polars as pl

from dzwp_assets.planning.scenario import Scenario
from dzwp_assets.studies.experiment import READS, Arm, Experiment, Size, on_horizons
from dzwp_assets.studies.study import Study
from solver import InputError
from warehouse.sql.schema import Tables
from warehouse.studies.carry_over import findings
from warehouse.studies.scenarios import ROUTES

# Four horizons have to be searched, so both sides of each comparison get a lower effort.
FULL = Size(waves=100, effort=0.5)
QUICK = Size(waves=5, effort=0.1, quick=True)
BUDGETS_PERCENT = (0.5, 1.0, 2.5)


def conduct(experiment: Experiment) -> Tables:
    """Dispatch the six scenarios, and return their outcomes and routes."""
    if not experiment.workspace.settings.carry_over.weight:
        raise InputError("carry_over.weight is 0 in dzwp.toml, which leaves nothing to compare")
    # Without balances, the budget only chooses among the same plans: one search serves all three.
    arms = [
        Arm(
            Scenario(_name(experiment, carrying, budget)),
            budget_percent=budget,
            carry_over=carrying,
        )
        for carrying in (False, True)
        for budget in BUDGETS_PERCENT
    ]
    experiment.run(arms)
    outcomes = experiment.outcomes().filter(pl.col("dispatched"))
    return {
        "carry_over_outcomes": experiment.table("carry_over_outcomes", outcomes),
        "carry_over_routes": experiment.table("carry_over_routes", experiment.read(ROUTES)),
    }


def _name(experiment: Experiment, carrying: bool, budget_percent: float) -> str:
    return experiment.name(f"carry-over-{'on' if carrying else 'off'}-{budget_percent:g}")


STUDY = Study(
    name="carry-over",
    question="Does carry-over even out drivers' profits across waves, and at what cost?",
    tables=("carry_over_outcomes", "carry_over_routes"),
    run=on_horizons(conduct, FULL, QUICK),
    findings=findings,
    reads=READS,
)
