"""This module searches for frontiers on all cores, and caches them. The cache may be deleted."""

import os
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self
from uuid import uuid4

import polars as pl

import solver
from dzwp_assets.planning.progress import Progress, Share
from dzwp_assets.planning.zone_legs import to_fingerprint
from solver.scoring import Routes
from solver.solving import load_kernels
from warehouse.errors import DamagedError
from warehouse.sql.rows import ZoneWave
from warehouse.sql.schema import wave_table
from warehouse.store.bundles import Bundle, encode, read_bundle
from warehouse.store.files import make_folder, naming
from warehouse.versions import fingerprint

_OPTIONS = ("measure", "method", "seed", "effort")
_COLUMNS = ("cost", "inequity", "routes")
_KEPT_DAYS = 14


class SearchTask(NamedTuple):
    """A search task holds all the inputs of one zone-wave's search."""

    zone: str
    instance: solver.Instance
    start: dict[str, list[str]]
    options: dict[str, Any]
    # The fingerprint covers the instance, the start and the options. A stored frontier with the
    # same fingerprint is reused.
    fingerprint: str
    near: Routes | None = None  # the last plan, which the new ones should resemble

    @classmethod
    def of(
        cls,
        row: ZoneWave,
        instance: solver.Instance,
        start: dict[str, list[str]],
        near: Routes | None = None,
    ) -> Self:
        """Make a zone-wave's task, with the fingerprint of its instance, start and options."""
        options = {name: getattr(row, name) for name in _OPTIONS}
        mark = fingerprint(to_fingerprint(instance), start, [*options.values(), row.solver_version])
        return cls(row.zone, instance, start, options, mark, near)


class SearchResult(NamedTuple):
    """A search result is the frontier that a search found, with the name of its method."""

    method: str
    plans: list[tuple[float, float, list[dict[str, Any]]]]  # cost, inequity and routes

    @classmethod
    def of(cls, method: str, frontier: pl.DataFrame) -> Self:
        """Make a result from a frontier's stored rows."""
        return cls(method, frontier.select(_COLUMNS).rows())


class SearchCache(NamedTuple):
    """The search cache is a folder of results, each named by a hash of its search's inputs."""

    folder: Path

    def get(self, task: SearchTask) -> SearchResult | None:
        """Return a task's cached result, or None if it is absent or damaged."""
        with suppress(DamagedError):
            if bundle := read_bundle(self._path(task)):
                return SearchResult.of(bundle.notes["method"], bundle.tables["plans"])
        return None

    def has(self, task: SearchTask) -> bool:
        """Return whether the cache has a file for a task, without reading the file."""
        return self._path(task).exists()

    def search(
        self, task: SearchTask, stop: threading.Event | None = None, workers: int | Executor = 1
    ) -> tuple[SearchResult, float]:
        """Search, and keep the result. Return it with the seconds that the search took."""
        load_kernels(task.instance, task.options["method"], task.options["measure"])
        began = time.perf_counter()
        try:
            found = solver.solve(
                task.instance,
                **task.options,
                starts=[task.start],
                near=task.near,
                stop=stop,
                workers=workers,
            )
        except solver.InputError as error:
            raise solver.InputError(f"zone {task.zone}: {error}") from None
        if stop and stop.is_set():
            raise CancelledError
        seconds = time.perf_counter() - began
        plans = [
            (p.cost, p.inequity, [{"driver_id": d, "order_ids": [*o]} for d, o in p.routes.items()])
            for p in found.plans
        ]
        rows = (dict(zip(_COLUMNS, plan, strict=True)) for plan in plans)
        tables = {"plans": wave_table("frontiers", rows).select(_COLUMNS)}
        # Any number of threads and machines may write at once, so each has its own scratch file.
        make_folder(self.folder)
        scratch = self.folder / f"{uuid4().hex}.part"
        with naming(scratch):
            scratch.write_bytes(encode(Bundle(tables, {"method": found.method})))
        scratch.replace(self._path(task))
        return SearchResult(found.method, plans), seconds

    def fill(self, task: SearchTask) -> tuple[str, float] | None:
        """Search unless the cache has the result, as a worker of the cluster does."""
        return None if self.has(task) else (task.fingerprint, self.search(task)[1])

    def prune(self) -> None:
        """Delete old results.

        They are rarely needed, as a wave's plan also stores its frontiers.
        """
        for path in self.folder.glob("*"):
            with suppress(FileNotFoundError):
                if time.time() - path.stat().st_mtime > _KEPT_DAYS * 86_400:
                    path.unlink()

    def _path(self, task: SearchTask) -> Path:
        name = fingerprint(task.fingerprint, task.near) if task.near else task.fingerprint
        return self.folder / f"{name}.parquet"


class Searcher:
    """A searcher runs searches on a pool of threads. Leaving its ``with`` block stops them."""

    def __init__(self, cache: SearchCache, workers: int | None) -> None:
        self.cache, self._stop = cache, threading.Event()
        self._pool = ThreadPoolExecutor(workers or usable_cores(), "search")
        # Searches hand their runs to these, so a core that has no zone left joins another's.
        self._cores = ThreadPoolExecutor(workers or usable_cores(), "core")
        self.seconds: dict[str, float] = {}  # how long each search took, by fingerprint

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._pool.shutdown(cancel_futures=True)
        self._cores.shutdown()

    def results(self, tasks: Sequence[SearchTask]) -> dict[str, SearchResult]:
        """Return each task's result, by fingerprint, from the cache or from a new search."""
        cached = {task.fingerprint: found for task in tasks if (found := self.cache.get(task))}
        return cached | dict(self._search([t for t in tasks if t.fingerprint not in cached]))

    def fill(self, tasks: Sequence[SearchTask], progress: Progress) -> None:
        """Search for the tasks that the cache lacks, and store their results in the cache."""
        if missing := [task for task in tasks if not self.cache.has(task)]:
            advance = progress("Searching", len(missing))
            for _ in self._search(missing):
                advance()

    def share(self, tasks: Sequence[SearchTask], share: Share) -> None:
        """Have a cluster's workers search for the tasks that the cache lacks."""
        work = [partial(self.cache.fill, task) for task in tasks if not self.cache.has(task)]
        self.seconds |= dict(filter(None, share(work)))

    def _search(self, tasks: Sequence[SearchTask]) -> Iterator[tuple[str, SearchResult]]:
        # The largest come first, so that no core is left with a long search at the end.
        searches = deque(
            (task.fingerprint, self._pool.submit(self.cache.search, task, self._stop, self._cores))
            for task in sorted(tasks, key=lambda task: -len(task.instance.orders))
        )
        while searches:
            mark, search = searches.popleft()
            found, self.seconds[mark] = search.result()
            yield mark, found


def usable_cores() -> int:
    """Return how many searches can run at once."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
