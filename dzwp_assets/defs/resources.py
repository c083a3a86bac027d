"""What the assets are given."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

import dagster as dg
from pydantic import Field, PrivateAttr

from dzwp_assets.defs.liveness import alive
from dzwp_assets.defs.partitions import waves_of
from dzwp_assets.dispatch.run import Run
from dzwp_assets.workspace import Workspace


class WorkspaceResource(dg.ConfigurableResource):
    """The workspace: its settings, source, stored waves and warehouse."""

    path: str = Field(description="The folder that holds dzwp.toml.")
    force: bool = Field(
        default=False, description="Replan waves that have started. The plans they had are kept."
    )
    _opened: Workspace = PrivateAttr()

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Self]:
        # Opened once, so that all the steps of a run see the same settings and files.
        self._opened = Workspace.open(self.path)
        with alive(self._opened, context.run.run_id if context.run else "tick"):
            yield self

    @property
    def opened(self) -> Workspace:
        return self._opened

    def run(self, context: dg.AssetExecutionContext) -> Run:
        """The pass of this run's waves through the stages."""
        calendar = self._opened.settings.calendar
        return Run(self._opened, waves_of(calendar, context.partition_keys), force=self.force)
