"""Handing this process over to a server."""

import os
import signal
import socket
import subprocess
import sys
from collections.abc import Sequence
from typing import NoReturn

from dzwp_assets.workspace import Workspace
from solver import InputError
from warehouse.location import WORKSPACE_VARIABLE

LOOPBACK = "127.0.0.1"


def require_free(port: int) -> None:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError:
        raise InputError(f"port {port} is in use or not allowed; choose one with --port") from None


def become(workspace: Workspace, module_and_arguments: Sequence[str], **variables: str) -> NoReturn:
    """Run a Python module in this process's place, so that signals go straight to it."""
    environment = os.environ | variables | {WORKSPACE_VARIABLE: str(workspace.root)}
    sys.stdout.flush()
    # Away from any folder of the user's that could shadow one of our packages.
    workspace.dagster_home.mkdir(exist_ok=True)
    os.chdir(workspace.dagster_home)
    command = [sys.executable, "-m", *module_and_arguments]
    if os.name != "posix":
        # There exec ends this process at once, and splits arguments at their spaces.
        server = subprocess.Popen(command, env=environment)
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the server too
        sys.exit(server.wait())
    os.execve(sys.executable, command, environment)
