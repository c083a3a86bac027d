"""This module adds late orders to a locked wave, if they cannot wait or a setting says so."""

from datetime import timedelta

import solver
from dzwp_assets.dispatch.calls import call_inputs, call_terms
from dzwp_assets.dispatch.insertion import Inserter
from dzwp_assets.dispatch.late_rows import list_late_rows
from dzwp_assets.dispatch.open_work import OpenWork
from dzwp_assets.ledger.entries import standing_events
from dzwp_assets.ledger.routes import Route, find_routes
from dzwp_assets.planning.instance import zone_instance
from dzwp_assets.planning.travel import known_modes
from dzwp_assets.workspace.calendar import Wave
from warehouse.sql.rows import Driver, Order, TravelMode, ZoneWave

_LATELY = timedelta(days=1)
# Each order that came after its wave's cutoff, can still be in time, and no locked wave has sent.
_LATE_ORDERS = """
SELECT order_id FROM orders o JOIN entries e USING (entry)
JOIN plans p ON p.scenario = 'base' AND p.starts_at = o.starts_at AND p.is_current
WHERE o.state IN ('waiting', 'undeliverable', 'planned') AND o.starts_at BETWEEN ?1 AND ?2
    AND e.received_at >= coalesce(p.locks_at, p.starts_at) AND coalesce(e.latest, ?3) >= ?3
    AND NOT EXISTS (SELECT 1 FROM attempts a WHERE a.order_id = o.order_id AND +a.starts_at <= ?2)
"""
_LOCKED_WAVES = """
SELECT starts_at, wave FROM plans
WHERE scenario = 'base' AND is_current AND starts_at BETWEEN ? AND ? ORDER BY starts_at DESC
"""
_AT_THE_DEPOT = """
starts_at = ? AND zone = ? AND leaves_at >= ? AND free_at IS NOT NULL AND hand_over IS NULL
AND NOT EXISTS (
    SELECT 1 FROM attempts WHERE paid_route = routes.route AND outcome IN ('delivered', 'failed')
)
"""


def send_late_orders(inserter: Inserter) -> None:
    """Give the late orders that are not to wait to drivers of locked waves, latest wave first."""
    work = inserter.work
    ledger, span = work.ledger, (work.now - _LATELY, work.locked_until)
    for row in ledger.rows(_LOCKED_WAVES, *span):
        if not (late := set(ledger.column(_LATE_ORDERS, *span, work.now))):
            return
        wave = Wave(row["starts_at"], row["wave"])
        with ledger.writing():
            due = (o for o in work.orders(wave) if o.order_id in late and o.status == "waiting")
            for order in due:
                terms = call_terms(work, wave, order.zone)
                if terms and terms.status != "closed" and not _may_wait(inserter, terms, order):
                    _send(inserter, wave, terms, order)


def _may_wait(inserter: Inserter, terms: ZoneWave, order: Order) -> bool:
    """Say whether the next open wave could serve an order in time, and the zone lets it wait."""
    work = inserter.work
    settings = work.builder.settings
    if settings.terms(order.zone).late_orders == "all":
        return False
    if not order.latest or not (later := settings.calendar.next_open_wave(work.locked_until)):
        return not order.latest
    then = terms._replace(starts_at=later.starts_at)
    # Nobody knows yet who will drive then, so the slowest of the zone's vehicles decides.
    return all(_is_in_time(inserter, then, order, mode) for mode in known_modes(settings, terms))


def _is_in_time(inserter: Inserter, terms: ZoneWave, order: Order, mode: TravelMode) -> bool:
    """Say whether a vehicle that leaves at a zone-wave's start reaches an order in its window."""
    anyone = Driver(order.zone, "any", 1.0, terms.starts_at, 0.0, None, **mode._asdict())
    legs, _ = inserter.amender.road_legs.all_legs(terms, [order], mode)
    instance = zone_instance(terms, [order], [anyone], {}, legs)
    broken = solver.score_routes(instance, {"any": [order.order_id]}).violations
    return all(violation.limit is not solver.Limit.WINDOW for violation in broken)


def _send(inserter: Inserter, wave: Wave, terms: ZoneWave, order: Order) -> None:
    """Put an order on the route where it adds least, or else call a driver from the queue."""
    work, at = inserter.work, max(wave.starts_at, inserter.work.now)
    proposals = (inserter.propose(route, [order]) for route in _not_left(work, wave, order.zone))
    fitting = [proposal for proposal in proposals if proposal.orders and not proposal.broken]
    inputs = call_inputs(work, wave, terms, [order], at)
    if fitting:
        inserter.issue(min(fitting, key=lambda proposal: proposal.extra_km), at)
    elif any(not driver.reason for driver in inputs.zones[0].queue):
        list_late_rows(work, wave)
        inserter.call_queue(inputs, at)
    inserter.amender.amend_wave(wave.starts_at, work.now)


def _not_left(work: OpenWork, wave: Wave, zone: str) -> list[Route]:
    routes = find_routes(work.ledger, _AT_THE_DEPOT, wave.starts_at, zone, work.now)
    events = standing_events(work.ledger, [route.driver_id for route in routes], wave.starts_at)
    started = {event.id for event in events if event.event == "started"}
    return [route for route in routes if route.driver_id not in started]
