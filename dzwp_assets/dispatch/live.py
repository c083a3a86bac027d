"""This module dispatches to real drivers: one pass brings their waves up to date with the ledger.

A wave is open until its cutoff, and is replanned freely. From then on it is locked, and is only
amended. Each wave is issued in a transaction of its own, so a kill leaves whole waves.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property, partial

from dzwp_assets.dispatch.amend import Amender
from dzwp_assets.dispatch.calls import call_window, is_past
from dzwp_assets.dispatch.force import forced_inputs, is_finished, issue_forced
from dzwp_assets.dispatch.insertion import Inserter
from dzwp_assets.dispatch.issue import clear_wave, is_still_free, issue_zones
from dzwp_assets.dispatch.late_rows import idle_inputs, late_rows, list_late_rows
from dzwp_assets.dispatch.moves import repeat_moves
from dzwp_assets.dispatch.open_work import OpenWork
from dzwp_assets.dispatch.reassign import Reassigner
from dzwp_assets.dispatch.record import settle_orders
from dzwp_assets.dispatch.result import RunResult
from dzwp_assets.dispatch.scope import waves_in_scope
from dzwp_assets.dispatch.urgent import send_late_orders
from dzwp_assets.ledger.clock import advance_clock
from dzwp_assets.ledger.database import Ledger
from dzwp_assets.ledger.plans import (
    Plan,
    add_plan,
    current_plan,
    current_plans,
    find_zone_waves,
    retire_plan,
    set_cutoff,
    set_inputs,
    write_plan_file,
)
from dzwp_assets.planning.inputs import WaveInputs
from dzwp_assets.planning.wave_planner import WavePlanner
from dzwp_assets.workspace.calendar import Wave
from warehouse.sql.rows import ZonePlan, as_tables, zones_of
from warehouse.sql.schema import BASE


@dataclass
class LiveDispatch:
    """A live dispatch is one run's work on the waves of real drivers."""

    work: OpenWork  # Its time moves on only when a wave has to be looked at again.
    planner: WavePlanner
    clock: Callable[[], datetime]
    asked: Sequence[Wave]
    named: bool  # whether a person asked for these waves by their day, which allows the past
    move_on: bool
    force: bool
    result: RunResult

    @property
    def ledger(self) -> Ledger:
        """Return the workspace's ledger."""
        return self.work.ledger

    @cached_property
    def amender(self) -> Amender:
        """Return the amender, which uses the planner's roads."""
        return Amender(self.ledger, self.planner.road_legs, self.planner.road_paths)

    @property
    def inserter(self) -> Inserter:
        """Return an inserter that works at the run's current time."""
        return Inserter(self.work, self.amender)

    def guess(self) -> None:
        """Tell the planner of the searches that waves planned as a whole are likely to need."""
        postponing: set[str] = set()
        dealt_with: set[str] = set()
        for wave in self._scope()[0]:
            if inputs := self._changed_inputs(wave):
                # The ledger does not know yet what the earlier waves will send out or postpone.
                zones = [
                    zone._replace(
                        orders=tuple(o for o in zone.orders if o.order_id not in dealt_with)
                    )
                    for zone in inputs.zones
                    if zone.zone_wave.zone not in postponing
                ]
                guessed = self.planner.guess(replace(inputs, zones=zones))
                dealt_with.update(order.order_id for zone in inputs.zones for order in zone.orders)
                postponing.update(
                    o.zone for z in guessed for o in z.orders if o.status == "postponed"
                )

    def outdated(self) -> list[Wave]:
        """Return the waves that a run would change, as far as can be told without planning."""
        waves, dropped = self._scope()
        self.result.dropped = [plan.wave for plan in dropped]
        return [wave for wave in waves if self._changed_inputs(wave) or self._has_late_rows(wave)]

    def plan(self, on_wave: Callable[[], None]) -> None:
        """Plan the waves in order, each on what the ones before it have left in the ledger."""
        self._read_clock()
        waves, dropped = self._scope()
        for plan in dropped:
            self._drop(plan)
        asked = {wave.starts_at for wave in self.asked}
        for wave in waves:
            self._reassign(before=wave)
            while not self._plan_wave(wave):
                self._read_clock()
            if wave.starts_at in asked:
                on_wave()
        self._reassign()
        self.amender.amend_all(self.work.now)

    def _read_clock(self) -> None:
        self.work = replace(self.work, now=advance_clock(self.ledger, self.clock()))

    def _scope(self) -> tuple[list[Wave], list[Plan]]:
        work = self.work
        calendar, plans = work.builder.settings.calendar, current_plans(self.ledger)
        return waves_in_scope(calendar, self.asked, plans.values(), work.now, work.locked_until)

    def _reassign(self, before: Wave | None = None) -> None:
        now, locked_until = self.work.now, self.work.locked_until
        until = min(locked_until, before.starts_at - now.resolution) if before else locked_until
        named = self.asked if self.named else ()
        for call in Reassigner(self.work, self.planner, self.amender, named).reassign(until):
            if call.at < now:
                self.result.note_past(call.wave)
        if until == locked_until:
            send_late_orders(self.inserter)
        if before:
            self.amender.amend_all(now, before.starts_at - now.resolution)

    def _plan_wave(self, wave: Wave) -> bool:
        """Do what the wave needs. Return False if it has to be looked at again."""
        if not self._is_locked(wave):
            inputs = self._changed_inputs(wave, retries_roads=True)
            return not inputs or self._issue(inputs, partial(self._wave_inputs, wave))
        if self.force and self._may_force(wave):
            return self._force(wave)
        return self._take_in_late_rows(wave)

    def _is_locked(self, wave: Wave) -> bool:
        start = wave.starts_at
        return start <= self.work.locked_until and bool(current_plan(self.ledger, start))

    def _wave_inputs(self, wave: Wave) -> WaveInputs:
        if wave.starts_at > self.work.now:
            return self.work.wave_inputs(wave)
        inputs = self.work.wave_inputs(wave, as_of=wave.starts_at)
        if self.move_on and not self.work.builder.settings.calendar.is_closed(wave):
            missed = (
                z._replace(zone_wave=z.zone_wave._replace(status="missed")) for z in inputs.zones
            )
            return replace(inputs, zones=list(missed))
        return inputs

    def _changed_inputs(self, wave: Wave, retries_roads: bool = False) -> WaveInputs | None:
        """Return the inputs of a wave that is to be planned as a whole, or else None."""
        with self.ledger.reading():
            plan = current_plan(self.ledger, wave.starts_at)
            is_left = wave.starts_at <= self.work.now and not (self.named or self.move_on)
            if is_left or self._is_locked(wave):
                return None
            inputs = self._wave_inputs(wave)
            # Each run tries the road server again, but that alone starts none: it may stay down.
            zone_waves = find_zone_waves(self.ledger, wave.starts_at).values()
            if retries_roads and any(zone_wave.road_fault for zone_wave in zone_waves):
                return inputs
        return None if plan and plan.inputs == inputs.digest else inputs

    def _issue(
        self,
        inputs: WaveInputs,
        read_again: Callable[[], WaveInputs],
        kept: Sequence[ZonePlan] = (),
    ) -> bool:
        """Plan, and issue the plan unless its orders or drivers have changed during the search."""
        ledger, wave, now = self.ledger, inputs.wave, self.work.now
        zones = self.planner.plan(inputs)
        file = self._write_file(wave, [*kept, *zones])
        with ledger.writing():
            old = current_plan(ledger, wave.starts_at)
            # A wave that has been locked meanwhile must keep the plan that its drivers were given.
            was_locked = now < ((old and old.locks_at) or wave.starts_at) <= self.clock()
            if was_locked or not is_still_free(inputs, zones, read_again()):
                return False
            if not (old and old.inputs and (old.file, old.wave) == (file, wave.key)):
                had = clear_wave(ledger, wave.starts_at) if wave.starts_at > now else set()
                add_plan(ledger, Plan(BASE, wave.starts_at, wave.key, file, issued_at=now))
                issue_zones(ledger, wave, zones, now)
                settle_orders(ledger, had - {o.order_id for z in zones for o in z.orders}, now)
                if wave.starts_at > now:
                    repeat_moves(self.inserter, wave)
                self.amender.amend_wave(wave.starts_at, now)
            set_inputs(ledger, wave.starts_at, inputs.digest)
            cutoff = timedelta(minutes=self.work.builder.settings.dispatch.cutoff_minutes)
            set_cutoff(ledger, wave.starts_at, wave.starts_at - cutoff)
        if wave.starts_at <= now and any(zone.allocations for zone in zones):
            self.result.note_past(wave)
        return True

    def _write_file(self, wave: Wave, zones: Sequence[ZonePlan]) -> str:
        tables = as_tables(sorted(zones, key=lambda zone: zone.zone_waves[0].zone))
        return write_plan_file(self.ledger, BASE, wave.starts_at, tables)

    def _stored_zones(self, wave: Wave, names: Collection[str]) -> list[ZonePlan]:
        plan = current_plan(self.ledger, wave.starts_at)
        zones = zones_of(self.ledger.store.read(plan.file)) if names and plan and plan.file else {}
        return [zone for name, zone in zones.items() if name in names]

    def _drop(self, plan: Plan) -> None:
        """Take back the plan of an open wave that the calendar no longer has."""
        ledger, now = self.ledger, self.work.now
        with ledger.writing():
            retire_plan(ledger, plan.starts_at)
            settle_orders(ledger, clear_wave(ledger, plan.starts_at), now)
            self.amender.amend_wave(plan.starts_at, now)
        self.result.dropped.append(plan.wave)

    def _may_force(self, wave: Wave) -> bool:
        """Say whether force may replan a wave, and note the wave in the result if not.

        It may while the wave's queue can still be called, or if a person has named its past day.
        """
        settings, now = self.work.builder.settings, self.work.now
        if now < wave.starts_at + call_window(settings, None):
            return True
        if not (may_force := self.named and is_past(settings, wave, now)):
            self.result.not_forced.append(wave.key)
        return may_force

    def _force(self, wave: Wave) -> bool:
        ledger, work = self.ledger, self.work
        at = wave.starts_at if is_past(work.builder.settings, wave, work.now) else work.now
        read = partial(forced_inputs, work, wave, at, self.amender)
        self.amender.amend_wave(wave.starts_at, work.now)
        with ledger.reading():
            (inputs, attempts), plan = read(), current_plan(ledger, wave.starts_at)
        if plan and plan.inputs == inputs.digest:
            return True
        zones = self.planner.plan(inputs)
        # A zone that is left with only finished work keeps the frontier that this work came from.
        sending = {zone.zone_waves[0].zone for zone in zones if zone.allocations}
        done = {attempt.zone for attempt in attempts if is_finished(attempt)} - sending
        new = (zone for zone in zones if zone.zone_waves[0].zone not in done)
        file = self._write_file(wave, [*self._stored_zones(wave, done), *new])
        with ledger.writing():
            present, present_attempts = read()
            if present_attempts != attempts or not is_still_free(inputs, zones, present):
                return False
            if scenario := issue_forced(self.amender, wave, file, zones, done, at, work.now):
                self.result.kept_as[wave.key] = scenario
            set_inputs(ledger, wave.starts_at, inputs.digest)
        if at < work.now and sending:
            self.result.note_past(wave)
        return True

    def _has_late_rows(self, wave: Wave) -> bool:
        with self.ledger.reading():
            return self._is_locked(wave) and any(late_rows(self.work, wave))

    def _take_in_late_rows(self, wave: Wave) -> bool:
        """List a locked wave's late orders and sign-ups. Return False if it must be tried again.

        On a past day that a person has named, also plan the zones that sent nobody out.
        """
        ledger, work = self.ledger, self.work
        zones = find_zone_waves(ledger, wave.starts_at)
        if self.named and wave.day < work.builder.settings.calendar.day_of(work.now):
            with ledger.reading():
                inputs = idle_inputs(work, wave)
            if inputs.zones:
                others = zones.keys() - {zone.zone_wave.zone for zone in inputs.zones}
                kept = self._stored_zones(wave, others)
                if not self._issue(inputs, partial(idle_inputs, work, wave), kept):
                    return False
        list_late_rows(work, wave)
        self.result.frozen += sum(zone.status == "planned" for zone in zones.values())
        return True
