"""This module stops some processes, and every process that they have started.

When it is run as a program with their ids, it stops them once its standard input closes. The input
closes when the parent process ends, even by SIGKILL.
"""

import signal
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from threading import Thread

import psutil

_STOP_SECONDS = 20


class ProcessTree:
    """A process tree tracks some processes and all their descendants."""

    def __init__(self, pids: Iterable[int]) -> None:
        self._known: set[psutil.Process] = set()
        for pid in pids:
            with suppress(psutil.Error):
                self._known.add(psutil.Process(pid))

    def refresh(self) -> set[psutil.Process]:
        """Look for new descendants, and return the processes that are running.

        Call this method often, because an orphan can no longer be traced to its tree.
        """
        for process in list(self._known):
            with suppress(psutil.Error):
                if process.parent() not in self._known:
                    self._known.update(process.children(recursive=True))
        self._known = set(filter(_is_running, self._known))
        return set(self._known)

    def stop(self) -> None:
        """Terminate every process, and kill those that have not ended after a while."""
        for ask in psutil.Process.terminate, psutil.Process.kill:
            for process in self.refresh():
                with suppress(psutil.Error):
                    ask(process)
            deadline = time.monotonic() + _STOP_SECONDS
            while self.refresh() and time.monotonic() < deadline:
                time.sleep(0.1)


def _is_running(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _stop_when_input_closes(tree: ProcessTree) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Windows, Ctrl-C reaches the whole console
    reader = Thread(target=sys.stdin.read, daemon=True)
    reader.start()
    while tree.refresh() and reader.is_alive():
        reader.join(1)
    tree.stop()


if __name__ == "__main__":
    _stop_when_input_closes(ProcessTree(map(int, sys.argv[1:])))
