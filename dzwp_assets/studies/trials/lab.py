"""Running a study's trials on all cores, and keeping each, so that none is ever run twice."""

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
    """What a trial works on."""

    @property
    def instance(self) -> solver.Instance: ...

    @property
    def orders(self) -> int: ...


class Trial(Protocol):
    """One unit of work. It can be hashed and pickled, and its ``repr`` shows all its inputs."""

    @property
    def case(self) -> Subject: ...

    def run(self, stop: threading.Event) -> Bundle:
        """Do the work. Once ``stop`` is set, return or raise soon: the result is not used."""


T = TypeVar("T", bound=Trial)


class Lab:
    """One run of a study. All studies keep their trials in one folder, and so share them."""

    def __init__(
        self, workspace: Workspace, quick: bool, progress: Progress, share: Share = alone
    ) -> None:
        self.search = workspace.settings.search
        self._quick, self._share = quick, share
        self._progress = progress
        self._workspace = workspace

    def run(self, label: str, trials: Iterable[T]) -> dict[T, Bundle]:
        """Each trial's result, in the order given."""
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
        """The rows as a warehouse table, with those terms of this run that it has columns for."""
        terms = {
            "quick": self._quick,
            "seed": self.search.seed,
            "effort": self.search.effort,
            "solver_version": solver.VERSION,
        }
        return pl.DataFrame([{**terms, **row} for row in rows], schema=table_schemas()[name])

    def _path(self, trial: Trial) -> Path:
        mark = fingerprint(repr(trial), trial.case.instance.to_dict(), solver.VERSION)
        return self._workspace.root / "cache" / "trials" / f"{mark}.parquet"


def on_designs(
    tables: Callable[[Lab, list[Case]], Tables], full: Design, small: Design
) -> Callable[[Workspace, bool, Progress, Share], Tables]:
    """A study's ``run``: its tables for the full design or, when quick, for the small one."""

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
    """What a worker of the cluster does with a trial."""
    if not path.exists():
        _run_and_keep(trial, path, threading.Event())
