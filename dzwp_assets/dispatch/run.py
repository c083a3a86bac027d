"""One run: receive the inbox, plan some waves, commit them at once, and publish."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property, partial
from typing import Any

from dzwp_assets.dispatch.gathering import Gatherer
from dzwp_assets.dispatch.progress import Progress, silent
from dzwp_assets.dispatch.publishing import publish_as_driven, withdraw_unseen
from dzwp_assets.dispatch.scenario import Scenario
from dzwp_assets.dispatch.searching import SearchCache, Searcher
from dzwp_assets.dispatch.walk import Outcome, Walk
from dzwp_assets.roads.network import Roads, open_roads
from dzwp_assets.sources.inbox.receiving import receive, with_inbox
from dzwp_assets.sources.inbox.source import RecordSource
from dzwp_assets.sources.opening import open_source
from dzwp_assets.sources.source import Source
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Wave
from solver import InputError
from warehouse.errors import WarehouseError
from warehouse.schema import BASE
from warehouse.store.publication import copy_ahead, publish
from warehouse.store.record import Record
from warehouse.store.recovery import published
from warehouse.store.revisions import Revision

Clock = Callable[[], datetime]
# Has other machines do tasks. Gives the results, in any order, of those that they finished.
Share = Callable[[Sequence[Callable[[], Any]]], list[Any]]


def alone(tasks: Sequence[Callable[[], Any]]) -> list[Any]:
    return []


def utc_now() -> datetime:
    return datetime.now(UTC)


def current_source(workspace: Workspace, now: datetime) -> Source:
    """The source, with all that has come into the inbox."""
    if workspace.is_live:
        return RecordSource(receive(workspace, now), workspace.settings)
    return open_source(workspace)


@dataclass
class Run:
    """``force`` replans these waves even if they have started; it does not reach later waves.

    With ``move_on``, a started wave that has no plan gets none, and its orders go to later waves.
    """

    workspace: Workspace
    waves: Sequence[Wave]
    scenario: Scenario = field(default_factory=Scenario)
    force: bool = False
    move_on: bool = False
    clock: Clock = utc_now
    share: Share = alone
    progress: Progress = silent
    outcome: Outcome | None = field(default=None, init=False)
    _begun: tuple[Searcher, Walk] | None = field(default=None, init=False)  # by a head start

    @cached_property
    def source(self) -> Source:
        return current_source(self.workspace, self.clock())

    @cached_property
    def roads(self) -> Roads | None:
        root, settings = self.workspace.root, self.workspace.settings.roads
        cache = root / "cache" / "roads"
        return open_roads(settings, root, cache, self.progress) if settings.enabled else None

    @contextmanager
    def head_start(self) -> Iterator[None]:
        """Search for the first wave that has no plan, while the caller gets ready to ``plan``.

        It receives the inbox, but commits no plan. A fault is left for the run to meet and record.
        """
        with self._new_searcher() as searcher:
            with suppress(InputError, WarehouseError, OSError):
                if (new := self._unplanned()) and not self.workspace.settings.cluster.enabled:
                    walk = self._walk(self._now(), self.source)
                    searcher.foresee(next(walk.guesses(new[:1], walk.history), []))
                    self._begun = searcher, walk
            yield

    def plan(self, on_wave: Callable[[], None] = lambda: None) -> Outcome:
        """A kill leaves every wave as it was, and the searches that had ended in the cache."""
        store = self.workspace.store
        searcher, walk = self._begun or (self._new_searcher(), None)
        self._begun = None
        with store.planning(self.scenario.name), searcher, ThreadPoolExecutor(1) as disk:
            if self.scenario.name == BASE and self._unplanned():
                disk.submit(copy_ahead, store)
            if self._pay_is_owed and not store.database.exists():
                publish(store)  # so that a first plan that is never published can be told
            while True:
                withdraw_unseen(store, now := self._now())
                source = self._latest_source()
                if not (walk and walk.holds(source, now)):
                    walk = self._walk(now, source)
                self._share_searches(walk, searcher)
                walk.plan(searcher, on_wave)
                streets = list(walk.tracer.new_streets(store))
                # A wave that started meanwhile must not get a plan that its drivers never saw.
                changed = (r.starts_at for r in (*walk.written, *walk.dropped))
                if not (self._pay_is_owed and any(s and now < s <= self.clock() for s in changed)):
                    break
                walk = None
            started = [w.starts_at for w in walk.history.waves if w.starts_at <= now]
            dropped = {revision.slot for revision in walk.dropped}
            store.commit(
                walk.written + streets, dropped, *started[-1:] if self._pay_is_owed else ()
            )
            store.sweep(f"waves/{self.scenario.name}")
            if streets:
                store.sweep("streets")
        searcher.cache.prune()
        if self.roads:
            self.roads.prune()
        self.outcome = walk.outcome
        return walk.outcome

    def publish(self) -> None:
        if self.outcome:
            # A wave may have started since it was committed.
            while self._pay_is_owed and withdraw_unseen(self.workspace.store, self._now()):
                self.plan()
            publish(self.workspace.store)
        else:
            publish_as_driven(self.workspace.store, self._now())

    def stored_waves(self) -> dict[Wave, Revision]:
        """The current revision of each of these waves that has one."""
        revisions = self.workspace.store.current().revisions.values()
        stored = {r.starts_at: r for r in revisions if r.scenario == self.scenario.name}
        return {wave: stored[wave.starts_at] for wave in self.waves if wave.starts_at in stored}

    def outdated(self, only_known: bool = False) -> list[Wave]:
        """The waves that need a run, found without planning or committing anything.

        ``only_known`` leaves out those with neither a plan nor a row. If there is news but no
        wave for it, such as a file that cannot be read, the next wave stands for it.
        """
        store, now = self.workspace.store, self._now()
        source, current = open_source(self.workspace), store.current().revisions
        unseen = {r.file: r for r in current.values() if r.scenario in (BASE, None)}
        for revision in published(store.database).values():
            unseen.pop(revision.file, None)
        known, is_news = {r.starts_at for r in current.values() if r.scenario == BASE}, bool(unseen)
        if isinstance(source, RecordSource):
            record = with_inbox(source.record, self.workspace, now)
            is_news |= record is not source.record
            source = RecordSource(record, self.workspace.settings)
            known |= {wave.starts_at for wave in source.waves()}
        waves = [wave for wave in self.waves if wave.starts_at in known or not only_known]
        walk = replace(self, waves=waves)._walk(now, source)
        due = {wave.starts_at for wave in walk.outdated()}
        is_news |= bool(due or walk.dropped)
        due |= {revision.starts_at for revision in unseen.values() if revision.starts_at}
        upcoming = [wave for wave in self.waves if wave.starts_at > now][:1] or self.waves[-1:]
        return [wave for wave in waves if wave.starts_at in due] or list(
            upcoming if is_news else ()
        )

    @property
    def _pay_is_owed(self) -> bool:
        return self.workspace.is_live and self.scenario.name == BASE

    def _unplanned(self) -> list[Wave]:
        return sorted({*self.waves} - {*self.stored_waves()})

    def _new_searcher(self) -> Searcher:
        cache = SearchCache(self.workspace.root / "cache" / "searches")
        return Searcher(cache, self.workspace.settings.search.workers)

    def _now(self) -> datetime:
        return max(self.clock(), self.workspace.store.current().started_until)

    def _latest_source(self) -> Source:
        """Another run may have received more while this one waited, and planned on it."""
        source = self.source
        if isinstance(source, RecordSource) and self._pay_is_owed:
            record = Record.open(self.workspace.store)
            if record.saved.revisions != source.record.saved.revisions:
                self.source = RecordSource(record, self.workspace.settings)
        return self.source

    def _walk(self, now: datetime, source: Source) -> Walk:
        asked = {wave.starts_at for wave in self.waves}
        by_name, forced = () if self.move_on else asked, asked if self.force else ()
        settings = self.workspace.settings
        gatherer = Gatherer(settings, source, self.scenario, now, None, by_name, forced, self.roads)
        return Walk(self.workspace, self.waves, gatherer)

    def _share_searches(self, walk: Walk, searcher: Searcher) -> None:
        """Workers only fill the cache. The walk then does whatever they have not."""
        if self.workspace.settings.cluster.enabled:
            guesses = (p for guess in walk.guesses(walk.waves, walk.history) for p in guess)
            problems = {p.fingerprint: p for p in guesses if not searcher.cache.has(p)}.values()
            tasks = [partial(searcher.cache.fill, problem) for problem in problems]
            searcher.done_elsewhere |= dict(filter(None, self.share(tasks)))
