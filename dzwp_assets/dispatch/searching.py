"""Finding frontiers on all cores, through the search cache. The cache may be deleted."""

import threading
import time
from collections.abc import Sequence
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self
from uuid import uuid4

import polars as pl

import solver
from dzwp_assets.dispatch.cores import usable_cores
from dzwp_assets.dispatch.legs import to_fingerprint
from dzwp_assets.dispatch.rows import ZoneWave
from solver.solving import load_kernels
from warehouse.errors import DamagedError
from warehouse.schema import wave_table
from warehouse.store.bundles import Bundle, encode, read_bundle
from warehouse.store.files import naming
from warehouse.store.fingerprints import fingerprint

_TERMS = ("measure", "method", "seed", "effort")
_COLUMNS = ("cost", "inequity", "routes")
_KEPT_DAYS = 14


class Problem(NamedTuple):
    zone: str
    instance: solver.Instance
    start: dict[str, list[str]]
    terms: dict[str, Any]
    fingerprint: str  # of all that the search reads

    @classmethod
    def of(cls, row: ZoneWave, instance: solver.Instance, start: dict[str, list[str]]) -> Self:
        terms = {name: getattr(row, name) for name in _TERMS}
        mark = fingerprint(to_fingerprint(instance), start, [*terms.values(), row.solver_version])
        return cls(row.zone, instance, start, terms, mark)


class Found(NamedTuple):
    method: str
    plans: list[tuple[float, float, list[dict[str, Any]]]]  # cost, inequity and routes

    @classmethod
    def of(cls, method: str, frontier: pl.DataFrame) -> Self:
        return cls(method, frontier.select(_COLUMNS).rows())


class SearchCache(NamedTuple):
    folder: Path

    def get(self, problem: Problem) -> Found | None:
        with suppress(DamagedError):
            if bundle := read_bundle(self._path(problem)):
                return Found.of(bundle.notes["method"], bundle.tables["plans"])
        return None

    def has(self, problem: Problem) -> bool:
        return self._path(problem).exists()

    def search(
        self, problem: Problem, stop: threading.Event | None = None, workers: int | Executor = 1
    ) -> tuple[Found, float]:
        """Solve it and keep what is found. Gives the seconds that the search took, too."""
        load_kernels(problem.instance, problem.terms["method"])
        began = time.perf_counter()
        try:
            found = solver.solve(
                problem.instance,
                **problem.terms,
                starts=[problem.start],
                stop=stop,
                workers=workers,
            )
        except solver.InputError as error:
            raise solver.InputError(f"zone {problem.zone}: {error}") from None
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
        self.folder.mkdir(parents=True, exist_ok=True)
        scratch = self.folder / f"{uuid4().hex}.part"
        with naming(scratch):
            scratch.write_bytes(encode(Bundle(tables, {"method": found.method})))
        scratch.replace(self._path(problem))
        return Found(found.method, plans), seconds

    def fill(self, problem: Problem) -> tuple[str, float] | None:
        """What a worker of the cluster does. It may be asked twice."""
        return None if self.has(problem) else (problem.fingerprint, self.search(problem)[1])

    def prune(self) -> None:
        """A wave's revision has its frontiers too, so an old search is rarely asked for."""
        for path in self.folder.glob("*"):
            with suppress(FileNotFoundError):
                if time.time() - path.stat().st_mtime > _KEPT_DAYS * 86_400:
                    path.unlink()

    def _path(self, problem: Problem) -> Path:
        return self.folder / f"{problem.fingerprint}.parquet"


class Searcher:
    """A pool of threads that solve. Leaving its ``with`` block ends any search still running."""

    def __init__(self, cache: SearchCache, workers: int | None) -> None:
        self.cache, self.workers = cache, workers or usable_cores()
        self._pool = ThreadPoolExecutor(self.workers, "search")
        # Searches hand their runs to these, so a core that has no zone left joins another's.
        self._cores = ThreadPoolExecutor(self.workers, "core")
        self._asked: dict[str, tuple[Future[tuple[Found, float]], threading.Event]] = {}
        self.done_elsewhere: dict[str, float] = {}  # seconds, by fingerprint

    @property
    def is_busy(self) -> bool:
        return bool(self._asked)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._keep_only(set())
        self._pool.shutdown()
        self._cores.shutdown()

    def need(self, problems: Sequence[Problem]) -> None:
        """Begin on these. If they were not foreseen, what was guessed beyond them is given up."""
        new = [problem for problem in problems if not self.cache.has(problem)]
        if any(problem.fingerprint not in self._asked for problem in new):
            self._keep_only({problem.fingerprint for problem in problems})
        self.foresee(new)

    def foresee(self, problems: Sequence[Problem]) -> None:
        # Largest first, so that no core is left with a long search at the end.
        for problem in sorted(problems, key=lambda problem: -len(problem.instance.orders)):
            if problem.fingerprint not in self._asked and not self.cache.has(problem):
                stop = threading.Event()
                search = self._pool.submit(self.cache.search, problem, stop, self._cores)
                self._asked[problem.fingerprint] = search, stop

    def result(self, problem: Problem) -> tuple[Found, float | None]:
        """Waits for it. There are no seconds if it was in the cache."""
        if problem.fingerprint in self._asked:
            found = self._asked[problem.fingerprint][0].result()
            del self._asked[problem.fingerprint]
            return found
        if cached := self.cache.get(problem):
            return cached, self.done_elsewhere.pop(problem.fingerprint, None)
        return self.cache.search(problem, None, self._cores)

    def _keep_only(self, wanted: set[str]) -> None:
        for mark in self._asked.keys() - wanted:
            search, stop = self._asked.pop(mark)
            search.cancel()
            stop.set()
