"""What the assets are given."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

import dagster as dg
from pydantic import Field, PrivateAttr

from dzwp_assets.defs.last_settings import open_despite_typos
from dzwp_assets.defs.liveness import alive
from dzwp_assets.defs.partitions import waves_of, waves_tag
from dzwp_assets.dispatch.run import Run
from dzwp_assets.upgrades import open_upgraded
from dzwp_assets.workspace import Workspace
from warehouse.location import find_workspace

_UNATTENDED = {"dagster/schedule_name", "dagster/sensor_name"}
_PATH = "The folder that holds dzwp.toml."


class WorkspaceResource(dg.ConfigurableResource):
    """The workspace: its settings, ledger, stored plans and warehouse."""

    path: str = Field(description=_PATH)
    force: bool = Field(
        default=False,
        description="Replan what is undelivered in started waves. The old plans are kept.",
    )
    move_on: bool = Field(
        default=False,
        description="Give no routes to started waves that have no plan: their orders go to later "
        "waves. Schedules and the sensor always do this.",
    )
    # From a command that runs the job in its own process.
    begun: dg.ResourceDependency[Run | None] = None  # type: ignore[assignment]
    _run: Run = PrivateAttr()
    _settings_fault: str | None = PrivateAttr(default=None)

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Self]:
        # Opened once, so that all the steps of a run see the same settings and source.
        move_on = self.move_on or bool(context.run and is_unattended(context.run))
        self._run = self.begun or Run(
            self._open(is_tick=not context.run), [], force=self.force, move_on=move_on
        )
        with alive(self.opened, context.run.run_id if context.run else "tick"):
            yield self

    def _open(self, is_tick: bool) -> Workspace:
        if is_tick:
            last_good, self._settings_fault = open_despite_typos(find_workspace(self.path))
            if self._settings_fault:
                return last_good
        return open_upgraded(self.path)

    @property
    def settings_fault(self) -> str | None:
        """Why dzwp.toml cannot be read. A tick then has the last good settings, and a run fails."""
        fault = self._settings_fault
        return fault and f"Nothing is planned until the settings are corrected. {fault}"

    @property
    def opened(self) -> Workspace:
        return self._run.workspace

    def run(self, context: dg.AssetExecutionContext) -> Run:
        """The run that all these steps are part of."""
        if context.assets_def.partitions_def and not self._run.waves:
            self._run.waves = waves_of(self.opened.settings.calendar, context.partition_keys)
            # The UI starts runs without this tag.
            context.instance.add_run_tags(context.run.run_id, waves_tag(self._run.waves))
        return self._run


def workspace_resource(root: Path, begun: Run | None = None) -> WorkspaceResource:
    """Return a workspace's resource. Run config need not repeat its path."""

    # Dagster drops the values that a resource was made with once run config gives any of them.
    class OwnWorkspace(WorkspaceResource):
        __doc__ = WorkspaceResource.__doc__
        path: str = Field(default=str(root), description=_PATH)

    return OwnWorkspace(begun=begun)


def is_unattended(run: dg.DagsterRun) -> bool:
    return bool(_UNATTENDED & run.tags.keys())
