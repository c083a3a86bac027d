"""One pass of some waves through the stages. Each Dagster asset calls one method."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property

from dzwp_assets.dispatch import stages
from dzwp_assets.dispatch.ledger import Ledger
from dzwp_assets.dispatch.scenario import Scenario
from dzwp_assets.dispatch.sealing import Sealed, seal
from dzwp_assets.dispatch.searching import Searcher
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Wave
from solver import InputError
from warehouse.versions import Tables

Check = Callable[[Ledger, str, Tables], list[str]]


@dataclass
class Run:
    """``force`` replans these waves even if they have started; it does not reach later waves."""

    workspace: Workspace
    waves: Sequence[Wave]
    scenario: Scenario = field(default_factory=Scenario)
    force: bool = False
    now: datetime = field(default_factory=lambda: datetime.now(UTC))
    # By wave key, the time of each search that this run has made, as opposed to found stored.
    search_seconds: dict[str, list[float]] = field(default_factory=dict, init=False)

    def stage(self, name: str) -> Iterator[tuple[Wave, Tables]]:
        """Do one stage for each wave, in order, yielding the wave's tables once it is stored."""
        ledger = self._ledger()
        settings = self.workspace.settings
        with Searcher(settings.search.workers, self.search_seconds) as searcher:

            def do(wave: Wave) -> tuple[Wave, Tables]:
                return wave, self._advance(name, ledger, searcher, wave)

            if name != "frontiers" or settings.carry_over.enabled:
                yield from map(do, self.waves)
                return
            # Several waves at once keep every core fed, however few zones a wave has.
            feeders = ThreadPoolExecutor(searcher.workers + 1, "wave")
            try:
                yield from feeders.map(do, self.waves)
            finally:
                searcher.stop()
                feeders.shutdown(cancel_futures=True)

    def faults(self, check: Check) -> list[str]:
        """What a check of ``audit`` finds. A draft that fails is dropped, to be planned anew."""
        ledger, faults = self._ledger(), []
        for wave in self.waves:
            bundle = ledger.current(wave.key)
            if "allocations" not in bundle.notes["stamps"]:
                continue
            found = check(ledger, wave.key, bundle.tables)
            # If another run has changed an earlier wave since, sealing replans and checks this one.
            if found and not stages.lags_other_waves(ledger, wave, bundle):
                self.workspace.store.drafts.discard(self.scenario.name, wave.key)
                faults += found
        return faults

    def bad_rows(self) -> list[str]:
        """The faults in the source that hold up a zone in these waves."""
        by_zone = (self.workspace.source.faults(wave).values() for wave in self.waves)
        return list(dict.fromkeys(f for zones in by_zone for faults in zones for f in faults))

    def refusals(self) -> list[str]:
        """Why sealed zone-waves are held although their rows are good: they are past a limit."""
        found = []
        for wave in self.waves:
            sealed = self.workspace.store.sealed(self.scenario.name, wave.key, only=["zone_waves"])
            held = sealed.tables["zone_waves"].filter(status="held").to_dicts() if sealed else []
            faulty = self.workspace.source.faults(wave)
            found += [f"{wave.key}, {row['reason']}" for row in held if row["zone"] not in faulty]
        return found

    def frozen_zone_waves(self) -> int:
        ledger = self._ledger()
        return sum(len(ledger.frozen(wave.key)) for wave in self.waves)

    def seal(self) -> Sealed:
        """Seal the waves that are whole, and refresh the later waves that depend on them."""
        workers = self.workspace.settings.search.workers
        with self.workspace.store.lock, Searcher(workers, self.search_seconds) as searcher:
            ledger = Ledger(self.workspace, self.scenario, self.now, forced=self._forced)
            return seal(ledger, searcher, self.waves)

    def complete(self, on_wave: Callable[[Wave], None] = lambda _: None) -> Sealed:
        """Every stage, then the seal. ``on_wave`` is called as each wave's searches end."""
        for name in stages.STAGES:
            for wave, _ in self.stage(name):
                if name == "frontiers":
                    on_wave(wave)
        return self.seal()

    def outdated(self) -> list[Wave]:
        """The waves whose rows a run would change or publish. It solves and writes nothing."""
        ledger = Ledger(self.workspace, self.scenario, self.now)
        return [
            wave
            for wave in self.waves
            if not ledger.store.is_published(self.scenario.name, wave.key)
            or stages.is_outdated(ledger, wave, ledger.sealed(wave.key))
        ]

    def _advance(self, name: str, ledger: Ledger, searcher: Searcher, wave: Wave) -> Tables:
        store = self.workspace.store
        # A second run on this wave waits here, and then finds the work done.
        with store.drafts.lock(self.scenario.name, wave.key):
            bundle = ledger.current(wave.key)
            missing = stages.missing_before(name, bundle)
            if set(missing) & set(stages.SOURCE_STAGES):
                raise InputError(f"wave {wave.key} needs {', '.join(missing)} before {name}")
            # Another run, with newer inputs, may have undone stages that this one had done.
            due = [*missing, name]
            if name == "frontiers":
                # Done now, the quick stages overlap other waves' searches, and leave no core idle.
                due += stages.STAGES[stages.STAGES.index(name) + 1 :]
            done = [stages.advance(stage, ledger, searcher, wave, bundle) for stage in due]
            if any(done):
                store.drafts.save(self.scenario.name, wave.key, bundle)
                ledger.note_change(wave.key)
        return bundle.tables

    def _ledger(self) -> Ledger:
        own = [wave.key for wave in self.waves]
        return Ledger(self.workspace, self.scenario, self.now, own, self._forced)

    @cached_property
    def _forced(self) -> list[str]:
        return [wave.key for wave in self.waves] if self.force else []
