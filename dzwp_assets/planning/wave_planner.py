"""This module surrounds ``plan_wave`` with roads, cached searches and the audit."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta
from functools import partial

from dzwp_assets.planning.audit import audit
from dzwp_assets.planning.inputs import WaveInputs
from dzwp_assets.planning.plan_wave import plan_wave, select_wave
from dzwp_assets.planning.progress import Progress, Share
from dzwp_assets.planning.road_legs import RoadLegs
from dzwp_assets.planning.road_paths import RoadPaths
from dzwp_assets.planning.search_cache import Searcher, SearchResult, SearchTask
from dzwp_assets.roads.network import Roads
from dzwp_assets.workspace.calendar import Wave
from dzwp_assets.workspace.settings import Settings
from warehouse.sql.rows import ZonePlan
from warehouse.sql.schema import Tables

# Reads the tables `searches` and `frontiers` of a wave's last plan; it returns none if it has none.
LastPlan = Callable[[Wave], Tables]
# A driver who is selected again within this time may still be out, which would change the search.
_MAY_BE_OUT = timedelta(hours=3)


class WavePlanner:
    """The planner plans one wave at a time. It reuses frontiers from the last plan or the cache."""

    def __init__(
        self,
        settings: Settings,
        roads: Roads | None,
        searcher: Searcher,
        last_plan: LastPlan,
        with_paths: bool = True,
    ) -> None:
        self._settings, self._searcher, self._last_plan = settings, searcher, last_plan
        self.road_legs = RoadLegs(roads, settings)
        self.road_paths = RoadPaths(roads if with_paths else None, settings)
        self.search_seconds: dict[str, list[float]] = defaultdict(list)  # by the wave's key
        self._guessed: dict[str, SearchTask] = {}
        self._last_selected: dict[str, datetime] = {}

    def plan(self, inputs: WaveInputs) -> list[ZonePlan]:
        """Return each zone's plan. Raise ``AuditError`` if one does not pass the audit."""
        find_frontiers = partial(self._find_frontiers, inputs.wave)
        zones = self.road_paths.traced(plan_wave(self.road_legs.on_roads(inputs), find_frontiers))
        audit(inputs, zones)
        return zones

    def guess(self, inputs: WaveInputs, is_independent: bool = False) -> list[ZonePlan]:
        """Select a wave's drivers before the waves ahead of it are planned, and note its searches.

        Call it for waves in order, and then call ``fill_cache``. ``is_independent`` says that no
        earlier route can keep a driver out.
        """
        start, solved = inputs.wave.starts_at, self._solved(inputs.wave)
        zones, tasks = select_wave(self.road_legs.on_roads(inputs))
        for task in tasks.values():
            before = (self._last_selected.get(driver_id) for driver_id in task.start)
            is_safe = is_independent or not any(at and start - at < _MAY_BE_OUT for at in before)
            if is_safe and task.fingerprint not in solved:
                self._guessed[task.fingerprint] = task
        self._last_selected |= {id_: start for task in tasks.values() for id_ in task.start}
        return zones

    def fill_cache(self, share: Share, progress: Progress) -> None:
        """Do the searches that were guessed, on a cluster's workers or else on all cores."""
        tasks, self._guessed = list(self._guessed.values()), {}
        if self._settings.cluster.enabled:
            self._searcher.share(tasks, share)
        self._searcher.fill(tasks, progress)

    def _find_frontiers(self, wave: Wave, tasks: Sequence[SearchTask]) -> list[SearchResult]:
        solved = self._solved(wave) if tasks else {}
        unsolved = [task for task in tasks if task.fingerprint not in solved]
        solved |= self._searcher.results(unsolved)
        self._note_seconds(wave, unsolved)
        return [solved[task.fingerprint] for task in tasks]

    def _note_seconds(self, wave: Wave, tasks: Iterable[SearchTask]) -> None:
        for task in tasks:
            if (seconds := self._searcher.seconds.pop(task.fingerprint, None)) is not None:
                self.search_seconds[wave.key].append(seconds)

    def _solved(self, wave: Wave) -> dict[str, SearchResult]:
        if not (tables := self._last_plan(wave)):
            return {}
        return {
            fingerprint: SearchResult.of(method, tables["frontiers"].filter(zone=zone))
            for zone, method, fingerprint in tables["searches"][
                "zone", "method", "fingerprint"
            ].rows()
        }
