"""Having the workers do a run's searches ahead of it.

Workers store what they find where the run itself would. The run then goes on as it does on one
machine: it finds that work done, and does whatever is not.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

from dzwp_assets.planning.progress import Progress
from dzwp_assets.workspace import Workspace

Result = TypeVar("Result")


def share(
    workspace: Workspace, progress: Progress, tasks: Sequence[Callable[[], Result]]
) -> list[Result]:
    """The results, in any order, of the tasks that workers finished. None do without a cluster.

    A task can be pickled, uses one core, is safe to do twice, and returns what JSON can hold.
    """
    if not workspace.settings.cluster.enabled or len(tasks) < 2:
        return []
    from dzwp_assets.defs.cluster.launch import run_on_workers

    return run_on_workers(workspace, tasks, progress("On the workers", len(tasks)))
