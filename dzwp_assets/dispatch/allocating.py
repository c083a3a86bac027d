"""The last two stages: the plan that each budget buys, and what it does for equity."""

from statistics import fmean

import polars as pl

import solver
from dzwp_assets.dispatch.instances import Row, planned_instances, routes_of, rows_by_zone
from solver import Frontier, Instance, Plan
from warehouse.schema import wave_table
from warehouse.versions import Tables


def allocate(tables: Tables) -> Tables:
    rows = []
    for zone, (zone_wave, instance) in planned_instances(tables).items():
        plans = tables["frontiers"].filter(zone=zone)
        choices = _choices(zone_wave, _trade_off(zone_wave, plans))
        scored = _scored(instance, plans, {choice["plan"] for choice in choices})
        for choice in choices:
            rows += [choice | work._asdict() for work in scored[choice["plan"]].workloads]
    return {"allocations": wave_table("allocations", rows)}


def report_equity(tables: Tables) -> Tables:
    rows = []
    allocations = rows_by_zone(tables["allocations"])
    for zone_wave in tables["zone_waves"].filter(status="planned").to_dicts():
        plans = tables["frontiers"].filter(zone=zone_wave["zone"])
        trade_off = _trade_off(zone_wave, plans)
        for choice in _choices(zone_wave, trade_off):
            plan = trade_off.plans[choice["plan"]]
            routes = [a for a in allocations[choice["zone"]] if a["budget"] == choice["budget"]]
            profits = [route["adjusted_profit"] for route in routes]
            figures = {
                "cost": plans["cost"][choice["plan"]],
                "cost_increase": trade_off.cost_increase(plan),
                "inequity": plan.inequity,
                "improvement": trade_off.improvement(plan),
                "mean_adjusted_profit": fmean(profits),
            }
            measures = {name: float(solver.inequity(profits, name)) for name in solver.MEASURES}
            rows.append(choice | figures | measures)
    return {"equity_reports": wave_table("equity_reports", rows)}


def dispatched_standings(zone_wave: Row, instance: Instance, plans: pl.DataFrame) -> list[Row]:
    """The ``balances`` rows. They are made with the frontier, as the next wave's needs them."""
    trade_off = _trade_off(zone_wave, plans)
    number = trade_off.plans.index(trade_off.within_budget(zone_wave["dispatch_budget"]))
    workloads = _scored(instance, plans, {number})[number].workloads
    mean = fmean(work.adjusted_profit for work in workloads)
    return [
        {
            "zone": zone_wave["zone"],
            "driver_id": driver.id,
            "balance": driver.balance,
            "relative_profit": work.adjusted_profit / mean if mean else 1.0,
        }
        for driver, work in zip(instance.drivers, workloads, strict=True)
    ]


def _trade_off(zone_wave: Row, plans: pl.DataFrame) -> Frontier:
    """The stored frontier without its routes, and with the penalty that every plan shares."""
    points = plans.select("cost", "inequity").iter_rows()
    bare = (Plan(cost + zone_wave["penalty"], inequity, {}, ()) for cost, inequity in points)
    return Frontier(zone_wave["measure"], tuple(bare))


def _choices(zone_wave: Row, trade_off: Frontier) -> list[Row]:
    return [
        {
            "zone": zone_wave["zone"],
            "budget": budget,
            "dispatched": budget == zone_wave["dispatch_budget"],
            "plan": trade_off.plans.index(trade_off.within_budget(budget)),
        }
        for budget in sorted({*solver.BUDGETS, zone_wave["dispatch_budget"]})
    ]


def _scored(instance: Instance, plans: pl.DataFrame, numbers: set[int]) -> dict[int, Plan]:
    """Stored plans, by number, with each driver's figures."""
    rows = plans[sorted(numbers)].to_dicts()
    routes = [routes_of(row["routes"]) for row in rows]
    scored = solver.frontier_of(instance, routes, rows[0]["measure"]).plans
    return dict(zip(sorted(numbers), scored, strict=True))
