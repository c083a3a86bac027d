"""This module defines `dzwp lab`."""

import os
from typing import Annotated

import typer

from dzwp_assets.cli.commands.options import WorkspaceOption


def lab(
    workspace: WorkspaceOption = None,
    port: Annotated[int, typer.Option(min=1, max=65_535, help="The port on 127.0.0.1.")] = 8888,
    browser: Annotated[bool, typer.Option(help="Open JupyterLab in a browser.")] = True,
) -> None:
    """Open the notebooks in JupyterLab. They are copied to the workspace, where edits are safe."""
    from dzwp_assets.cli.new_workspace import open_or_create
    from dzwp_assets.cli.serving import LOOPBACK, exec_module
    from dzwp_assets.workspace.notebook_copies import FIRST_NOTEBOOK, copy_notebooks
    from warehouse.location import find_workspace

    opened = open_or_create(find_workspace(workspace))
    for name in copy_notebooks(opened.notebooks):
        typer.echo(f"{name} is as you left it. Rename or delete it to get the current one.")
    options = {
        "ServerApp.ip": LOOPBACK,
        "ServerApp.port": port,
        "ServerApp.root_dir": opened.notebooks,
        "ServerApp.allow_root": hasattr(os, "geteuid") and os.geteuid() == 0,
        "LabApp.open_browser": browser,
        "LabApp.default_url": f"/lab/tree/{FIRST_NOTEBOOK}",
        # Each of these would go to the internet.
        "LabApp.news_url": None,
        "LabApp.check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
        "LabApp.extension_manager": "readonly",
    }
    exec_module(opened, ["jupyterlab", *(f"--{name}={value}" for name, value in options.items())])
