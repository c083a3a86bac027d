"""This module defines the resource through which assets, checks and sensors reach the workspace.

It also keeps a copy of the last valid dzwp.toml, so that Dagster and its alerts keep running after
an edit with an error.
"""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

import dagster as dg
from pydantic import Field, PrivateAttr

from dzwp_assets.defs.partitions import waves_of, waves_tag
from dzwp_assets.defs.runtime.monitoring import hold_run_lock
from dzwp_assets.dispatch.run import Run
from dzwp_assets.upgrades import open_upgraded
from dzwp_assets.workspace import Workspace
from dzwp_assets.workspace.settings_file import parse_settings, read_settings_text
from solver import InputError
from warehouse.location import SETTINGS_FILE, find_workspace
from warehouse.store.files import make_folder
from warehouse.store.store import Store

_UNATTENDED_TAGS = {"dagster/schedule_name", "dagster/sensor_name"}
_PATH_DESCRIPTION = "The folder that holds dzwp.toml."
_LAST_GOOD_SETTINGS = Path("cache", "last-good-settings.toml")


class WorkspaceResource(dg.ConfigurableResource):
    """This resource opens the workspace: its settings, ledger, stored plans and warehouse."""

    path: str = Field(description=_PATH_DESCRIPTION)
    force: bool = Field(
        default=False,
        description="Replan the undelivered orders of started waves. The old plans are kept.",
    )
    move_on: bool = Field(
        default=False,
        description="Give no routes to started waves that have no plan: their orders go to later "
        "waves. Schedules and the sensor always do this.",
    )
    # A command that runs the job in its own process passes its run here.
    prepared_run: dg.ResourceDependency[Run | None] = None  # type: ignore[assignment]
    _run: Run = PrivateAttr()
    _settings_fault: str | None = PrivateAttr(default=None)

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Self]:
        """Open the workspace, and hold the run's lock while a run or a tick uses the resource."""
        # The workspace is opened once, so that all steps see the same settings and source.
        move_on = self.move_on or bool(context.run and is_unattended(context.run))
        self._run = self.prepared_run or Run(
            self._open(is_tick=not context.run), [], force=self.force, move_on=move_on
        )
        with hold_run_lock(self.opened, context.run.run_id if context.run else "tick"):
            yield self

    def _open(self, is_tick: bool) -> Workspace:
        if is_tick:
            last_good, self._settings_fault = open_with_last_good_settings(
                find_workspace(self.path)
            )
            if self._settings_fault:
                return last_good
        return open_upgraded(self.path)

    @property
    def settings_fault(self) -> str | None:
        """Return a message that says why dzwp.toml cannot be read, or None if it can be.

        Only a tick can have such a fault. It goes on with the last good settings, but a run fails.
        """
        fault = self._settings_fault
        return fault and f"Nothing is planned until the settings are corrected. {fault}"

    @property
    def opened(self) -> Workspace:
        """Return the open workspace."""
        return self._run.workspace

    def run(self, context: dg.AssetExecutionContext) -> Run:
        """Return the run that all steps share. The first partitioned step gives it its waves."""
        if context.assets_def.partitions_def and not self._run.waves:
            self._run.waves = waves_of(self.opened.settings.calendar, context.partition_keys)
            # The UI starts runs without this tag.
            context.instance.add_run_tags(context.run.run_id, waves_tag(self._run.waves))
        return self._run


def workspace_resource(root: Path, prepared_run: Run | None = None) -> WorkspaceResource:
    """Return a workspace's resource, whose path need not be repeated in run config."""

    # Dagster drops the values that a resource was made with once run config gives any of them.
    class OwnWorkspace(WorkspaceResource):
        __doc__ = WorkspaceResource.__doc__
        path: str = Field(default=str(root), description=_PATH_DESCRIPTION)

    return OwnWorkspace(prepared_run=prepared_run)


def is_unattended(run: dg.DagsterRun) -> bool:
    """Say whether a schedule or a sensor started a run."""
    return bool(_UNATTENDED_TAGS & run.tags.keys())


def open_with_last_good_settings(root: Path) -> tuple[Workspace, str | None]:
    """Return the workspace, and the error in its dzwp.toml or else None.

    If there is an error, the workspace has its last good settings. Nothing may be planned on those
    settings.
    """
    path, copy, store = root / SETTINGS_FILE, root / _LAST_GOOD_SETTINGS, Store(root)
    store.refuse_newer()
    try:
        text = read_settings_text(path)
        settings = parse_settings(text, path)
    except InputError as error:
        with suppress(InputError):
            last_good = parse_settings(read_settings_text(copy), path)
            return Workspace(root, last_good, store), str(error)
        raise
    with suppress(OSError):  # a full disk must not silence the alerts about it
        _write_private_copy(text.encode(), copy)
    return Workspace(root, settings, store), None


def _write_private_copy(content: bytes, copy: Path) -> None:
    """Write a copy that only its owner can read, as it may hold the webhook's URL."""
    if copy.exists() and copy.read_bytes() == content and not copy.stat().st_mode & 0o077:
        return
    make_folder(copy.parent)
    descriptor, name = tempfile.mkstemp(".part", dir=copy.parent)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
        Path(name).replace(copy)
    finally:
        Path(name).unlink(missing_ok=True)
