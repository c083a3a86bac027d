"""The plan that each budget buys, and what it does for equity."""

from statistics import fmean
from typing import Any

import solver
from dzwp_assets.dispatch.legs import legs_to_store
from dzwp_assets.dispatch.rows import (
    Allocation,
    Balance,
    EquityReport,
    FrontierPlan,
    Rows,
    Search,
)
from dzwp_assets.dispatch.searching import Found, Problem
from dzwp_assets.dispatch.timetable import with_timetable
from solver import Frontier, Plan


def allocate(selected: Rows, problem: Problem, found: Found) -> Rows:
    [zone_wave], instance = selected.zone_waves, problem.instance
    zone, measure = zone_wave.zone, zone_wave.measure
    plans = [FrontierPlan(zone, number, measure, *plan) for number, plan in enumerate(found.plans)]
    # Every plan bears the zone-wave's penalty, so budgets count it.
    bare = (Plan(plan.cost + zone_wave.penalty, plan.inequity, {}, ()) for plan in plans)
    trade_off = Frontier(measure, tuple(bare))
    allocations, reports, scored = [], [], {}
    for budget in sorted({*solver.BUDGETS, zone_wave.dispatch_budget}):
        chosen = trade_off.within_budget(budget)
        plan = plans[trade_off.plans.index(chosen)]
        if plan.plan not in scored:
            routes = {route["driver_id"]: route["order_ids"] for route in plan.routes}
            [scored[plan.plan]] = solver.frontier_of(instance, [routes], measure).plans
        choice = zone, budget, budget == zone_wave.dispatch_budget, plan.plan
        workloads = scored[plan.plan].workloads
        profits = [work.adjusted_profit for work in workloads]
        allocations += [Allocation(*choice, **work._asdict()) for work in workloads]
        measures: dict[str, Any] = {m: float(solver.inequity(profits, m)) for m in solver.MEASURES}
        report = EquityReport(
            *choice,
            cost=plan.cost,
            cost_increase=trade_off.cost_increase(chosen),
            inequity=plan.inequity,
            improvement=trade_off.improvement(chosen),
            mean_adjusted_profit=fmean(profits),
            **measures,
        )
        reports.append(report)
    sent = [allocation for allocation in allocations if allocation.dispatched]
    mean = fmean(route.adjusted_profit for route in sent)
    timed = with_timetable(selected, instance, {r.driver_id: r.order_ids for r in sent})
    return timed._replace(
        frontiers=plans,
        searches=[Search(zone, found.method, problem.fingerprint)],
        balances=[
            Balance(zone, driver.id, driver.balance, route.adjusted_profit / mean if mean else 1.0)
            for driver, route in zip(instance.drivers, sent, strict=True)
        ],
        allocations=allocations,
        equity_reports=reports,
        legs=legs_to_store(zone, instance, plans),
    )
