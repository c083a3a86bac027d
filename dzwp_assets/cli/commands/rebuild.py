"""This module defines `dzwp rebuild`."""

from typing import Annotated

import typer

from dzwp_assets.cli.commands.options import WorkspaceOption


def rebuild(
    workspace: WorkspaceOption = None,
    drop_damaged: Annotated[
        bool,
        typer.Option(
            "--drop-damaged",
            help="Set damaged files aside. A damaged ledger goes back to its newest snapshot.",
        ),
    ] = False,
) -> None:
    """Check the ledger and every stored file, and rebuild the warehouse from them."""
    from dzwp_assets.dispatch import publishing
    from dzwp_assets.dispatch.run import publish_workspace
    from dzwp_assets.exports.text.phrases import counted
    from dzwp_assets.ledger.clock import utc_now
    from dzwp_assets.upgrades import open_upgraded

    opened = open_upgraded(workspace, drop_damaged=drop_damaged)
    ledger, store = opened.ledger, opened.store
    if drop_damaged and (lost := list(publishing.drop_damaged(ledger, utc_now()))):
        typer.echo("\n".join([*lost, f"What is left of it is in {store.root / 'damaged'}."]))
    ledger.check()
    publish_workspace(opened, anew=True)
    files = counted(publishing.count_files(ledger), "stored file")
    typer.echo(f"Checked {files} and the ledger, and built {store.database}.")
