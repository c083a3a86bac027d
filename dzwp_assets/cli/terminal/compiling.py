"""This module shows that the solver is being compiled, which takes a while after an install."""

from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event
from rich.progress import Progress, TaskID

_LABEL = "Compiling the solver"
_NOTICE = f"{_LABEL}. This can take a minute, and later runs reuse the result."


@contextmanager
def showing_compilation(bars: Progress) -> Iterator[None]:
    """Show a bar while any kernel compiles. Loading one from numba's cache shows nothing."""
    with event.install_listener("numba:compile", _Listener(bars)):
        yield


class _Listener(event.Listener):
    """This listener shows one bar for as long as numba is compiling.

    Compilations nest, so it counts their depth. Numba's lock lets only one thread compile at a
    time.
    """

    def __init__(self, bars: Progress) -> None:
        self._bars, self._depth = bars, 0
        self._task: TaskID | None = None

    def on_start(self, _: event.Event) -> None:
        self._depth += 1
        if self._task is None:
            self._bars.console.print(_NOTICE, highlight=False)
            self._task = self._bars.add_task(_LABEL, total=None)
        elif self._depth == 1:
            self._bars.update(self._task, visible=True)

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0 and self._task is not None:
            self._bars.update(self._task, visible=False)
