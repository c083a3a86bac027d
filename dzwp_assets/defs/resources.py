"""What the assets are given."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

import dagster as dg
from pydantic import Field, PrivateAttr

from dzwp_assets.defs.liveness import alive
from dzwp_assets.defs.partitions import waves_of, waves_tag
from dzwp_assets.dispatch.run import Run
from dzwp_assets.upgrades import open_upgraded
from dzwp_assets.workspace import Workspace

_UNATTENDED = {"dagster/schedule_name", "dagster/sensor_name"}


class WorkspaceResource(dg.ConfigurableResource):
    """The workspace: its settings, ledger, stored plans and warehouse."""

    path: str = Field(description="The folder that holds dzwp.toml.")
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

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Self]:
        # Opened once, so that all the steps of a run see the same settings and source.
        move_on = self.move_on or bool(context.run and is_unattended(context.run))
        self._run = self.begun or Run(
            open_upgraded(self.path), [], force=self.force, move_on=move_on
        )
        with alive(self.opened, context.run.run_id if context.run else "tick"):
            yield self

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


def is_unattended(run: dg.DagsterRun) -> bool:
    return bool(_UNATTENDED & run.tags.keys())
