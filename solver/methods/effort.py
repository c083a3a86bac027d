"""This module limits a search to a number of iterations, or to a number of seconds."""

import math
import threading
import time
from collections.abc import Iterator
from typing import NamedTuple

from solver.kernels.structs import Archive
from solver.model.frontier import Snapshot

# Kernels return to Python this often, which is when the clock and Ctrl-C are heeded.
_LONGEST_BATCH = 2_500
_FIRST_BATCH = 50
_SNAPSHOTS = 50


class Batch(NamedTuple):
    """A batch is one call of a kernel, which takes a run from the share ``begin`` to ``end``."""

    iterations: int
    begin: float
    end: float


class Effort:
    """This class divides a search's iterations or seconds among its runs.

    It can also record how the frontier grew. A thread cannot be sent Ctrl-C, so setting ``stop``
    ends the search instead.
    """

    def __init__(
        self,
        iterations: int,
        seconds: float | None,
        record_history: bool,
        stop: threading.Event | None = None,
    ) -> None:
        self.iterations = iterations  # by the clock, as many as one core will make at its pace
        self.history: list[Snapshot] = []
        self._seconds = seconds
        self._record_history = record_history
        self._stop, self._abandoned = stop, False
        self._started = time.perf_counter()
        self._taken = 0
        self._timed, self._timed_seconds = 0, 0.0

    @property
    def spent(self) -> float:
        """Return the share of the effort that is spent."""
        if self._is_stopped():
            return 1.0
        if self._seconds is None:
            return self._taken / self.iterations
        return self._elapsed() / self._seconds

    def take(self, share: float, cores: int = 1) -> Iterator[Batch]:
        """Reserve a share of the effort for one run, and return that run's batches.

        ``cores`` is the number of runs that are made at the same time.
        """
        if self._seconds is not None:
            return self._by_clock(share * cores * self._seconds, self._seconds)
        count = max(min(round(share * self.iterations), self.iterations - self._taken), 1)
        self._taken += count
        return self._by_count(count)

    def charge(self, iterations: int) -> None:
        """Count other work as so many iterations."""
        self._taken += iterations

    def abandon(self) -> None:
        """End all runs after their present batch."""
        self._abandoned = True

    def record(self, archive: Archive, always: bool = False) -> None:
        """Add the archive's frontier to the history, if one is kept and a snapshot is due."""
        if self._record_history and (always or self.spent * _SNAPSHOTS >= len(self.history)):
            size = archive.size[0]
            costs, inequities = archive.costs[:size].tolist(), archive.inequities[:size].tolist()
            points = tuple(zip(costs, inequities, strict=True))
            self.history.append(Snapshot(self._elapsed(), points))

    def _by_count(self, count: int) -> Iterator[Batch]:
        for done in range(0, count, _LONGEST_BATCH):
            if self._is_stopped():
                return
            size = min(count - done, _LONGEST_BATCH)
            yield Batch(size, done / count, (done + size) / count)

    def _by_clock(self, seconds: float, deadline: float) -> Iterator[Batch]:
        began = now = self._elapsed()
        seconds, end = min(seconds, deadline - began), 0.0
        while end < 1 and now - began < seconds and not self._is_stopped():
            begin, pace = (now - began) / seconds, self.iterations / deadline
            left = math.ceil((1 - begin) * seconds * pace)
            size = min(left, _LONGEST_BATCH, 4 * self._timed + _FIRST_BATCH)
            # Until the pace is known, a run is not taken to be over.
            end = 1 - (1 - begin) * (1 - size / left) if self._timed else begin
            yield Batch(size, begin, end)
            before, now = now, self._elapsed()
            self._timed += size
            self._timed_seconds += now - before
            self.iterations = max(1, round(deadline * self._timed / (self._timed_seconds or 1e-6)))

    def _is_stopped(self) -> bool:
        return self._abandoned or (self._stop is not None and self._stop.is_set())

    def _elapsed(self) -> float:
        return time.perf_counter() - self._started
