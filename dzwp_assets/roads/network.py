"""This module gives a run its roads. Nothing is read, built or requested until it is needed."""

import json
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dzwp_assets.roads.cache import Arrays, cached, key_of, prune
from dzwp_assets.roads.engine import Engine
from dzwp_assets.roads.extract import Extract
from dzwp_assets.roads.graph import built_graph, graph_key
from dzwp_assets.roads.legs import Legs, measure, to_legs
from dzwp_assets.roads.router import (
    CannotExcludeError,
    Crossing,
    NoRouteError,
    Progress,
    RoadsUnavailable,
    Router,
    TracedLeg,
)
from dzwp_assets.roads.snapping import snap
from dzwp_assets.roads.streets import read_streets, streets_within
from dzwp_assets.roads.tiles import tiled_route, within_limit
from dzwp_assets.workspace.settings import Profile, RoadSettings
from solver import InputError
from warehouse.maps.streets import Bounds


class _Map(NamedTuple):
    source: str  # the extract or the server
    name: str  # with the profile
    key: str
    open: Callable[[], Router]


class Roads:
    """``Roads`` measures and traces legs on the configured map, through a cache on disk.

    Places are (lat, lng) rows, with the depot first. Threads may share an instance.

    A server that has failed is not asked again, so open new roads for each run.
    """

    def __init__(self, settings: RoadSettings, root: Path, cache: Path, progress: Progress) -> None:
        self.settings = settings
        self._path = settings.extract and (root / settings.extract.expanduser()).absolute()
        self._cache = cache
        self._progress = progress
        self._lock = Lock()
        self._routers: dict[str, Router] = {}
        self._streets: dict[str, Arrays] = {}

    def map_name(self, *profiles: Profile) -> str:
        """Name these profiles' maps. The name has no folder, and only a URL's host and port."""
        by_source = defaultdict(list)
        for profile in profiles or ("car",):
            by_source[self._map(profile).source].append(profile)
        return " and ".join(self._name(source, *own) for source, own in by_source.items())

    def columns(self, profile: Profile) -> dict[str, Any]:
        """Return the map's name and the settings that affect legs, as columns of a zone-wave."""
        return {
            "road_map": self.map_name(profile),
            "time_factor": self.settings.factor(profile),
            "max_snap_metres": self.settings.max_snap_metres,
        }

    def extract_digest(self) -> str | None:
        """Return the SHA-256 digest of the extract, or None if there is no extract."""
        return Extract.at(self._path, self._cache).digest if self._path else None

    def legs(
        self, places: ArrayLike, profile: Profile = "car", speed_kmh: float | None = None
    ) -> Legs:
        """Return the km and the minutes between all these places.

        With ``speed_kmh``, every leg is driven at that speed instead of the roads' own. A bad map
        or depot raises ``InputError``, and a failed server raises ``RoadsUnavailable``.
        """
        rows, map_, most = _as_places(places), self._map(profile), self.settings.max_snap_metres
        by_land = self.settings.avoid_ferries
        try:
            measured = cached(
                self._cache / "legs",
                key_of(map_.key, most, by_land, rows),
                lambda: measure(self._router(map_), rows, most, map_.name, by_land),
            )
        except NoRouteError:
            cause = "it answered NoRoute for places that its table joins"
            raise RoadsUnavailable(f"{map_.name} is unavailable: {cause}") from None
        except CannotExcludeError:
            raise _cannot_avoid_ferries(map_.name) from None
        return to_legs(measured, rows, self.settings.factor(profile), speed_kmh, map_.name)

    def path(self, places: ArrayLike, profile: Profile = "car") -> list[NDArray]:
        """Return each leg's (lat, lng) line. A refused place raises ``InputError``."""
        return [leg.line for leg in self.trace(places, profile)]

    def trace(self, places: ArrayLike, profile: Profile = "car") -> list[TracedLeg]:
        """Return each leg's line, as ``path`` does, with the ferries that it takes."""
        rows, map_, most = _as_places(places), self._map(profile), self.settings.max_snap_metres
        if len(rows) == 1:
            return []
        by_land = self.settings.avoid_ferries
        traced = cached(
            self._cache / "paths",
            key_of(map_.key, most, by_land, rows),
            lambda: _trace(self._router(map_), rows, most, map_.name, by_land),
        )
        lines = np.split(traced["points"], traced["ends"][:-1])
        return [
            TracedLeg(line, tuple(Crossing(*fields) for fields in crossings))
            for line, crossings in zip(lines, json.loads(str(traced["crossings"])), strict=True)
        ]

    def streets(self, bounds: tuple[float, float, float, float]) -> list[NDArray]:
        """Return the (lat, lng) lines of the streets that reach into (south, west, north, east).

        Only an extract has streets, so with a server the list is empty.
        """
        if self._path is None:
            return []
        extract = Extract.at(self._path, self._cache)
        key = key_of(extract.digest)
        with self._lock:
            if key not in self._streets:
                streets = cached(self._cache / "streets", key, lambda: read_streets(extract))
                self._streets = {key: streets}
            return streets_within(self._streets[key], Bounds(*bounds))

    def prune(self) -> None:
        """Delete the old answers and the unused graphs in the cache."""
        prune(self._cache)

    def _name(self, source: str, *profiles: Profile) -> str:
        # The name is stored with each plan, so a change of the setting replans open waves.
        return f"{source} ({' and '.join(profiles)}{', no ferries' * self.settings.avoid_ferries})"

    def _map(self, profile: Profile) -> _Map:
        if self._path is not None:
            extract = Extract.at(self._path, self._cache)
            source = f"{extract.path.name} {extract.digest[:8]}"
            return _Map(
                source,
                self._name(source, profile),
                graph_key(extract, profile),
                lambda: Engine(built_graph(extract, profile, self._cache, self._progress)),
            )
        url = (profile == "bicycle" and self.settings.bicycle_url) or self.settings.url
        if url is None:
            raise InputError("[roads] has neither an extract nor a url")
        # Its HTTP client is slow to load, and most runs have no use for it.
        from dzwp_assets.roads.server import Server, server_name

        return _Map(
            server_name(url),
            self._name(server_name(url), profile),
            key_of(url, profile),
            lambda: Server(url, profile, self.settings),
        )

    def _router(self, map_: _Map) -> Router:
        with self._lock:
            if map_.key not in self._routers:
                self._routers[map_.key] = map_.open()
            return self._routers[map_.key]


def open_roads(
    settings: RoadSettings, root: Path, cache: Path, progress: Progress | None = None
) -> Roads:
    """Return the roads for one run.

    A relative path of an extract starts from ``root``. Graphs and answers are kept in ``cache``.
    """
    return Roads(settings, root, cache, progress or (lambda label, steps: lambda: None))


def _as_places(places: ArrayLike) -> NDArray:
    rows = np.asarray(places, dtype=float)
    if rows.ndim != 2 or rows.shape[1] != 2 or not len(rows):
        raise InputError("places should be (lat, lng) rows, the depot first")
    if len(bad := np.flatnonzero(~(np.abs(rows) <= (90, 180)).all(axis=1))):
        raise InputError(f"place {bad[0]} is not a lat and lng: {rows[bad[0]].tolist()}")
    return rows.round(6)  # OSRM's own precision, so the engine and a server are asked the same


def _cannot_avoid_ferries(map_name: str) -> InputError:
    return InputError(
        f"{map_name}: this server cannot avoid ferries: build it with dzwp's profile "
        "(see docs/roads.md), use an extract, or do without avoid_ferries"
    )


def _trace(
    router: Router, places: NDArray, max_metres: float, map_name: str, by_land: bool
) -> Arrays:
    points, refusals = within_limit(lambda: snap(router, places, max_metres, map_name))
    if refusals:
        raise InputError(f"{map_name}: stop {min(refusals)} is {refusals[min(refusals)]}")
    try:
        legs = within_limit(lambda: tiled_route(router, points, by_land))
    except NoRouteError:
        raise InputError(f"{map_name}: no road joins the stops of this route") from None
    except CannotExcludeError:
        raise _cannot_avoid_ferries(map_name) from None
    return {
        "points": np.vstack([leg.line for leg in legs]),
        "ends": np.cumsum([len(leg.line) for leg in legs]),
        "crossings": np.array(json.dumps([leg.crossings for leg in legs])),
    }
