"""This module lets annealing runs overlap, with the same plans on any number of cores.

Runs take turns among a fixed number of lanes. A lane's plans are merged into the search's archive
only when that lane is needed again, even if its run ended earlier. So what each run starts from
does not depend on how fast the other runs were.
"""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Self

from solver.kernels.archive import merge
from solver.methods.search import Search
from solver.methods.search_state import SearchState


class Lanes:
    """Lanes are the search states in which annealing runs take turns.

    Leaving the ``with`` block waits for the runs, or ends them after an error.
    """

    def __init__(self, search: Search, count: int) -> None:
        self._search, self._stack = search, ExitStack()
        search.effort.record(search.archive)
        seeds = search.rng.integers(1 << 62, size=count).tolist()
        self._free = deque(SearchState(search.problem, seed, search.tuning) for seed in seeds)
        self._busy: deque[tuple[SearchState, Future[None] | None]] = deque()
        self.cores = 1
        self._pool: Executor | None = None
        if isinstance(search.workers, Executor):
            self._pool = search.workers
        elif search.workers > 1:
            self.cores = min(search.workers, count)
            self._pool = self._stack.enter_context(ThreadPoolExecutor(self.cores, "lane"))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type | None, *_: object) -> None:
        with self._stack:
            try:
                if error is None:
                    self.wait()
            finally:
                if self._busy:
                    self._search.effort.abandon()

    def next_free(self) -> SearchState:
        """Return the lane whose turn it is, after adding the search's plans to its archive."""
        if not self._free:
            self._merge_oldest()
        merge(self._free[0].archive, self._search.archive)
        return self._free[0]

    def start(self, run: Callable[[], None]) -> None:
        """Begin a run in the lane that ``next_free`` gave."""
        lane = self._free.popleft()
        self._busy.append((lane, self._pool.submit(run) if self._pool else None))
        if not self._pool:
            run()

    def wait(self) -> None:
        """Wait for all runs, and merge their plans into the search's archive."""
        while self._busy:
            self._merge_oldest()

    def _merge_oldest(self) -> None:
        lane, running = self._busy[0]
        if running:
            running.result()
        self._busy.popleft()
        self._free.append(lane)
        merge(self._search.archive, lane.archive)
        self._search.effort.record(self._search.archive)
