"""`dzwp ui`."""

import os
from typing import Annotated

import typer

from dzwp_assets.cli.commands.options import WorkspaceOption

# Dagster stores each schedule's and sensor's state under this module's name.
_CODE = ["-m", "dzwp_assets.definitions", "--code-server-log-level", "warning"]


def ui(
    workspace: WorkspaceOption = None,
    port: Annotated[int, typer.Option(min=1, max=65_535, help="On 127.0.0.1.")] = 3000,
) -> None:
    """Open Dagster's UI, and keep the schedules and sensors running."""
    from dzwp_assets.cli.new_workspace import open_or_create
    from dzwp_assets.cli.serving import LOOPBACK, require_free, supervise
    from dzwp_assets.defs.heartbeats import Heartbeats
    from dzwp_assets.defs.home import home_for_dagster, open_instance
    from warehouse.location import find_workspace

    require_free(port)
    opened = open_or_create(find_workspace(workspace))
    patience = int(os.environ.get("DAGSTER_DAEMON_HEARTBEAT_TOLERANCE") or 300)
    servers = {
        "Dagster's webserver": ["dagster_webserver", *_CODE, "-h", LOOPBACK, "-p", str(port)],
        "Dagster's daemon": ["dagster._daemon", "run", *_CODE],
    }

    def require_heartbeats() -> None:
        if silent := heartbeats.silent_for(patience):
            raise ChildProcessError(
                f"Dagster's daemon sent no heartbeat for {patience} s ({', '.join(silent)}), "
                "so everything was stopped"
            )

    with open_instance(opened) as instance:
        heartbeats = Heartbeats(instance)
        typer.echo(f"Dagster will be at http://{LOOPBACK}:{port} shortly. Ctrl-C stops it.")
        supervise(
            opened,
            servers,
            require_heartbeats,
            DAGSTER_HOME=str(home_for_dagster(opened)),
            DAGSTER_DISABLE_TELEMETRY="1",
        )
