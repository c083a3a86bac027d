"""How long a search runs: a count of iterations, which repeats exactly, or seconds."""

import math
import threading
import time
from collections.abc import Iterator
from typing import NamedTuple

from solver.kernels.structs import Archive
from solver.model.frontier import Snapshot

# Kernels return to Python this often, which is when the clock and Ctrl-C are heeded.
_LONGEST_STRIDE = 2_500
_FIRST_STRIDE = 50
_SNAPSHOTS = 50


class Stride(NamedTuple):
    """So many iterations, which take a run from the share ``begin`` to the share ``end``."""

    iterations: int
    begin: float
    end: float


class Effort:
    """Hands out a search's effort, and records its history if asked.

    Once ``stop`` is set, all of it counts as spent: a thread cannot be sent Ctrl-C.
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
        if self._is_stopped():
            return 1.0
        if self._seconds is None:
            return self._taken / self.iterations
        return self._elapsed() / self._seconds

    def take(self, share: float, cores: int = 1) -> Iterator[Stride]:
        """Set a share aside for one run, of which ``cores`` are made at once."""
        if self._seconds is not None:
            return self._by_clock(share * cores * self._seconds, self._seconds)
        count = max(min(round(share * self.iterations), self.iterations - self._taken), 1)
        self._taken += count
        return self._by_count(count)

    def charge(self, iterations: int) -> None:
        """Count other work, as so many iterations."""
        self._taken += iterations

    def abandon(self) -> None:
        self._abandoned = True

    def record(self, archive: Archive, always: bool = False) -> None:
        if self._record_history and (always or self.spent * _SNAPSHOTS >= len(self.history)):
            size = archive.size[0]
            costs, inequities = archive.costs[:size].tolist(), archive.inequities[:size].tolist()
            points = tuple(zip(costs, inequities, strict=True))
            self.history.append(Snapshot(self._elapsed(), points))

    def _by_count(self, count: int) -> Iterator[Stride]:
        for done in range(0, count, _LONGEST_STRIDE):
            if self._is_stopped():
                return
            stride = min(count - done, _LONGEST_STRIDE)
            yield Stride(stride, done / count, (done + stride) / count)

    def _by_clock(self, seconds: float, deadline: float) -> Iterator[Stride]:
        began = now = self._elapsed()
        seconds, end = min(seconds, deadline - began), 0.0
        while end < 1 and now - began < seconds and not self._is_stopped():
            begin, pace = (now - began) / seconds, self.iterations / deadline
            left = math.ceil((1 - begin) * seconds * pace)
            stride = min(left, _LONGEST_STRIDE, 4 * self._timed + _FIRST_STRIDE)
            # Until the pace is known, a run is not taken to be over.
            end = 1 - (1 - begin) * (1 - stride / left) if self._timed else begin
            yield Stride(stride, begin, end)
            before, now = now, self._elapsed()
            self._timed += stride
            self._timed_seconds += now - before
            self.iterations = max(1, round(deadline * self._timed / (self._timed_seconds or 1e-6)))

    def _is_stopped(self) -> bool:
        return self._abandoned or (self._stop is not None and self._stop.is_set())

    def _elapsed(self) -> float:
        return time.perf_counter() - self._started
