"""The shortage study postpones at-risk orders (PP), or pays more drivers a bonus for them (AV)."""

from dataclasses import replace
from itertools import cycle

import polars as pl

import solver
from dzwp_assets.planning.scenario import Scenario
from dzwp_assets.studies.experiment import READS, Arm, Experiment, Size, on_horizons
from dzwp_assets.studies.study import Study
from warehouse.sql.schema import Tables
from warehouse.studies.scenarios import CHOICES_BY_PENALTY
from warehouse.studies.shortage import STORED_PENALTY, findings

FULL = Size(waves=100)
QUICK = Size(waves=4, effort=0.1, quick=True)
SHARES_AT_RISK = (0.05, 0.1, 0.15, 0.2, 0.25)
PENALTIES = (0.0, 2.0, 4.0, 6.0, 8.0, 10.0)
BONUSES = (0.1, 0.2, 0.3)
# Under AV no wave depends on another, and each bonus needs searches of its own.
AV_WAVES = 20


def conduct(experiment: Experiment) -> Tables:
    """Dispatch the horizon with no shortage, with PP and with AV, and return the outcomes."""
    zones = sorted(zone.name for zone in experiment.source.zones())
    shares = dict(zip(zones, cycle(SHARES_AT_RISK)))
    experiment.run(_arms(experiment, shares))

    outcomes = experiment.outcomes().filter(pl.col("budget").is_in(solver.BUDGETS))
    is_pp = pl.col("policy") == "PP"
    # All of a zone-wave's plans share its penalty, so the frontier is the same for each.
    choices = experiment.read(CHOICES_BY_PENALTY, penalties=PENALTIES, budgets=solver.BUDGETS)
    by_penalty = (
        outcomes.filter(is_pp)
        .select("scenario", "zone", "wave", "orders", "postponed", "drivers", "bonus_drivers")
        .unique(maintain_order=True)
        .join(choices, ["scenario", "zone", "wave"], maintain_order="right")
    )
    rows = pl.concat([outcomes.filter(~is_pp), by_penalty], how="diagonal_relaxed")
    at_risk = pl.col("zone").replace_strict(shares) * (pl.col("policy") != "none")
    in_last_wave = pl.col("wave") == experiment.waves[-1].key
    rows = rows.with_columns(share_at_risk=at_risk * ~in_last_wave)
    return {"shortage_outcomes": experiment.table("shortage_outcomes", rows)}


def _arms(experiment: Experiment, shares: dict[str, float]) -> list[Arm]:
    usual = Scenario(experiment.name("shortage-none"))
    short = Scenario(at_risk=shares, last_wave=experiment.waves[-1].key)
    pp = replace(short, name=experiment.name("shortage-pp"), penalty=STORED_PENALTY)
    return [
        Arm(usual, {"policy": "none", "bonus": None}),
        Arm(pp, {"policy": "PP", "bonus": None}),
        *(
            Arm(
                replace(short, name=experiment.name(f"shortage-av-{100 * bonus:g}"), bonus=bonus),
                {"policy": "AV", "bonus": bonus},
                waves=AV_WAVES,
            )
            for bonus in BONUSES
        ),
    ]


STUDY = Study(
    name="shortage",
    question="When drivers run short, what do postponement and bonuses do to cost and equity?",
    tables=("shortage_outcomes",),
    run=on_horizons(conduct, FULL, QUICK),
    findings=findings,
    reads=READS,
)
