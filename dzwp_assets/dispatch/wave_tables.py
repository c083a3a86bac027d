"""This module builds a wave's warehouse tables from its plan file and from the ledger."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from dzwp_assets.dispatch.amend import by_driver
from dzwp_assets.dispatch.earnings import Job, job_of, top_up
from dzwp_assets.dispatch.outcomes import drop_out_reason, order_in_wave
from dzwp_assets.ledger.database import Ledger
from dzwp_assets.ledger.entries import Event
from dzwp_assets.ledger.plans import Plan, find_deferrals, find_queue, find_zone_waves
from dzwp_assets.ledger.routes import (
    Attempt,
    Recall,
    Route,
    by_paid_route,
    find_attempts,
    find_revisions,
    find_routes,
)
from dzwp_assets.planning.allocation import inequity_of
from dzwp_assets.planning.carry_over import relative_profits
from warehouse.maps.route_map import hand_over_id, route_legs
from warehouse.sql.rows import (
    Allocation,
    Balance,
    Driver,
    Leg,
    Order,
    OrderOutcome,
    Outcome,
    RouteStop,
    ZonePlan,
    ZoneWave,
    as_tables,
)
from warehouse.sql.schema import Tables, wave_table

_DROP_OUTS = """
SELECT e.entry, e.id, e.event, e.at FROM sign_ups s JOIN entries e ON e.entry = s.drop_out
WHERE s.starts_at = ?
"""
_OF_ITINERARY, _OF_ROUTE = ("load", "km", "minutes"), ("pay", "bonus_pay", "adjusted_profit")


def wave_tables(ledger: Ledger, plan: Plan) -> Tables:
    """Return the tables of a wave's current plan, as events and decisions have left it."""
    planned = ledger.store.read(plan.file) if plan.file else as_tables([])
    if not plan.issued_at:
        return planned
    start = plan.starts_at
    with ledger.reading():
        zone_waves, queue = find_zone_waves(ledger, start), find_queue(ledger, start)
        attempts = [a for a in find_attempts(ledger, "a.starts_at = ?", start) if not a.is_replaced]
        routes = find_routes(ledger, "starts_at = ?", start)
        deferred = [deferral.order for deferral in find_deferrals(ledger, "starts_at = ?", start)]
        drop_outs = {row["id"]: Event(**row) for row in ledger.rows(_DROP_OUTS, start)}
        revisions = find_revisions(ledger, "starts_at = ? AND issued_at IS NOT NULL", start)
    used = {number for attempt in attempts for number in (attempt.route, attempt.paid_route)}
    routes = [route for route in routes if route.route in used]
    # Force drops a zone that has closed, and news of work in it can come later.
    zone_waves |= {route.zone: route.terms for route in routes if route.zone not in zone_waves}
    zones = [
        _zone(terms, [r for r in routes if r.zone == name], [a for a in attempts if a.zone == name])
        for name, terms in zone_waves.items()
    ]
    orders, drivers = _orders(attempts, deferred), _drivers(queue, routes, attempts, drop_outs)
    tables = as_tables([*zones, ZonePlan(orders=orders, drivers=list(drivers))])
    changes = (
        revision
        | {
            "order_ids": None
            if revision["km"] is None
            else [s["order_id"] for s in revision["stops"]]
        }
        for revision in revisions
    )
    return tables | {
        "frontiers": planned["frontiers"],
        "searches": planned["searches"],
        "allocations": _with_other_budgets(tables["allocations"], planned["allocations"]),
        "equity_reports": _as_turned_out(planned, zones),
        "legs": _with_planned_legs(tables["legs"], planned["legs"]),
        "route_changes": wave_table("route_changes", changes),
    }


def allocations_of(
    terms: ZoneWave, routes: Sequence[Route], attempts: Sequence[Attempt]
) -> list[Allocation]:
    """Return a row for each driver's routes in a zone-wave, as they stand."""
    paid_on = by_paid_route(attempts)
    return [
        _allocation(terms, routes[-1].plan, own, [job_of(r, paid_on[r.route]) for r in own])
        for own in _driven(routes).values()
    ]


def _driven(routes: Sequence[Route]) -> dict[str, list[Route]]:
    """Group routes by driver, without the routes that have neither a stop nor pay."""
    return by_driver([route for route in routes if route.itinerary.stops or route.pay])


def _zone(terms: ZoneWave, routes: Sequence[Route], attempts: Sequence[Attempt]) -> ZonePlan:
    """Return a zone's dispatched rows. A driver's two trips in one wave are one route there."""
    driven, allocations = _driven(routes), allocations_of(terms, routes, attempts)
    # A driver whose orders were all moved to others counts as having earned nothing, and so is owed
    # more by carry-over.
    emptied = {a.driver_id for a in attempts if a.recalled_for is Recall.MOVE}
    profits = dict.fromkeys(emptied, 0.0) | {r.driver_id: r.adjusted_profit for r in allocations}
    shares, balances = relative_profits(profits), {r.driver_id: r.balance for r in routes}
    faults = (own.road_fault for own in (terms, *(route.terms for route in routes)))
    has_events = any(attempt.outcome or attempt.has_events for attempt in attempts)
    return ZonePlan(
        zone_waves=[terms._replace(road_fault=next(filter(None, faults), None))],
        balances=[Balance(terms.zone, d, balances[d], shares[d]) for d in sorted(shares)],
        allocations=allocations,
        route_stops=[stop for own in driven.values() for stop in _stops(own)],
        legs=[leg for route in routes for leg in _driven_legs(route)],
        outcomes=_outcomes(attempts) if has_events else (),
    )


def _allocation(
    terms: ZoneWave, plan: int, trips: Sequence[Route], jobs: Sequence[Job]
) -> Allocation:
    top_ups = [a for job in jobs if job.terms.floor_over == "route" for a in top_up([job])]
    is_reported = all(job.is_reported for job in jobs)
    sums: dict[str, Any] = {n: math.fsum(getattr(trip, n) for trip in trips) for n in _OF_ROUTE}
    sums |= {n: math.fsum(getattr(trip.itinerary, n) for trip in trips) for n in _OF_ITINERARY}
    return Allocation(
        *(terms.zone, terms.dispatch_budget, True, plan, trips[0].driver_id),
        [order_id for trip in trips for order_id in trip.itinerary.order_ids],
        **sums,
    )._replace(
        top_up=float(sum(amount.amount for amount in top_ups)) or None,
        worked_minutes=math.fsum(job.minutes for job in jobs) if is_reported else None,
    )


def _stops(trips: Sequence[Route]) -> list[RouteStop]:
    stops: list[RouteStop] = []
    km = 0.0
    for trip in trips:
        before = len(stops)
        for stop in trip.itinerary.stops:
            loads_at = trip.leaves_at if before and stop.stop == 1 else None
            stops.append(stop._replace(stop=before + stop.stop, km=km + stop.km, loads_at=loads_at))
        km += trip.itinerary.km
    return stops


def _driven_legs(route: Route) -> Iterator[Leg]:
    first = [hand_over_id(route.hand_over.driver_id)] if route.hand_over else []
    ends = set(route_legs([*first, *route.itinerary.order_ids], route.terms.return_to_depot))
    return (leg for leg in route.legs if (leg.from_order, leg.to_order) in ends)


def _outcomes(attempts: Sequence[Attempt]) -> list[OrderOutcome]:
    """Return a row for each order that a driver was given, or did for a colleague."""
    as_issued = sorted(attempts, key=lambda attempt: (attempt.route, attempt.place))
    given = [
        a if a.paid_route == a.route else a._replace(outcome=Outcome.HANDED_BACK, share=0.0)
        for a in as_issued
    ]
    done = [a._replace(driver_id=a.paid_driver_id) for a in attempts if a.paid_route != a.route]
    rows, places = [], Counter[str]()
    for a in *given, *done:
        places[a.driver_id] += 1
        place = a.zone, a.driver_id, places[a.driver_id], a.order.order_id
        rows.append(OrderOutcome(*place, a.outcome, a.at, a.share))
    return sorted(rows, key=lambda row: row[:3])


def _orders(attempts: Sequence[Attempt], deferred: Sequence[Order]) -> list[Order]:
    by_order, deferrals = defaultdict(list), {order.order_id: order for order in deferred}
    for attempt in attempts:
        by_order[attempt.order_id].append(attempt)
    orders = (order_in_wave(by_order[id_], deferrals.get(id_)) for id_ in {*by_order, *deferrals})
    return sorted(filter(None, orders), key=lambda order: (order.zone, order.order_id))


def _drivers(
    queue: Sequence[Driver],
    routes: Sequence[Route],
    attempts: Sequence[Attempt],
    drop_outs: Mapping[str, Event],
) -> Iterator[Driver]:
    """Yield each driver's row: that of their route if they have one, or else that in the queue."""
    called, queued = by_driver(routes), {driver.driver_id: driver for driver in queue}
    cancelled = {a.driver_id for a in attempts if a.outcome is Outcome.CANCELLED}
    lost = {a.driver_id: a.recalled_for for a in attempts if a.outcome is Outcome.HANDED_BACK}
    for driver_id in queued | called:
        left = drop_outs.get(driver_id)
        if not (trips := called.get(driver_id)):
            driver = queued[driver_id]
            reason = driver.reason or ("their route was taken back" if driver.selected else None)
            yield driver._replace(
                selected=False,
                reason=drop_out_reason(left) if left else reason,
                leaves_at=None,
                ends_at=None,
            )
            continue
        driven = [trip for trip in trips if trip.itinerary.stops]
        selected = bool(driven) or (driver_id in cancelled and not left)
        reason = None if selected else "their orders were given to other drivers"
        if not selected and lost.get(driver_id) is Recall.SIGN_UP_IS_GONE:
            reason = "their sign-up was withdrawn"
        elif not selected and lost.get(driver_id) is Recall.DRIVER_IS_LATE:
            reason = "still out on an earlier route, so this one was taken back"
        # A take-over's own queue is only what was left of the wave's.
        listed = queued.get(driver_id, trips[0].driver._replace(turn=None))
        yield (driven or trips)[0].driver._replace(
            turn=listed.turn,
            credit=listed.credit,
            selected=selected,
            reason=drop_out_reason(left) if left else reason,
            ends_at=driven[-1].itinerary.ends_at if driven else None,
        )


def _with_other_budgets(dispatched: pl.DataFrame, planned: pl.DataFrame) -> pl.DataFrame:
    both = pl.concat([planned.filter(~pl.col("dispatched")), dispatched], how="diagonal")
    return both.sort("zone", "budget", "driver_id")


def _as_turned_out(planned: Tables, zones: Sequence[ZonePlan]) -> pl.DataFrame:
    """Add each zone's inequity as it stands, if it has had events or its routes have changed."""
    sent = planned["allocations"].filter("dispatched")["driver_id", "order_ids"]
    as_planned = dict(sent.rows())
    measured = {
        terms.zone: inequity_of(terms, zone.allocations)
        for zone in zones
        for terms in zone.zone_waves
        if zone.outcomes
        or any(as_planned.get(r.driver_id) != r.order_ids for r in zone.allocations)
    }
    figure = pl.col("zone").replace_strict(measured, default=None, return_dtype=pl.Float64)
    return planned["equity_reports"].with_columns(turned_out=pl.when("dispatched").then(figure))


def _with_planned_legs(driven: pl.DataFrame, planned: pl.DataFrame) -> pl.DataFrame:
    """Merge the driven legs with the frontier's, and prefer the copy of a leg that has a path."""
    ends = ["zone", "profile", "speed_kmh", "from_order", "to_order"]
    both = pl.concat([planned, driven], how="diagonal").with_row_index()
    both = both.sort(pl.col("path").is_null(), "index").unique(ends, keep="first")
    return both.sort("index").drop("index")
