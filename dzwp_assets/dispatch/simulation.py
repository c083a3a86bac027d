"""This module plans a scenario's waves in order, with no real drivers, events or ledger rules.

Each wave hands the orders that it postpones to the next. All new plans count at once, at the end.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

import polars as pl

from dzwp_assets.dispatch.result import RunResult
from dzwp_assets.dispatch.scope import calendar_keys
from dzwp_assets.ledger.database import Ledger
from dzwp_assets.ledger.plans import (
    Plan,
    add_plan,
    current_plans,
    retire_plan,
    set_inputs,
    write_plan_file,
)
from dzwp_assets.planning.availability import LONGEST_ROUTE, BusyPeriod, planned_periods
from dzwp_assets.planning.carry_over import balances_of, window_start
from dzwp_assets.planning.inputs import InputBuilder, WaveInputs
from dzwp_assets.planning.rotation import credits_of
from dzwp_assets.planning.wave_planner import WavePlanner
from dzwp_assets.workspace.calendar import Wave
from solver import InputError
from warehouse.sql.rows import Driver, as_tables, typed
from warehouse.sql.schema import BASE

_WITH_ROUTES = ("zone_waves", "drivers", "route_stops")


class Simulation:
    """A simulation is one run's work on a scenario's asked waves, and on those that they affect."""

    def __init__(
        self,
        ledger: Ledger,
        builder: InputBuilder,
        planner: WavePlanner,
        asked: Sequence[Wave],
        result: RunResult,
    ) -> None:
        self._ledger, self._builder, self._planner = ledger, builder, planner
        self._asked, self._result, self._scenario = sorted(asked), result, builder.scenario.name
        if self._scenario == BASE and ledger.value("SELECT 1 FROM routes LIMIT 1"):
            raise InputError(
                "this workspace has dispatched real drivers, so its source has to stay "
                '"inbox"; simulate in another workspace'
            )
        self._stored = current_plans(ledger, self._scenario)
        keys = calendar_keys(builder.settings.calendar, self._stored)
        # A study's scenario has just the waves that it asks for.
        wanted = self._stored if self._scenario == BASE else {wave.starts_at for wave in asked}
        self._plans = {
            s: p for s, p in self._stored.items() if s in wanted and keys.get(s) == p.wave
        }
        result.dropped = [p.wave for s, p in self._stored.items() if s not in self._plans]
        # Later waves read the same few tables of the waves before them again and again.
        self._table = lru_cache(4096)(lambda file, name: ledger.store.read(file, [name])[name])
        self._periods = lru_cache(512)(self._read_periods)
        self._turns = lru_cache(512)(self._read_turns)

    def guess(self) -> None:
        """Tell the planner of the searches that the asked waves are likely to need."""
        guessed: dict[datetime, pl.DataFrame] = {}
        for wave in self._asked:
            inputs = self._inputs(wave, guessed)
            if not self._is_current(inputs):
                zones = self._planner.guess(inputs, is_independent=self._scenario != BASE)
                guessed[wave.starts_at] = as_tables(zones)["orders"]

    def outdated(self) -> list[Wave]:
        """Return the asked waves whose inputs have changed."""
        return [wave for wave in self._asked if not self._is_current(self._inputs(wave))]

    def plan(self, on_wave: Callable[[], None]) -> None:
        """Plan the waves in order, and make their plans current in one transaction."""
        settings = self._builder.settings
        reach = max(LONGEST_ROUTE, timedelta(settings.carry_over.window_days * settings.looks_back))
        stored = (Wave(start, plan.wave) for start, plan in self._plans.items())
        later = (wave for wave in stored if self._asked and wave > self._asked[0])
        last_change: datetime | None = None
        previous: datetime | None = None
        for wave in sorted({*self._asked, *later}):
            # Postponed orders affect the next wave however much later it is. Other effects end
            # after ``reach``.
            is_in_reach = last_change and previous and previous - last_change <= reach
            if (wave in self._asked or is_in_reach) and self._plan_wave(wave):
                last_change = wave.starts_at
            previous = wave.starts_at
            if wave in self._asked:
                on_wave()
        self._commit()

    def _plan_wave(self, wave: Wave) -> bool:
        """Plan a wave if its inputs have changed. Say whether its rows have."""
        inputs, old = self._inputs(wave), self._plans.get(wave.starts_at)
        if self._is_current(inputs) and not self._lacked_roads(wave):
            return False
        zones = sorted(self._planner.plan(inputs), key=lambda zone: zone.zone_waves[0].zone)
        file = write_plan_file(self._ledger, self._scenario, wave.starts_at, as_tables(zones))
        self._plans[wave.starts_at] = Plan(self._scenario, *wave, file, inputs.digest)
        return not old or old.file != file

    def _commit(self) -> None:
        ledger = self._ledger
        with ledger.writing():
            for start in self._stored.keys() - self._plans.keys():
                retire_plan(ledger, start, self._scenario)
            for start, plan in self._plans.items():
                old = self._stored.get(start)
                if not old or (old.file, old.wave) != (plan.file, plan.wave):
                    add_plan(ledger, plan)
                elif plan.inputs and old.inputs != plan.inputs:
                    set_inputs(ledger, start, plan.inputs, self._scenario)

    def _is_current(self, inputs: WaveInputs) -> bool:
        if not (plan := self._plans.get(inputs.wave.starts_at)):
            return False
        if inputs.wave in self._asked:
            return plan.inputs == inputs.digest
        return (plan.inputs or "").endswith(inputs.inherited_digest)

    def _lacked_roads(self, wave: Wave) -> bool:
        """Say whether the road server failed for a wave, so that this run tries it again."""
        if not self._builder.roads:
            return False
        return self._table(self._plans[wave.starts_at].file, "zone_waves")["road_fault"].count() > 0

    def _inputs(self, wave: Wave, guessed: Mapping[datetime, pl.DataFrame] = {}) -> WaveInputs:
        """Gather a wave's inputs. ``guessed`` has the orders of waves not planned yet."""
        builder, start, carry_over = (
            self._builder,
            wave.starts_at,
            self._builder.settings.carry_over,
        )
        earlier = [p for s, p in sorted(self._plans.items()) if s < start and s not in guessed]
        orders, queue = builder.orders(wave, self._due(wave, guessed)), builder.queue(wave)
        # Studies keep the paper's assumption that zone-waves are independent.
        near = (
            p for p in earlier if self._scenario == BASE and p.starts_at >= start - LONGEST_ROUTE
        )
        periods = [period for plan in near for period in self._periods(plan.file, plan.wave)]
        terms = [builder.zone_wave(wave, zone) for zone in builder.source.zones()]
        lately = start - timedelta(carry_over.window_days)
        rotates = any(zone_wave.selection == "rotation" for zone_wave in terms)
        credits = credits_of(
            called
            for plan in earlier
            if rotates and plan.starts_at >= lately
            for called in self._turns(plan.file)
        )
        zones = [builder.zone_inputs(wave, own, orders, queue, periods, credits) for own in terms]
        since = window_start(wave, carry_over.window_days)
        shares = (
            share
            for plan in earlier
            if carry_over.enabled and plan.wave >= since
            for share in self._table(plan.file, "balances")["driver_id", "relative_profit"].rows()
        )
        drivers = {driver.driver_id for zone in zones for driver in zone.queue}
        return WaveInputs(wave, zones, balances_of(drivers, shares))

    def _due(
        self, wave: Wave, guessed: Mapping[datetime, pl.DataFrame]
    ) -> Iterator[dict[str, Any]]:
        """Yield the orders that the wave before postponed, and then the wave's own as placed."""
        own = self._builder.source.orders(wave).with_columns(
            first_wave=pl.lit(wave.key), version=None
        )
        if last := max((s for s in (*self._plans, *guessed) if s < wave.starts_at), default=None):
            had = (
                guessed[last] if last in guessed else self._table(self._plans[last].file, "orders")
            )
            left = had.filter(status="postponed").join(
                own, "order_id", "anti", maintain_order="left"
            )
            yield from left.with_columns(pay="stated_pay", refusal=None).iter_rows(named=True)
        tie_break = pl.when(pl.col("placed_at").is_not_null()).then("order_id")
        own = own.sort("placed_at", tie_break, nulls_last=True, maintain_order=True)
        yield from own.iter_rows(named=True)

    def _read_periods(self, file: str, wave: str) -> list[BusyPeriod]:
        return planned_periods(wave, self._ledger.store.read(file, _WITH_ROUTES))

    def _read_turns(self, file: str) -> list[dict[str, bool]]:
        """Say, for each zone of a wave, which of its available drivers were called."""
        zones: dict[str, dict[str, bool]] = defaultdict(dict)
        for driver in typed(Driver, self._table(file, "drivers")):
            if driver.turn:
                zones[driver.zone][driver.driver_id] = driver.selected
        return list(zones.values())
