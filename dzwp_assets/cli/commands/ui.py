"""`dzwp ui`."""

from typing import Annotated

import typer

from dzwp_assets.cli.commands.options import WorkspaceOption


def ui(
    workspace: WorkspaceOption = None,
    port: Annotated[int, typer.Option(min=1, max=65_535, help="On 127.0.0.1.")] = 3000,
) -> None:
    """Open Dagster's UI, and keep the schedules and the inbox sensor running."""
    from dzwp_assets.cli.new_workspace import open_or_create
    from dzwp_assets.cli.serving import LOOPBACK, become, require_free
    from dzwp_assets.defs.home import open_instance
    from warehouse.location import find_workspace

    require_free(port)
    opened = open_or_create(find_workspace(workspace))
    open_instance(opened).dispose()
    typer.echo(f"Dagster will be at http://{LOOPBACK}:{port} in a few seconds. Ctrl-C stops it.")
    become(
        opened,
        ["dagster", "dev", "-m", "dzwp_assets.definitions", "-h", LOOPBACK, "-p", str(port)],
        DAGSTER_HOME=str(opened.dagster_home),
        DAGSTER_DISABLE_TELEMETRY="1",
        # `dg dev` needs a project folder, which an installed wheel does not have.
        PYTHONWARNINGS="ignore:Function `dev_command` is superseded",
    )
