"""How long a search runs: a count of iterations, which repeats exactly, or seconds."""

import threading
import time

from solver.kernels.structs import Archive
from solver.model.frontier import Snapshot

# Kernels return to Python this often, which is when the clock and Ctrl-C are heeded.
_LONGEST_STRIDE = 2_500
_FIRST_STRIDE = 50
_SNAPSHOTS = 50


class Effort:
    """Tracks the share of a search that is spent, and records its history if asked.

    Once ``stop`` is set, all of it counts as spent: a thread cannot be sent Ctrl-C.
    """

    def __init__(
        self,
        iterations: int,
        seconds: float | None,
        record_history: bool,
        stop: threading.Event | None = None,
    ) -> None:
        self.iterations = iterations
        self.history: list[Snapshot] = []
        self._seconds = seconds
        self._record_history = record_history
        self._stop = stop
        self._started = time.perf_counter()
        self._done = 0
        self._first_stride_at = 0.0

    @property
    def spent(self) -> float:
        if self._stop is not None and self._stop.is_set():
            return 1.0
        if self._seconds is None:
            return self._done / self.iterations
        return self._elapsed() / self._seconds

    def stride(self, until: float) -> int:
        """How many iterations to run next, on the way to having spent the share ``until``."""
        if self._seconds is not None and not self._done:
            self._first_stride_at = self._elapsed()
            return _FIRST_STRIDE
        left = round((until - self.spent) * self.iterations)
        return max(1, min(left, _LONGEST_STRIDE, 4 * self._done + _FIRST_STRIDE))

    def charge(self, iterations: int, archive: Archive) -> None:
        self._done += iterations
        if self._seconds is not None:
            pace = self._done / (self._elapsed() - self._first_stride_at)
            self.iterations = max(1, round(pace * self._seconds))
        if self._record_history and self.spent * _SNAPSHOTS >= len(self.history):
            self.record(archive)

    def record(self, archive: Archive) -> None:
        if self._record_history:
            size = archive.size[0]
            costs, inequities = archive.costs[:size].tolist(), archive.inequities[:size].tolist()
            points = tuple(zip(costs, inequities, strict=True))
            self.history.append(Snapshot(self._elapsed(), points))

    def _elapsed(self) -> float:
        return time.perf_counter() - self._started
