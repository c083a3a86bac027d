"""This module chooses a frontier's plan for each budget, and times the dispatched routes."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from statistics import fmean
from typing import Any

import solver
from dzwp_assets.planning.carry_over import relative_profits
from dzwp_assets.planning.search_cache import SearchResult, SearchTask
from dzwp_assets.planning.zone_legs import legs_to_store
from solver import Frontier, Instance, Plan
from solver.model.measures import SHORTFALL
from solver.scoring import Trip
from warehouse.sql.rows import (
    Allocation,
    Balance,
    EquityReport,
    FrontierPlan,
    RouteStop,
    Search,
    ZonePlan,
    ZoneWave,
)


def allocate(selected: ZonePlan, task: SearchTask, found: SearchResult) -> ZonePlan:
    """Add a frontier to a zone's selection, with the plan and the report of each budget."""
    [zone_wave], instance = selected.zone_waves, task.instance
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
            scored[plan.plan] = solver.score_routes(instance, routes, measure)
        choice = zone, budget, budget == zone_wave.dispatch_budget, plan.plan
        workloads = scored[plan.plan].workloads.values()
        profits = [work.adjusted_profit for work in workloads]
        top_ups = scored[plan.plan].top_ups
        allocations += [
            Allocation(*choice, **work._asdict(), top_up=top_ups.get(work.driver_id))
            for work in workloads
        ]
        measures: dict[str, Any] = {m: float(solver.inequity(profits, m)) for m in solver.MEASURES}
        report = EquityReport(
            *choice,
            cost=plan.cost,
            cost_increase=trade_off.cost_increase(chosen),
            inequity=plan.inequity,
            improvement=trade_off.improvement(chosen),
            mean_adjusted_profit=fmean(profits),
            shortfall=scored[plan.plan].inequities.get(SHORTFALL),
            **measures,
        )
        reports.append(report)
    sent = [allocation for allocation in allocations if allocation.dispatched]
    shares = relative_profits({route.driver_id: route.adjusted_profit for route in sent})
    timed = with_timetable(selected, instance, {r.driver_id: r.order_ids for r in sent})
    return timed._replace(
        frontiers=plans,
        searches=[Search(zone, found.method, task.fingerprint)],
        balances=[Balance(zone, d.id, d.balance, shares[d.id]) for d in instance.drivers],
        allocations=allocations,
        equity_reports=reports,
        legs=legs_to_store(zone, instance, selected.drivers, plans),
    )


def inequity_of(terms: ZoneWave, routes: Sequence[Allocation]) -> float:
    """Return a zone-wave's measure of these routes alone, with the hours that events give."""
    if terms.measure == SHORTFALL:
        minutes = [route.worked_minutes or route.minutes or 0.0 for route in routes]
        return float(solver.shortfall([r.pay for r in routes], minutes, terms.hourly_target or 0))
    return float(solver.inequity([r.adjusted_profit for r in routes] or [0.0], terms.measure))


def with_timetable(
    zone_plan: ZonePlan, instance: Instance, routes: Mapping[str, Sequence[str]]
) -> ZonePlan:
    """Add these routes' stops, and the times at which their drivers leave and end."""
    [zone_wave] = zone_plan.zone_waves
    start, trips = zone_wave.starts_at, solver.score_routes(instance, routes).trips
    stops = [stop for trip in trips.values() for stop in route_stops(zone_wave.zone, start, trip)]
    drivers = [
        d._replace(
            leaves_at=moment_at(start, trip.leave_minutes),
            ends_at=moment_at(start, trip.end_minutes),
        )
        if (trip := trips.get(d.driver_id))
        else d
        for d in zone_plan.drivers
    ]
    return zone_plan._replace(drivers=drivers, route_stops=sorted(stops))


def route_stops(zone: str, start: datetime, trip: Trip) -> list[RouteStop]:
    """Return a trip's stops as rows, in a wave with this start."""
    return [
        RouteStop(
            zone=zone,
            driver_id=stop.driver_id,
            stop=stop.stop,
            order_id=stop.order.id,
            lat=stop.order.lat or 0.0,
            lng=stop.order.lng or 0.0,
            leg_km=stop.leg_km,
            km=stop.km,
            arrival_minutes=stop.arrival_minutes,
            arrives_at=moment_at(start, stop.arrival_minutes),
            begins_at=moment_at(start, stop.service_begins_minutes),
            leaves_at=moment_at(start, stop.leaving_minutes),
        )
        for stop in trip.stops
    ]


def moment_at(start: datetime, minutes: float) -> datetime:
    """Return the moment so many minutes after a start."""
    # An absurd service time must not overflow the calendar.
    return start + timedelta(minutes=min(minutes, 1e9))
