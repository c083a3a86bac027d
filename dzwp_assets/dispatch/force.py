"""This module replans a locked wave's undelivered orders by force, and keeps finished work."""

from collections.abc import Collection, Sequence
from datetime import datetime
from itertools import count

from dzwp_assets.dispatch.amend import Amender
from dzwp_assets.dispatch.calls import called_at
from dzwp_assets.dispatch.issue import issue_zones, recall
from dzwp_assets.dispatch.itinerary import amended
from dzwp_assets.dispatch.open_work import OpenWork, periods_of
from dzwp_assets.dispatch.wave_tables import wave_tables
from dzwp_assets.ledger.database import AMONG
from dzwp_assets.ledger.entries import Decision, append, decision_entry
from dzwp_assets.ledger.plans import (
    Plan,
    add_plan,
    current_plan,
    find_zone_waves,
    save_zone_waves,
    write_plan_file,
)
from dzwp_assets.ledger.routes import Attempt, Recall, find_attempts, find_routes
from dzwp_assets.planning.allocation import moment_at
from dzwp_assets.planning.inputs import WaveInputs
from dzwp_assets.workspace.calendar import Wave
from warehouse.sql.rows import WORKED, Driver, Outcome, ZonePlan
from warehouse.sql.schema import REPLACED

_DRIVEN = ("zone_waves", "allocations", "route_stops", "balances")


def is_finished(attempt: Attempt) -> bool:
    """Say whether an attempt has ended with something earned or done, which force leaves alone."""
    return attempt.outcome in WORKED or (attempt.outcome is Outcome.CANCELLED and attempt.share > 0)


def forced_inputs(
    work: OpenWork, wave: Wave, at: datetime, amender: Amender
) -> tuple[WaveInputs, list[Attempt]]:
    """Return the inputs for routes that leave from ``at`` on, and the wave's attempts so far."""
    start, settings = wave.starts_at, work.builder.settings
    attempts = find_attempts(work.ledger, "a.starts_at = ?", start)
    unfinished = [attempt for attempt in attempts if attempt.outcome not in WORKED]
    zones = {a.paid_driver_id: a.zone for a in attempts if is_finished(a)}
    back: dict[str, datetime] = {}  # when those with finished work can load for a second trip
    for route in find_routes(work.ledger, "starts_at = ?", start):
        done = [a for a in attempts if a.paid_route == route.route and a.outcome in WORKED]
        for period in periods_of([amended(route, done, amender.road_legs, amender.road_paths)]):
            there = moment_at(period.ends_at, amender.road_legs.drive(period, route.terms))
            back[route.driver_id] = max(there, back.get(route.driver_id, there))

    def available(driver: Driver) -> Driver:
        if zones.get(driver.driver_id, driver.zone) != driver.zone:
            return driver._replace(reason=f"has worked in {zones[driver.driver_id]} in this wave")
        driver = called_at(settings, driver, start, at) if at > start else driver
        if there := back.get(driver.driver_id):
            done_at = max(
                a.at or at
                for a in attempts
                if a.paid_driver_id == driver.driver_id and a.outcome in WORKED
            )
            return driver._replace(
                available_from=driver.due_at(max(there, at)), called_at=max(at, done_at)
            )
        return driver

    queue = list(map(available, work.queue(wave)))
    orders = work.as_moved(wave, work.orders(wave, ignored=unfinished), queue)
    return work.inputs(wave, work.zone_waves(wave), orders, queue), attempts


def issue_forced(
    amender: Amender,
    wave: Wave,
    file: str,
    zones: Sequence[ZonePlan],
    kept_zones: Collection[str],
    at: datetime,
    now: datetime,
) -> str | None:
    """Recall a wave's open attempts, and issue a new plan. The caller holds a transaction.

    Return the scenario under which the old plan is kept, if drivers' routes have changed.
    """
    ledger, start = amender.ledger, wave.starts_at
    old = current_plan(ledger, start)
    assert old
    was, terms = wave_tables(ledger, old), find_zone_waves(ledger, start)
    append(ledger, [decision_entry(Decision.FORCE, now, wave=wave.key, starts_at=start)])
    unfinished = "a.starts_at = ? AND (a.outcome IS NULL OR a.outcome = 'handed_back')"
    recall(ledger, find_attempts(ledger, unfinished, start), Recall.FORCE, at, now)
    ledger.execute("UPDATE attempts SET take_over = NULL WHERE starts_at = ?", start)
    replaced, kept = f"starts_at = ? AND zone NOT {AMONG}", list(kept_zones)
    without_route = "driver_id NOT IN (SELECT driver_id FROM routes WHERE starts_at = ?)"
    ledger.execute(f"DELETE FROM queues WHERE {replaced} AND {without_route}", start, kept, start)
    ledger.execute(f"DELETE FROM zone_waves WHERE {replaced}", start, kept)
    add_plan(ledger, new := old._replace(wave=wave.key, file=file, inputs=None, issued_at=now))
    issue_zones(ledger, wave, zones, now)
    save_zone_waves(ledger, (terms[zone] for zone in kept_zones if zone in terms))
    amender.amend_wave(start, now)
    driven, tables = was["allocations"]["zone"].implode(), wave_tables(ledger, new)
    before, after = (
        [t[n].filter(t[n]["zone"].is_in(driven)) for n in _DRIVEN] for t in (was, tables)
    )
    if all(one.equals(other) for one, other in zip(before, after, strict=True)):
        return None
    names = (f"{REPLACED}{number}" for number in count(1))
    scenario = next(name for name in names if not current_plan(ledger, start, name))
    add_plan(ledger, Plan(scenario, start, wave.key, write_plan_file(ledger, scenario, start, was)))
    return scenario
