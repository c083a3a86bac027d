"""`dzwp rebuild`."""

from typing import Annotated

import typer

from dzwp_assets.cli.commands.options import WorkspaceOption


def rebuild(
    workspace: WorkspaceOption = None,
    drop_damaged: Annotated[
        bool,
        typer.Option(
            "--drop-damaged", help="Give up stored files that are damaged and have no second copy."
        ),
    ] = False,
) -> None:
    """Check every stored file, and build the warehouse anew from them."""
    from dzwp_assets.dispatch import publishing
    from dzwp_assets.dispatch.run import utc_now
    from dzwp_assets.dispatch.upgrade import open_upgraded
    from dzwp_assets.exports.wording import counted

    store = open_upgraded(workspace).store
    for slot in publishing.drop_damaged(store) if drop_damaged else ():
        typer.echo(f"Gave up {slot}. What is left of it is in {store.root / 'damaged'}.")
    files = publishing.publish_as_driven(store, utc_now(), anew=True)
    typer.echo(f"Checked {counted(files, 'stored file')}, and built {store.database}.")
