"""`dzwp rebuild`."""

import typer

from dzwp_assets.commands.options import WorkspaceOption


def rebuild(workspace: WorkspaceOption = None) -> None:
    """Check every stored file, and build the warehouse anew from them. Nothing is solved."""
    from dzwp_assets.workspace import Workspace
    from warehouse.publication import publish

    opened = Workspace.open(workspace)
    files = publish(opened.root, anew=True)
    typer.echo(f"Checked {files:,} stored files, and built {opened.store.database}.")
