"""Running servers: one in this process's place, or several as its children."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import NoReturn

from dzwp_assets.workspace import Workspace
from solver import InputError
from warehouse.location import WORKSPACE_VARIABLE

LOOPBACK = "127.0.0.1"
_STOP_SECONDS = 20
# Its input closes when this process ends, even by SIGKILL, and it then takes its group with it.
_GROUP_LEADER = ["/bin/sh", "-c", "trap '' TERM HUP; read _; kill -KILL 0"]


def require_free(port: int) -> None:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError:
        raise InputError(f"port {port} is in use or not allowed; choose one with --port") from None


def become(workspace: Workspace, module_and_arguments: Sequence[str], **variables: str) -> NoReturn:
    """Run a Python module in this process's place, so that signals go straight to it."""
    _enter(workspace, variables)
    os.execv(sys.executable, [sys.executable, "-m", *module_and_arguments])


def supervise(
    workspace: Workspace,
    servers: Mapping[str, Sequence[str]],
    check: Callable[[], None],
    **variables: str,
) -> None:
    """Run named Python modules until Ctrl-C or SIGTERM, or until one ends or ``check`` raises."""
    _enter(workspace, variables)
    signals = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signals.append(received))
    with _running(servers) as children:
        while not signals:
            for name, child in children.items():
                if (status := child.poll()) is not None:
                    how = f"by signal {-status}" if status < 0 else f"with status {status}"
                    raise ChildProcessError(f"{name} ended {how}, so everything was stopped")
            check()
            time.sleep(1)


def _enter(workspace: Workspace, variables: Mapping[str, str]) -> None:
    os.environ.update({**variables, WORKSPACE_VARIABLE: str(workspace.root)})
    sys.stdout.flush()
    # Away from any folder of the user's that could shadow one of our packages.
    workspace.dagster_home.mkdir(exist_ok=True)
    os.chdir(workspace.dagster_home)


@contextmanager
def _running(servers: Mapping[str, Sequence[str]]) -> Iterator[dict[str, subprocess.Popen[bytes]]]:
    """In one process group, so that whatever they start is stopped with them."""
    children = {}
    with subprocess.Popen(_GROUP_LEADER, stdin=subprocess.PIPE, process_group=0) as leader:
        try:
            for name, arguments in servers.items():
                children[name] = subprocess.Popen(
                    [sys.executable, "-m", *arguments],
                    stdin=subprocess.DEVNULL,
                    process_group=leader.pid,
                )
            yield children
        finally:
            os.killpg(leader.pid, signal.SIGTERM)
            for child in children.values():
                with suppress(subprocess.TimeoutExpired):
                    child.wait(_STOP_SECONDS)
            os.killpg(leader.pid, signal.SIGKILL)
            for child in children.values():
                child.wait()
