"""This module defines `dzwp worker`."""

import os
from typing import Annotated

import typer

from dzwp_assets.cli.commands.options import WorkspaceOption


def worker(
    workspace: WorkspaceOption = None,
    cores: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="How many searches to run at once. Default: one for each core."
        ),
    ] = None,
) -> None:
    """Run a cluster's searches on this machine, for a workspace in a shared folder."""
    from dzwp_assets.cli.serving import exec_module
    from dzwp_assets.defs.runtime.servers import PREFIX_VARIABLE, key_prefix, require_servers
    from dzwp_assets.planning.search_cache import usable_cores
    from dzwp_assets.workspace import Workspace
    from solver import InputError
    from warehouse.location import SETTINGS_FILE

    opened = Workspace.open(workspace)
    if not opened.settings.cluster.enabled:
        raise InputError(f"{opened.root / SETTINGS_FILE}: a worker needs cluster.enabled = true")
    require_servers()
    options = [
        f"--concurrency={cores or usable_cores()}",
        f"--hostname={os.getpid()}@%h",
        "--loglevel=INFO",
        # Workers need not know of one another.
        "--without-gossip",
        "--without-mingle",
    ]
    typer.echo(f"Working for {opened.root}. Ctrl-C stops it once the steps under way end.")
    exec_module(
        opened,
        ["celery", "--quiet", "--app=dzwp_assets.defs.cluster.worker", "worker", *options],
        **{PREFIX_VARIABLE: key_prefix(opened.root)},
    )
