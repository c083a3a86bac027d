"""This module runs the service: the web server in this process, and the rest as its children."""

import gc
import socket
import sys
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import timedelta

import typer
import uvicorn
from fastapi import FastAPI
from filelock import Timeout

from dzwp_assets.cli.scheduler import Servers, dagster_servers, try_lock
from dzwp_assets.cli.serving import LOOPBACK, supervise
from dzwp_assets.ledger import credentials
from dzwp_assets.ledger.clock import utc_now
from dzwp_assets.service import background
from dzwp_assets.service.app import create_app
from dzwp_assets.service.context import Contexts
from dzwp_assets.service.links import note_address
from dzwp_assets.workspace import Workspace
from solver import InputError

_OWN_KEY, _OWN_KEY_LIFETIME = "this computer", timedelta(hours=12)
_NO_SCHEDULER = "Dagster is not running, so no wave is planned. Start `dzwp serve` again."


def run_service(
    workspace: Workspace, host: str, port: int, ui_port: int, opens_board: bool
) -> None:
    """Serve until Ctrl-C or SIGTERM, or until one of the processes ends."""
    with ExitStack() as stack:
        if not stack.enter_context(try_lock(workspace, "service")):
            raise InputError(f"`dzwp serve` is running for {workspace.root} already")
        listener = stack.enter_context(_listen(host, port))
        starts_dagster = stack.enter_context(try_lock(workspace, "scheduler"))
        note_address(workspace, url := _url(host, port))
        app = create_app(Contexts(workspace.root), lambda: _faults(workspace))
        thread = stack.enter_context(web_server(app, listener))
        typer.echo(f"The board is at {url}/board, and the API at {url}/v1.")
        if host not in (LOOPBACK, "localhost", "::1"):
            typer.echo(
                "It speaks plain HTTP. Put it behind a TLS proxy before anyone relies on it."
            )
        if opens_board:
            _open_board(workspace, url)
        servers = Servers({}, lambda: None, {})
        if starts_dagster:
            servers = stack.enter_context(dagster_servers(workspace, _free_port(ui_port)))
        else:
            typer.echo("Dagster is running already, and is left as it is.")

        def check() -> None:
            servers.check()
            if not thread.is_alive():
                raise ChildProcessError("the web server ended, so everything was stopped")

        gc.freeze()  # A collection that walked all imports would hold up every request.
        modules = servers.modules | {"The service's background process": [background.__name__]}
        supervise(workspace, modules, check, servers.modules.keys(), **servers.variables)


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        raise InputError(
            f"cannot listen on {host}, port {port} ({error.strerror}); see --host and --port"
        ) from None


def _url(host: str, port: int) -> str:
    name = LOOPBACK if host in ("0.0.0.0", "::", "") else f"[{host}]" if ":" in host else host
    return f"http://{name}:{port}"


def _free_port(wanted: int) -> int:
    """Return this port of the loopback address or, if it is taken, any free one."""
    with suppress(OSError), socket.create_server((LOOPBACK, wanted)):
        return wanted
    with socket.create_server((LOOPBACK, 0)) as server:
        return server.getsockname()[1]


@contextmanager
def web_server(app: FastAPI, listener: socket.socket) -> Iterator[threading.Thread]:
    """Serve the application in a thread while the block lasts, and yield that thread."""
    # An access log would hold the links' tokens.
    config = uvicorn.Config(
        app,
        access_log=False,
        log_level="warning",
        server_header=False,
        timeout_graceful_shutdown=10,
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
    thread.start()
    try:
        yield thread
    finally:
        server.should_exit = True
        thread.join()


def _faults(workspace: Workspace) -> list[str]:
    """Return a sentence on each of the other processes that is not doing its work."""
    faults = []
    with suppress(Timeout), workspace.store.named_lock("scheduler").acquire(timeout=0):
        faults.append(_NO_SCHEDULER)
    with suppress(FileNotFoundError):
        fault = (workspace.store.root / background.FAULT_FILE).read_text("utf-8")
        faults.append(f"Routes are not being brought up to date: {fault}")
    return faults


def _open_board(workspace: Workspace, url: str) -> None:
    """Open the board, logged in. The key follows a #, so no browser sends it in an address."""
    key = credentials.issue(
        workspace.ledger, credentials.Kind.BOARD, _OWN_KEY, utc_now(), _OWN_KEY_LIFETIME
    )
    address = f"{url}/board/login#{key}"
    threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    # Anything but a terminal may be a log.
    if sys.stdout.isatty():
        typer.echo(f"If no browser opens, this logs you in for the next 12 hours: {address}")
    else:
        typer.echo("If no browser opens, `dzwp key add NAME --board` makes a key to log in with.")
