"""`dzwp rebuild`."""

import typer

from dzwp_assets.cli.commands.options import WorkspaceOption


def rebuild(workspace: WorkspaceOption = None) -> None:
    """Check every stored file, and build the warehouse anew from them."""
    from dzwp_assets.dispatch.publishing import settle_and_publish
    from dzwp_assets.exports.wording import counted
    from dzwp_assets.workspace import Workspace

    opened = Workspace.open(workspace)
    files = settle_and_publish(opened.root, anew=True)
    typer.echo(f"Checked {counted(files, 'stored file')}, and built {opened.store.database}.")
