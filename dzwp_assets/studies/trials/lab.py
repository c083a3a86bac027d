"""This module runs a study's trials on all cores, and caches them so that none runs twice."""

import threading
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Protocol, TypeVar

import polars as pl
from filelock import FileLock

import solver
from dzwp_assets.planning.progress import Progress, Share, alone
from dzwp_assets.planning.search_cache import usable_cores
from dzwp_assets.studies.trials.cases import Case, Design
from dzwp_assets.workspace import Workspace
from warehouse.errors import DamagedError
from warehouse.sql.schema import Tables, table_schemas
from warehouse.store.bundles import Bundle, read_bundle, write_bundle
from warehouse.versions import fingerprint


class Subject(Protocol):
    """A subject is the case that a trial works on."""

    @property
    def instance(self) -> solver.Instance:
        """Return the instance, which is part of the trial's cache key."""

    @property
    def orders(self) -> int:
        """Return the number of orders, so that the largest trials can start first."""


class Trial(Protocol):
    """A trial is one unit of a study's work.

    It must be hashable and picklable, and its ``repr`` must show all its inputs.
    """

    @property
    def case(self) -> Subject:
        """Return the case that the trial works on."""

    def run(self, stop: threading.Event) -> Bundle:
        """Do the work. Once ``stop`` is set, return or raise soon: the result is not used."""


T = TypeVar("T", bound=Trial)


class Lab:
    """A lab runs the trials of one study. All studies share one cache of trials."""

    def __init__(
        self, workspace: Workspace, quick: bool, progress: Progress, share: Share = alone
    ) -> None:
        self.search = workspace.settings.search
        self._quick, self._share = quick, share
        self._progress = progress
        self._workspace = workspace

    def run(self, label: str, trials: Iterable[T]) -> dict[T, Bundle]:
        """Run the trials that are not cached, and return all results in the order given."""
        paths = {trial: self._path(trial) for trial in trials}
        # Largest first, so that no core is left with a long trial at the end.
        queue = sorted(paths, key=lambda trial: -trial.case.orders)
        tasks = [partial(_run_alone, t, paths[t]) for t in queue if not paths[t].exists()]
        self._share(tasks)
        advance = self._progress(label, len(paths))
        results = {}
        for trial, path in paths.items():
            with suppress(DamagedError):
                if kept := read_bundle(path):
                    results[trial] = kept
                    advance()
        pending = [trial for trial in queue if trial not in results]
        stop = threading.Event()
        pool = ThreadPoolExecutor(self.search.workers or usable_cores(), "trial")
        try:
            running = {pool.submit(_run_and_keep, t, paths[t], stop): t for t in pending}
            for finished in as_completed(running):
                results[running[finished]] = finished.result()
                advance()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
        return {trial: results[trial] for trial in paths}

    def table(self, name: str, rows: Iterable[Mapping[str, Any]]) -> pl.DataFrame:
        """Return the rows as the table ``name``, with the run's seed, effort and the like added."""
        run_columns = {
            "quick": self._quick,
            "seed": self.search.seed,
            "effort": self.search.effort,
            "solver_version": solver.VERSION,
        }
        return pl.DataFrame([{**run_columns, **row} for row in rows], schema=table_schemas()[name])

    def _path(self, trial: Trial) -> Path:
        mark = fingerprint(repr(trial), trial.case.instance.to_dict(), solver.VERSION)
        return self._workspace.root / "cache" / "trials" / f"{mark}.parquet"


def on_designs(
    tables: Callable[[Lab, list[Case]], Tables], full: Design, small: Design
) -> Callable[[Workspace, bool, Progress, Share], Tables]:
    """Return a study's ``run``, which calls ``tables`` on the full design or the quick one."""

    def run(workspace: Workspace, quick: bool, progress: Progress, share: Share) -> Tables:
        lab = Lab(workspace, quick, progress, share)
        return tables(lab, (small if quick else full).cases(lab.search.seed))

    return run


def _run_and_keep(trial: Trial, path: Path, stop: threading.Event) -> Bundle:
    result = trial.run(stop)
    if stop.is_set():
        raise CancelledError
    with FileLock(path.with_name("writing.lock")):
        write_bundle(path, result)
    return result


def _run_alone(trial: Trial, path: Path) -> None:
    """Run and cache a trial on a worker of the cluster, unless it is cached already."""
    if not path.exists():
        _run_and_keep(trial, path, threading.Event())
