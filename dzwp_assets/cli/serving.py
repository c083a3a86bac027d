"""This module runs servers, either one in place of this process or several as its children."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import ExitStack, suppress
from typing import NoReturn

from dzwp_assets.cli import process_tree
from dzwp_assets.workspace import Workspace
from solver import InputError
from warehouse.location import WORKSPACE_VARIABLE

LOOPBACK = "127.0.0.1"
NICENESS = 10  # This lowers the priority of the servers that give way to the others.


def require_free(port: int) -> None:
    """Raise ``InputError`` if a port of the loopback address cannot be used."""
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError:
        raise InputError(f"port {port} is in use or not allowed; choose one with --port") from None


def exec_module(
    workspace: Workspace, module_and_arguments: Sequence[str], **variables: str
) -> NoReturn:
    """Run a Python module in this process's place, so that signals go straight to it."""
    _enter_workspace(workspace, variables)
    command = [sys.executable, "-m", *module_and_arguments]
    if sys.platform == "win32":
        # There, exec hands the console back at once. Ctrl-C reaches the child by itself.
        signal.signal(signal.SIGINT, lambda *_: None)
        sys.exit(subprocess.call(command))
    os.execv(sys.executable, command)


def supervise(
    workspace: Workspace,
    servers: Mapping[str, Sequence[str]],
    check: Callable[[], None],
    low_priority: Collection[str] = (),
    /,
    **variables: str,
) -> None:
    """Run named Python modules until Ctrl-C or SIGTERM, or until one ends or ``check`` raises."""
    _enter_workspace(workspace, variables)
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signals.append(received))
    with ExitStack() as stack:
        children = {name: stack.enter_context(_start(module)) for name, module in servers.items()}
        pids = [child.pid for child in children.values()]
        for name in low_priority if hasattr(os, "setpriority") else ():
            with suppress(OSError):  # It may be lower already.
                os.setpriority(os.PRIO_PROCESS, children[name].pid, NICENESS)
        tree = process_tree.ProcessTree(pids)
        try:
            # This child stops the servers if this process is killed outright.
            stack.enter_context(_start([process_tree.__name__, *map(str, pids)], subprocess.PIPE))
            _watch(children, tree, check, signals)
        finally:
            tree.stop()


def _watch(
    children: Mapping[str, subprocess.Popen[bytes]],
    tree: process_tree.ProcessTree,
    check: Callable[[], None],
    signals: Sequence[int],
) -> None:
    while not signals:
        tree.refresh()
        for name, child in children.items():
            if (status := child.poll()) is not None:
                how = f"by signal {-status}" if status < 0 else f"with status {status}"
                raise ChildProcessError(f"{name} ended {how}, so everything was stopped")
        check()
        time.sleep(1)


def _start(module: Sequence[str], stdin: int = subprocess.DEVNULL) -> subprocess.Popen[bytes]:
    """Start a module out of reach of the terminal's Ctrl-C, so that it is asked to stop once."""
    # In a session of its own, Linux would give it an equal share of the cores at any priority.
    return subprocess.Popen([sys.executable, "-m", *module], stdin=stdin, process_group=0)


def _enter_workspace(workspace: Workspace, variables: Mapping[str, str]) -> None:
    os.environ.update({**variables, WORKSPACE_VARIABLE: str(workspace.root)})
    sys.stdout.flush()
    # A folder in the user's working directory could shadow one of our packages.
    workspace.dagster_home.mkdir(exist_ok=True)
    os.chdir(workspace.dagster_home)
