"""This module defines `dzwp init`."""

import shlex
from typing import Annotated

import typer

from dzwp_assets.cli.commands.options import WorkspaceOption


def init(
    workspace: WorkspaceOption = None,
    timezone: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The time zone, such as Europe/Berlin. Default: this computer's."
        ),
    ] = None,
) -> None:
    """Make a workspace for your own orders and sign-ups, with examples that run as they are."""
    import tzlocal

    from dzwp_assets.cli.new_workspace import create_inbox_workspace
    from dzwp_assets.sources.inbox.examples import NO_SHOW_FILE
    from warehouse.location import SETTINGS_FILE, find_workspace

    root = find_workspace(workspace)
    made, day = create_inbox_workspace(root, timezone or tzlocal.get_localzone_name() or "UTC")
    where = "" if root == find_workspace() else f" --workspace {shlex.quote(str(workspace))}"
    typer.echo(f"Settings: {root / SETTINGS_FILE} (time zone {made.settings.calendar.timezone})")
    if day is None:
        typer.echo(f"Tables:   {made.inbox} (yours, left as they were)")
    else:
        typer.echo(f"Tables:   {made.inbox} (synthetic examples for {day})")
    typer.echo(f"Next:     dzwp run{where}")
    if day is not None:
        typer.echo(f"Then:     move {root / NO_SHOW_FILE} into the inbox, and run again")
