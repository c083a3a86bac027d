"""Planning waves in order, each on what those before it have left."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cache, partial

import polars as pl

from dzwp_assets.dispatch.audit import audit
from dzwp_assets.dispatch.events import Events
from dzwp_assets.dispatch.fates import stored_fates
from dzwp_assets.dispatch.following import Follower, WaveDepot
from dzwp_assets.dispatch.gathering import Gatherer
from dzwp_assets.dispatch.history import WaveHistory
from dzwp_assets.dispatch.inputs import WaveInputs
from dzwp_assets.dispatch.lineup import Lineup
from dzwp_assets.dispatch.measuring import Measurer
from dzwp_assets.dispatch.planning import plan_wave, select_wave
from dzwp_assets.dispatch.route_changes import route_changes
from dzwp_assets.dispatch.rows import Rows, with_zones
from dzwp_assets.dispatch.searching import Found, Problem, Searcher
from dzwp_assets.dispatch.tracing import Tracer
from dzwp_assets.dispatch.trips import LONGEST_TRIP
from dzwp_assets.dispatch.waiting import OpenOrders
from dzwp_assets.sources.inbox.source import RecordSource
from dzwp_assets.sources.source import Source
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Wave
from warehouse.schema import BASE, REPLACED
from warehouse.store.outlines import order_hash
from warehouse.store.revisions import Revision, wave_slot
from warehouse.versions import Tables

_STALE_AFTER = timedelta(seconds=30)


@dataclass
class Outcome:
    """What a walk did, by the waves' keys."""

    changed: list[str] = field(default_factory=list)
    refreshed: list[str] = field(default_factory=list)  # not asked for, but depends on those
    dropped: list[str] = field(default_factory=list)  # the calendar no longer has them
    past: list[str] = field(default_factory=list)  # got routes although they had started
    kept_as: dict[str, str] = field(default_factory=dict)  # the scenario of the replaced plan
    frozen: int = 0  # zone-waves that had started, and so kept their plans
    search_seconds: dict[str, list[float]] = field(default_factory=dict)

    @property
    def searches(self) -> int:
        return sum(map(len, self.search_seconds.values()))


class Walk:
    """One pass over the waves that are asked for and those that depend on them.

    It writes their new revisions, and leaves it to its caller to commit them.
    """

    def __init__(self, workspace: Workspace, asked: Sequence[Wave], gatherer: Gatherer) -> None:
        self._store, self._now, self._gatherer = workspace.store, gatherer.now, gatherer
        self._scenario, source = gatherer.scenario.name, gatherer.source
        self._current = self._store.current().revisions
        self._is_live = workspace.is_live and self._scenario == BASE
        lineup = Lineup(workspace.settings.calendar, asked, self._is_live, self._now)
        self._asked = lineup.asked_starts
        stored = [r for r in self._current.values() if r.scenario == self._scenario]
        self.dropped = [revision for revision in stored if not lineup.keeps(revision)]
        self.history = WaveHistory(self._store, set(stored) - set(self.dropped))
        self.waves, self._follower = lineup.waves(self.history.waves), None
        if self._is_live and isinstance(source, RecordSource):
            fates, events = stored_fates(self.history), Events(source)
            lost = (self._store.read(revision, ["orders"])["orders"] for revision in self.dropped)
            in_doubt = (key for orders in lost for key in orders.select(order_hash()).to_series())
            self._follower = follower = Follower(events, self.history, fates, in_doubt)
            self._open_orders = cache(partial(OpenOrders, source, events, fates))
            self._include(w for w in self.history.waves if follower.has_news(w.starts_at))
        self._measurer = Measurer(gatherer.roads, gatherer.settings)
        # Only what is dispatched is drawn.
        self.tracer = Tracer(gatherer.roads if self._scenario == BASE else None, gatherer.settings)
        self.written: list[Revision] = []
        self.outcome = Outcome(dropped=[revision.wave or "" for revision in self.dropped])

    def holds(self, source: Source, now: datetime) -> bool:
        """Whether one made now would be the same, but for a few seconds on its clock."""
        starts = [r.starts_at for r in self._current.values() if r.starts_at]
        return (
            source is self._gatherer.source
            and self._store.current().revisions == self._current
            and now - self._now < _STALE_AFTER
            and not any(self._now < start <= now for start in (*starts, *self._asked))
        )

    def plan(self, searcher: Searcher, on_wave: Callable[[], None]) -> None:
        carry_over = self._gatherer.settings.carry_over
        reach = max(LONGEST_TRIP, timedelta(carry_over.window_days if carry_over.enabled else 0))
        last_change = None
        for place, wave, is_again in self._in_turn():
            is_asked = wave.starts_at in self._asked
            if not (is_asked or self._is_live):
                # Waiting orders reach the next wave however late it is; the rest fades.
                since = self.waves[place - 1].starts_at - last_change if last_change else None
                if since is None or since > reach:
                    continue
            inputs = self._gatherer.gather(wave, self.history)
            if not self._is_current(inputs) or self._lacked_roads(inputs):
                zones = self._plan(
                    searcher, self.waves[place + 1 :], self._measurer.on_roads(inputs)
                )
                if self._revise(inputs, zones, searcher) and wave.key not in self.outcome.changed:
                    last_change = wave.starts_at
                    self.outcome.changed.append(wave.key)
                    self.outcome.refreshed += [] if is_asked else [wave.key]
            if is_asked and not is_again:
                if inputs.kept:
                    kept = self.history.table(wave, "zone_waves").filter(status="planned")
                    self.outcome.frozen += len({*kept["zone"]} & {*inputs.kept})
                on_wave()

    def outdated(self) -> list[Wave]:
        """The waves that a walk would plan, as far as can be told without planning."""
        gathered = (self._gatherer.gather(wave, self.history) for wave in self._sure_waves)
        return [inputs.wave for inputs in gathered if not self._is_current(inputs)]

    def guesses(self, waves: Sequence[Wave], history: WaveHistory) -> Iterator[list[Problem]]:
        """Each wave's searches, if no route before it keeps a driver out or changes a balance."""
        if self._gatherer.settings.carry_over.enabled:
            return
        for wave in sorted(set(waves) & set(self._sure_waves)):
            inputs, problems = self._gatherer.gather(wave, history), []
            if not self._is_current(inputs):
                zones, by_place = select_wave(self._measurer.on_roads(inputs))
                history = history.with_guess(wave, self._tables(inputs, zones))
                solved = self._solved(wave)
                problems = [p for p in by_place.values() if p.fingerprint not in solved]
            yield problems

    def _in_turn(self) -> Iterator[tuple[int, Wave, bool]]:
        """Each wave, its place, and whether the walk has been there before.

        It goes back to any wave that a later one contradicts, and on from there.
        """
        place, walked = 0, set()
        while place < len(self.waves):
            wave = self.waves[place]
            yield place, wave, wave.starts_at in walked
            walked.add(wave.starts_at)
            place += 1
            if self._follower and (wrong := self._follower.contradicted()):
                # Force replans a wave once.
                self._gatherer = replace(self._gatherer, forced={*self._gatherer.forced} - walked)
                self._include(wrong)
                starts = [other.starts_at for other in self.waves]
                place = min(starts.index(wave.starts_at) + 1, starts.index(min(wrong).starts_at))

    def _include(self, waves: Iterable[Wave]) -> None:
        starts = {wave.starts_at for wave in self.waves}
        self.waves = sorted([*self.waves, *(w for w in waves if w.starts_at not in starts)])
        if self.waves:
            self._gatherer = replace(self._gatherer, open_orders=self._open_orders(self.waves[0]))

    @property
    def _sure_waves(self) -> list[Wave]:
        return [wave for wave in self.waves if self._is_live or wave.starts_at in self._asked]

    def _plan(self, searcher: Searcher, later: list[Wave], inputs: WaveInputs) -> list[Rows]:
        search = partial(self._find_frontiers, searcher, inputs, later)
        zones = self.tracer.traced(plan_wave(inputs, search))
        audit(inputs, zones)
        return zones

    def _is_current(self, inputs: WaveInputs) -> bool:
        start = inputs.wave.starts_at
        if (stored := self.history.revisions.get(start)) is None:
            return False
        if self._follower and self._follower.has_news(start):
            return False
        if not (inputs.zones or inputs.late.orders or inputs.late.drivers):
            return True
        if self._is_live or start in self._asked:
            return stored.inputs == inputs.digest
        return (stored.inputs or "").endswith(inputs.handed_digest)

    def _lacked_roads(self, inputs: WaveInputs) -> bool:
        """Each run tries the server again, but this alone starts none: it may stay down."""
        if not self._gatherer.roads:
            return False
        failed = self.history.table(inputs.wave, "zone_waves").drop_nulls("road_fault")["zone"]
        return any(zone.zone_wave.zone in failed for zone in inputs.zones)

    def _find_frontiers(
        self, searcher: Searcher, inputs: WaveInputs, later: list[Wave], problems: Sequence[Problem]
    ) -> list[Found]:
        wave, solved = inputs.wave, self._solved(inputs.wave)
        unsolved = [problem for problem in problems if problem.fingerprint not in solved]
        searcher.need(unsolved)
        if searcher.is_busy and later:
            # Cores that this wave leaves idle go on to the next ones.
            history = self.history.with_guess(wave, self._tables(inputs, select_wave(inputs)[0]))
            foreseen = 0
            for guess in self.guesses(later[: 2 * searcher.workers], history):
                searcher.foresee(guess)
                if (foreseen := foreseen + len(guess)) >= 2 * searcher.workers:
                    break
        found = []
        for problem in problems:
            if problem.fingerprint in solved:
                zone, method = solved[problem.fingerprint]
                stored = self._store.read(self.history.revisions[wave.starts_at], ["frontiers"])
                found.append(Found.of(method, stored["frontiers"].filter(zone=zone)))
                continue
            frontier, seconds = searcher.result(problem)
            found.append(frontier)
            if seconds is not None:
                self.outcome.search_seconds.setdefault(wave.key, []).append(seconds)
        return found

    def _solved(self, wave: Wave) -> dict[str, tuple[str, str]]:
        """The zone and method of each search in the wave's current revision, by fingerprint."""
        if wave.starts_at not in self.history.revisions:
            return {}
        searches = self.history.table(wave, "searches")
        return {row["fingerprint"]: (row["zone"], row["method"]) for row in searches.to_dicts()}

    def _tables(self, inputs: WaveInputs, zones: list[Rows]) -> Tables:
        was = self._store.read(self.history.revisions[inputs.wave.starts_at]) if inputs.kept else {}
        return with_zones(was, inputs.kept, [inputs.late, *zones])

    def _revise(self, inputs: WaveInputs, zones: list[Rows], searcher: Searcher) -> bool:
        """Write the wave's next revision, unless its rows are as they were."""
        wave, tables, heard = inputs.wave, self._tables(inputs, zones), None
        if self._follower:
            plan = partial(self._plan, searcher, [])
            depot = WaveDepot(wave, self.history, self._gatherer, self._measurer, self.tracer, plan)
            tables, heard = self._follower.amended(tables, depot)
            if any(at < self._now for at in depot.called_at) and wave.key not in self.outcome.past:
                self.outcome.past.append(wave.key)
        old = self.history.revisions.get(wave.starts_at)
        was = self._store.read(old) if old else {}
        is_same = bool(was) and all(tables[name].equals(was[name]) for name in tables)
        if old and old.wave == wave.key and is_same:
            revision = replace(old, inputs=inputs.digest, heard=heard)
        else:
            slot = replace(
                wave_slot(self._scenario, wave.key, wave.starts_at),
                revision=old.revision if old else 0,
                issued_at=self._now if self._is_live else None,
                inputs=inputs.digest,
                heard=heard,
            )
            told = {"route_changes": route_changes(was, tables, self._now)} if self._is_live else {}
            revision = self._store.write(slot, tables | told)
            if self._is_live and wave.starts_at <= self._now:
                self._note_past(wave, zones, was, tables)
        self.history.add(wave, revision)
        self.written.append(revision)
        return old is None or revision.file != old.file

    def _note_past(self, wave: Wave, zones: list[Rows], was: Tables, tables: Tables) -> None:
        if any(zone.allocations for zone in zones) and wave.key not in self.outcome.past:
            self.outcome.past.append(wave.key)
        if not was or wave.starts_at not in self._gatherer.forced:
            return
        is_driven = pl.col("zone").is_in(was["allocations"]["zone"].implode())
        if all(
            rows.filter(is_driven).equals(was[n].filter(is_driven)) for n, rows in tables.items()
        ):
            return
        slots = (wave_slot(f"{REPLACED}{n}", *wave[::-1]) for n in range(1, len(self._current) + 2))
        free = next(slot for slot in slots if slot.slot not in self._current)
        self.written.append(self._store.write(free, was))
        self.outcome.kept_as[wave.key] = free.scenario or ""
