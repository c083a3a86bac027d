"""The earnings study dispatches one month under each policy of fairness, and compares pay."""

from collections.abc import Mapping
from functools import partial

import polars as pl

from dzwp_assets.planning.scenario import Scenario
from dzwp_assets.studies.experiment import READS, Arm, Experiment, Size, on_horizons
from dzwp_assets.studies.study import Study
from dzwp_assets.workspace.pay_floor import FloorRates, PayFloorSettings
from dzwp_assets.workspace.settings import Settings, ZoneSettings
from warehouse.sql.schema import Tables
from warehouse.studies.earnings import Policy, findings

FULL = Size(waves=30, effort=0.5, daily=True)
QUICK = Size(waves=4, effort=0.05, quick=True, daily=True)
_BUDGET_PERCENT = 2.5
_SEARCHED = Policy.SHORTFALL, Policy.ROUTE_FLOOR, Policy.ROTATION, Policy.ALL_THREE
_ROUTES = """
SELECT scenario, zone, wave, choice, driver_id, hours, pay, top_up, source, effort,
    mileage: km * coalesce(d.cost_per_km, z.cost_per_km)
FROM hourly_pay
JOIN drivers d USING (scenario, zone, wave, driver_id)
JOIN zone_waves z USING (scenario, zone, wave)
WHERE scenario IN $scenarios ORDER BY starts_at, zone, choice, driver_id
"""
_SIGN_UPS = """
SELECT scenario, driver_id, sign_ups: count(*) FROM drivers WHERE scenario IN $scenarios
GROUP BY ALL ORDER BY ALL
"""


def conduct(experiment: Experiment) -> Tables:
    """Dispatch the month by the paper's measure, and then by each other policy."""
    usual = _arm(experiment, Policy.ADJUSTED_PROFIT, {})
    experiment.run([usual])
    cheapest = experiment.read(_ROUTES).filter(choice="cheapest")
    rates = cheapest.group_by("zone").agg(hourly_target=(pl.sum("pay") / pl.sum("hours")).round(2))
    rates = rates.with_columns(pl.col("hourly_target").fill_nan(0).replace(float("inf"), 0))
    experiment.run([usual, *(_arm(experiment, own, dict(rates.rows())) for own in _SEARCHED)])
    routes = pl.concat([cheapest, experiment.read(_ROUTES).filter(choice="dispatched")])
    policy = pl.when(choice="cheapest").then(pl.lit(Policy.CHEAPEST.value)).otherwise("policy")
    routes = routes.with_columns(policy=policy).join(rates, "zone", maintain_order="left")
    routes = pl.concat(
        [routes, _with_monthly_floor(routes.filter(policy=Policy.ADJUSTED_PROFIT.value))]
    )
    # Every policy has the same sign-ups.
    sign_ups = experiment.read(_SIGN_UPS).filter(policy=Policy.ADJUSTED_PROFIT.value)
    return {
        "earnings_routes": experiment.table("earnings_routes", routes),
        "earnings_sign_ups": experiment.table("earnings_sign_ups", sign_ups),
    }


def _arm(experiment: Experiment, policy: Policy, rates: Mapping[str, float]) -> Arm:
    scenario = Scenario(experiment.name(f"earnings-{policy.replace(' ', '-')}"))
    revise = partial(_under, policy, rates)
    return Arm(scenario, {"policy": policy.value}, budget_percent=_BUDGET_PERCENT, revise=revise)


def _under(policy: Policy, rates: Mapping[str, float], settings: Settings) -> Settings:
    """Return the settings for a policy. ``rates`` has each zone's hourly target and floor."""
    aims, has_floor, rotates = (policy in (own, Policy.ALL_THREE) for own in _SEARCHED[:3])
    terms = {
        "selection": "rotation" if rotates else "first_come",
        "hourly_target": 0.0 if aims else None,
    }
    zones = {
        name: settings.zones.get(name, ZoneSettings()).model_copy(
            update=terms | ({"hourly_target": rates.get(name, 0.0)} if aims else {})
        )
        for name in {*settings.zones, *rates}
    }
    floors = (FloorRates(zone=name, per_hour=rate) for name, rate in rates.items() if has_floor)
    changes = {
        "search": settings.search.model_copy(update={"measure": "shortfall" if aims else "cv"}),
        "dispatch": settings.dispatch.model_copy(update=terms),
        "pay_floor": PayFloorSettings(rates=tuple(floors)),
        "zones": {name: zones[name] for name in (*settings.zones, *sorted(rates))},
    }
    return settings.model_copy(update=changes)


def _with_monthly_floor(routes: pl.DataFrame) -> pl.DataFrame:
    """Top up each driver's month, and spread that over their routes by the hours."""
    hours = pl.col("hours")
    lack = (hours * pl.col("hourly_target") - pl.col("pay")).sum().clip(lower_bound=0)
    top_up = (lack * hours / hours.sum()).over("driver_id").fill_nan(0)
    return routes.with_columns(policy=pl.lit(Policy.MONTHLY_FLOOR.value), top_up=top_up)


STUDY = Study(
    name="earnings",
    question="What does each policy cost, and what does it do to pay per hour and to earnings?",
    tables=("earnings_routes", "earnings_sign_ups"),
    run=on_horizons(conduct, FULL, QUICK),
    findings=findings,
    reads=READS,
)
