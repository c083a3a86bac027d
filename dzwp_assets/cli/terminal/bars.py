"""This module shows progress on stderr: bars on a terminal, and an occasional line in a log."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as rich
from rich.console import Console

from dzwp_assets.planning.progress import Advance, Progress

_LINES_PER_TASK = 10


@contextmanager
def progress_bars(first_label: str) -> Iterator[Progress]:
    """Show a first bar, and yield a function that adds a bar for each later task."""
    console = Console(stderr=True)
    columns = (
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.MofNCompleteColumn(),
        rich.TimeElapsedColumn(),
    )
    with rich.Progress(*columns, console=console, refresh_per_second=4) as bars:
        opening = bars.add_task(first_label, total=None)

        def track(label: str, steps: int) -> Advance:
            bars.update(opening, total=1, completed=1)
            task_id = bars.add_task(label, total=steps)
            task = next(task for task in bars.tasks if task.id == task_id)

            def advance() -> None:
                bars.advance(task_id)
                done, stride = int(task.completed), max(1, steps // _LINES_PER_TASK)
                is_slow = (task.elapsed or 0) > 5
                if not console.is_terminal and is_slow and done < steps and done % stride == 0:
                    console.print(f"{label}: {done} of {steps}", markup=False, highlight=False)

            return advance

        # It imports numba, which is slow, so the first bar is shown before it.
        from dzwp_assets.cli.terminal.compiling import showing_compilation

        with showing_compilation(bars):
            yield track
