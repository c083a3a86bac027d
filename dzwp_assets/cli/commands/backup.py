"""This module defines `dzwp backup`."""

from pathlib import Path
from typing import Annotated

import typer

from dzwp_assets.cli.commands.options import WorkspaceOption


def backup(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The .tar.gz or .zip file to write.")
    ],
    workspace: WorkspaceOption = None,
) -> None:
    """Write a consistent archive of the settings, the inbox and the store, even during a run."""
    from dzwp_assets.ledger.backup import write_backup
    from dzwp_assets.upgrades import open_upgraded

    opened = open_upgraded(workspace)
    write_backup(opened.ledger, file.expanduser())
    typer.echo(f"Wrote {file} ({file.expanduser().stat().st_size / 1e6:,.1f} MB).")
    typer.echo("To restore it, unpack it into an empty folder and run `dzwp rebuild` there.")
