"""Having the workers do a run's searches ahead of it.

Workers store what they find where the run itself would. The run then goes on as it does on one
machine: it finds that work done, and does whatever is not.
"""

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TypeVar

from dzwp_assets.dispatch.progress import Progress
from dzwp_assets.dispatch.run import Run
from dzwp_assets.dispatch.scenario import Scenario
from dzwp_assets.dispatch.stages import STAGES
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.calendar import Wave
from dzwp_assets.workspace.settings import Settings
from warehouse.store import Store

Result = TypeVar("Result")


def share(
    workspace: Workspace, tasks: Sequence[Callable[[], Result]], progress: Progress
) -> list[Result]:
    """The results, in any order, of the tasks that workers finished. None do without a cluster.

    A task can be pickled, uses one core, is safe to do twice, and returns what JSON can hold.
    """
    if not workspace.settings.cluster.enabled or len(tasks) < 2:
        return []
    from dzwp_assets.defs.cluster.launch import run_on_workers

    return run_on_workers(workspace, tasks, progress("On the workers", len(tasks)))


def share_searches(run: Run, progress: Progress) -> None:
    """Share the waves that have their drivers selected, but no frontiers."""
    if not _can_share(run):
        return
    root, settings = run.workspace.root, run.workspace.settings
    one_core = settings.model_copy(
        update={"search": settings.search.model_copy(update={"workers": 1})}
    )
    search = partial(_search, root, one_core, run.scenario, run.force, run.now)
    tasks = [partial(search, wave) for wave in run.waves if _awaits_search(run, wave)]
    for seconds in share(run.workspace, tasks, progress):
        run.search_seconds.update(seconds)


def select_and_share_searches(run: Run, progress: Progress) -> None:
    """The same for a run that has not begun."""
    if _can_share(run):
        for stage in STAGES[: STAGES.index("frontiers")]:
            for _ in run.stage(stage):
                pass
        share_searches(run, progress)


def _can_share(run: Run) -> bool:
    """With carry-over, each wave's searches wait for those of the wave before."""
    settings = run.workspace.settings
    return settings.cluster.enabled and not settings.carry_over.enabled


def _awaits_search(run: Run, wave: Wave) -> bool:
    draft = run.workspace.store.drafts.read(run.scenario.name, wave.key)
    stamps = draft.notes["stamps"] if draft else {}
    return "zone_waves" in stamps and "frontiers" not in stamps


def _search(
    root: Path, settings: Settings, scenario: Scenario, force: bool, now: datetime, wave: Wave
) -> dict[str, list[float]]:
    run = Run(Workspace(root, settings, Store(root)), [wave], scenario, force, now)
    list(run.stage("frontiers"))
    return run.search_seconds
