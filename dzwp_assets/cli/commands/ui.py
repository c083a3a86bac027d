"""This module defines `dzwp ui`."""

from typing import Annotated

import typer

from dzwp_assets.cli.commands.options import WorkspaceOption


def ui(
    workspace: WorkspaceOption = None,
    port: Annotated[int, typer.Option(min=1, max=65_535, help="The port on 127.0.0.1.")] = 3000,
) -> None:
    """Open Dagster's UI, and keep the schedules and sensors running."""
    from dzwp_assets.cli.new_workspace import open_or_create
    from dzwp_assets.cli.scheduler import dagster_servers, try_lock
    from dzwp_assets.cli.serving import require_free, supervise
    from solver import InputError
    from warehouse.location import find_workspace

    require_free(port)
    opened = open_or_create(find_workspace(workspace))
    with try_lock(opened, "scheduler") as is_ours:
        if not is_ours:
            raise InputError(f"Dagster is running for {opened.root} already")
        with dagster_servers(opened, port) as (servers, check, variables):
            supervise(opened, servers, check, **variables)
