"""This module prepares Dagster's webserver and daemon, which `dzwp ui` and `dzwp serve` run."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import typer
from filelock import Timeout

from dzwp_assets.cli.serving import LOOPBACK
from dzwp_assets.workspace import Workspace

# Dagster stores each schedule's and sensor's state under this module's name.
_CODE = ["-m", "dzwp_assets.definitions", "--code-server-log-level", "warning"]


class Servers(NamedTuple):
    """This tuple describes some servers to supervise.

    It holds each server's Python module and arguments by name, a check that raises if a server
    hangs, and the servers' environment variables.
    """

    modules: dict[str, list[str]]
    check: Callable[[], None]
    variables: dict[str, str]


@contextmanager
def try_lock(workspace: Workspace, name: str) -> Iterator[bool]:
    """Hold one of the store's locks if it is free, and yield whether it was."""
    lock = workspace.store.named_lock(name)
    try:
        lock.acquire(timeout=0.2)  # Another process may hold it for a moment, only to look.
    except Timeout:
        yield False
        return
    try:
        yield True
    finally:
        lock.release()


@contextmanager
def dagster_servers(workspace: Workspace, port: int) -> Iterator[Servers]:
    """Yield Dagster's servers to supervise. Its UI has no login, so it stays on loopback."""
    from dzwp_assets.defs.runtime.home import home_for_dagster, open_instance
    from dzwp_assets.defs.runtime.monitoring import Heartbeats

    patience = int(os.environ.get("DAGSTER_DAEMON_HEARTBEAT_TOLERANCE") or 300)
    modules = {
        "Dagster's webserver": ["dagster_webserver", *_CODE, "-h", LOOPBACK, "-p", str(port)],
        "Dagster's daemon": ["dagster._daemon", "run", *_CODE],
    }

    def require_heartbeats() -> None:
        if silent := heartbeats.silent_threads(patience):
            raise ChildProcessError(
                f"Dagster's daemon sent no heartbeat for {patience} s ({', '.join(silent)}), "
                "so everything was stopped"
            )

    with open_instance(workspace) as instance:
        heartbeats = Heartbeats(instance)
        typer.echo(f"Dagster will be at http://{LOOPBACK}:{port} shortly. Ctrl-C stops it.")
        home = {"DAGSTER_HOME": str(home_for_dagster(workspace))}
        yield Servers(modules, require_heartbeats, home | {"DAGSTER_DISABLE_TELEMETRY": "1"})
