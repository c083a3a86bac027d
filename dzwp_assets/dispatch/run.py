"""This module defines a run, which receives the inbox, plans some waves, and publishes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property

from dzwp_assets.dispatch.amend import Amender
from dzwp_assets.dispatch.insertion import Inserter
from dzwp_assets.dispatch.live import LiveDispatch
from dzwp_assets.dispatch.open_work import OpenWork
from dzwp_assets.dispatch.publishing import (
    dispatched_starts,
    part_versions,
    publish,
    unpublished_slots,
    wave_slot,
)
from dzwp_assets.dispatch.reassign import Reassigner
from dzwp_assets.dispatch.record import receive
from dzwp_assets.dispatch.result import RunResult
from dzwp_assets.dispatch.simulation import Simulation
from dzwp_assets.dispatch.urgent import send_late_orders
from dzwp_assets.ledger.clock import advance_clock, read_clock, utc_now
from dzwp_assets.ledger.plans import Plan, current_plan, current_plans, save_dataset, sweep_plans
from dzwp_assets.ledger.routes import waves_to_amend
from dzwp_assets.planning.inputs import InputBuilder
from dzwp_assets.planning.progress import Progress, Share, alone, silent
from dzwp_assets.planning.road_legs import RoadLegs
from dzwp_assets.planning.road_paths import RoadPaths
from dzwp_assets.planning.scenario import Scenario
from dzwp_assets.planning.search_cache import SearchCache, Searcher
from dzwp_assets.planning.wave_planner import WavePlanner
from dzwp_assets.roads.network import Roads, open_roads
from dzwp_assets.sources.inbox.ingest.receiving import read_inbox
from dzwp_assets.sources.inbox.ingest.source import LedgerSource
from dzwp_assets.sources.opening import open_source
from dzwp_assets.sources.source import Source
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Wave
from warehouse.sql.schema import BASE, Tables


def current_source(workspace: Workspace, now: datetime) -> Source:
    """Return the workspace's source, with all that has come into the inbox."""
    if workspace.is_live:
        receive(workspace, now)
    return open_source(workspace)


def publish_workspace(workspace: Workspace, anew: bool = False) -> None:
    """Bring the warehouse up to date, for a caller that has no run."""
    Run(workspace, []).publish(anew)


@dataclass
class Run:
    """A run plans some waves of a scenario. Three options say how it treats started waves.

    With ``named``, a person has asked for these waves by their day, so they may get routes in the
    past. With ``move_on``, one that has no plan gets none, and its orders go to later waves. With
    ``force``, what is undelivered in them is planned again.
    """

    workspace: Workspace
    waves: Sequence[Wave]
    scenario: Scenario = field(default_factory=Scenario)
    force: bool = False
    move_on: bool = False
    named: bool = True
    clock: Callable[[], datetime] = utc_now
    share: Share = alone
    progress: Progress = silent
    result: RunResult | None = field(default=None, init=False)

    @cached_property
    def source(self) -> Source:
        """Return the workspace's source. The first use also receives the inbox."""
        return current_source(self.workspace, self.clock())

    @cached_property
    def roads(self) -> Roads | None:
        """Return the run's roads, or None if no map is set."""
        root, settings = self.workspace.root, self.workspace.settings.roads
        cache = root / "cache" / "roads"
        return open_roads(settings, root, cache, self.progress) if settings.enabled else None

    def plan(self, on_wave: Callable[[], None] = lambda: None) -> RunResult:
        """Plan the waves. A kill loses no search that had ended."""
        ledger, settings, name = self.workspace.ledger, self.workspace.settings, self.scenario.name
        source, result, before = self.source, RunResult(), part_versions(ledger)
        with ledger.store.planning(name), self.planner() as planner:
            waves = self._waves(source, planner, result)
            # A balance or a credit depends on every wave before it, so nothing is searched ahead.
            if not settings.looks_back:
                waves.guess()
                planner.fill_cache(self.share, self.progress)
            waves.plan(on_wave)
            stored = {r["slot"]: r["inputs"] for r in ledger.rows("SELECT * FROM datasets")}
            for streets in planner.road_paths.new_streets(stored):
                save_dataset(ledger, *streets)
            sweep_plans(ledger, name)
        if self.roads:
            self.roads.prune()
        after, asked = part_versions(ledger), {wave.starts_at for wave in self.waves}
        for start, plan in current_plans(ledger, name).items():
            if after[slot := wave_slot(start, name)] != before.get(slot):
                result.changed.append(plan.wave)
                result.refreshed += [] if start in asked else [plan.wave]
        result.search_seconds, self.result = dict(planner.search_seconds), result
        return result

    def publish(self, anew: bool = False) -> None:
        """Bring the warehouse up to date with the ledger."""
        self.amend()
        publish(self.workspace.ledger, anew)

    def amend(self) -> None:
        """Bring routes and pay up to date with the events that have been recorded."""
        if self.workspace.ledger.value("SELECT 1 FROM routes WHERE is_stale"):
            self._amender().amend_all(self.clock())

    def call_replacements(self, planner: WavePlanner) -> None:
        """Amend routes, and find drivers for orders that have lost theirs or are urgent.

        It plans no whole wave, so it need not wait for another run's search.
        """
        inserter = self.inserter()
        reassigner = Reassigner(inserter.work, planner, inserter.amender, ())
        reassigner.reassign(inserter.work.locked_until)
        reassigner.fill_open_waves()
        send_late_orders(inserter)
        inserter.amender.amend_all(inserter.work.now)

    def inserter(self) -> Inserter:
        """Return what a dispatcher's decision needs to change routes now. It reads no inbox."""
        ledger, settings = self.workspace.ledger, self.workspace.settings
        source = LedgerSource(ledger, settings)
        builder = InputBuilder(settings, source, self.scenario, self.roads)
        work = OpenWork(ledger, source, builder, advance_clock(ledger, self.clock()))
        return Inserter(work, self._amender())

    @property
    def days(self) -> set[date]:
        """Return the days of the waves that were asked for, and of those that the run changed."""
        changed = self.result.changed if self.result else []
        return {wave.day for wave in self.waves} | {date.fromisoformat(k[:10]) for k in changed}

    def stored_waves(self) -> dict[Wave, Plan]:
        """Return the current plan of each of these waves that has one."""
        plans = current_plans(self.workspace.ledger, self.scenario.name)
        return {wave: plans[wave.starts_at] for wave in self.waves if wave.starts_at in plans}

    def outdated(self, only_known: bool = False) -> list[Wave]:
        """Return those of these waves that need a run. It neither plans nor records anything.

        ``only_known`` leaves out those with neither a plan nor a row. If there is news but no
        wave for it, such as a file that cannot be read, the next wave stands for it.
        """
        workspace, ledger = self.workspace, self.workspace.ledger
        source, now, result = open_source(workspace), self.clock(), RunResult()
        known, unpublished = set(current_plans(ledger)), unpublished_slots(ledger)
        due, has_changes = set(dispatched_starts(unpublished)), bool(unpublished)
        if isinstance(source, LedgerSource):
            changes = read_inbox(workspace, now := read_clock(ledger, now))
            starts = {entry.get("starts_at") for entry in changes.entries} if changes else set()
            due |= {*waves_to_amend(ledger), *filter(None, starts)}
            since = self.waves[0].starts_at if self.waves else now
            known |= due | {wave.starts_at for wave in source.waves(since)}
            has_changes |= bool(changes or due)
        asked = [wave for wave in self.waves if wave.starts_at in known or not only_known]
        with self.planner() as planner:
            outdated = self._waves(source, planner, result, asked).outdated()
        due |= {wave.starts_at for wave in outdated}
        upcoming = [wave for wave in self.waves if wave.starts_at > now][:1] or self.waves[-1:]
        found = [wave for wave in asked if wave.starts_at in due]
        return found or list(upcoming if has_changes or outdated or result.dropped else ())

    def _amender(self) -> Amender:
        settings = self.workspace.settings
        roads = RoadLegs(self.roads, settings), RoadPaths(self.roads, settings)
        return Amender(self.workspace.ledger, *roads)

    def _waves(
        self,
        source: Source,
        planner: WavePlanner,
        result: RunResult,
        asked: Sequence[Wave] | None = None,
    ) -> LiveDispatch | Simulation:
        ledger, asked = self.workspace.ledger, self.waves if asked is None else asked
        builder = InputBuilder(self.workspace.settings, source, self.scenario, self.roads)
        if not (self.scenario.name == BASE and isinstance(source, LedgerSource)):
            return Simulation(ledger, builder, planner, asked, result)
        work = OpenWork(ledger, source, builder, read_clock(ledger, self.clock()))
        choices = self.named and not self.move_on, self.move_on, self.force
        return LiveDispatch(work, planner, self.clock, asked, *choices, result)

    @contextmanager
    def planner(self) -> Iterator[WavePlanner]:
        """Yield a planner for this run's waves. Any search still running ends with the block."""
        settings, cache = (
            self.workspace.settings,
            SearchCache(self.workspace.root / "cache" / "searches"),
        )
        with Searcher(cache, settings.search.workers) as searcher:
            # Only what is dispatched is drawn on maps.
            with_paths = self.scenario.name == BASE
            yield WavePlanner(settings, self.roads, searcher, self._last_plan, with_paths)
        cache.prune()

    def _last_plan(self, wave: Wave) -> Tables:
        plan = current_plan(self.workspace.ledger, wave.starts_at, self.scenario.name)
        return (
            self.workspace.store.read(plan.file, ["searches", "frontiers"])
            if plan and plan.file
            else {}
        )
