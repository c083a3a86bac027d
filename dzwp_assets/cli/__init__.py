"""This package is the `dzwp` command.

Each subcommand imports what it needs only when it is called, so that help is quick.
"""

import atexit
import gc
import io
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from dzwp_assets.cli.commands import pay, serve
from dzwp_assets.cli.commands.backup import backup
from dzwp_assets.cli.commands.check import check
from dzwp_assets.cli.commands.download import download
from dzwp_assets.cli.commands.drivers import drivers, why
from dzwp_assets.cli.commands.erase import erase
from dzwp_assets.cli.commands.event import event
from dzwp_assets.cli.commands.export import export
from dzwp_assets.cli.commands.init import init
from dzwp_assets.cli.commands.lab import lab
from dzwp_assets.cli.commands.move import choose, move
from dzwp_assets.cli.commands.preview import preview
from dzwp_assets.cli.commands.rebuild import rebuild
from dzwp_assets.cli.commands.replay import replay
from dzwp_assets.cli.commands.run import run
from dzwp_assets.cli.commands.solve import solve
from dzwp_assets.cli.commands.study import study
from dzwp_assets.cli.commands.ui import ui
from dzwp_assets.cli.commands.undo import dismiss, undo
from dzwp_assets.cli.commands.where import where
from dzwp_assets.cli.commands.worker import worker


def _with_plain_flags(parameters: list[Any]) -> list[Any]:
    """Remove the <bool> that Typer would show after each flag, as if the flag took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_plain_flags(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_plain_flags(super().get_params(ctx))


app = typer.Typer(
    cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)
_DISPATCH = run, export, where, why, drivers, event, move, choose, undo, dismiss, init, preview
_ADMIN = worker, download, backup, rebuild, erase
for command in *_DISPATCH, serve.serve, serve.link, solve, check, replay, ui, lab, study, *_ADMIN:
    app.command(cls=_Command)(command)
_pay = typer.Typer(cls=_Group, no_args_is_help=True, help="Close a period's pay, or add an amount.")
_pay.command(cls=_Command)(pay.close)
# A negative amount must not be taken for an option.
_pay.command(cls=_Command, context_settings={"ignore_unknown_options": True})(pay.adjust)
app.add_typer(_pay, name="pay")
_key = typer.Typer(cls=_Group, no_args_is_help=True, help="Manage keys for the API and the board.")
_key.command("add", cls=_Command)(serve.add_key)
_key.command("list", cls=_Command)(serve.list_keys)
_key.command("revoke", cls=_Command)(serve.revoke_key)
app.add_typer(_key, name="key")
_webhook = typer.Typer(cls=_Group, no_args_is_help=True, help="Set or remove the webhooks' URL.")
_webhook.command("set", cls=_Command)(serve.set_webhook)
_webhook.command("remove", cls=_Command)(serve.remove_webhook)
app.add_typer(_webhook, name="webhook")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"dzwp {version('dzwp')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Fair dispatch for crowdsourced last-mile delivery."""


def main() -> None:
    """Run the command. An expected error becomes one message and an exit status."""
    # Importing makes a million lasting objects. Looking through them for cycles, again and again
    # and then at exit, took a quarter of a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A terminal that cannot show a name must not end the command.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app()
    except Exception as error:
        if (status := _exit_status(error)) is None:
            raise
        typer.echo(f"dzwp: {error}", err=True)
        sys.exit(status)


def _exit_status(error: Exception) -> int | None:
    """Return an error's exit status, or None for a bug, which should show its traceback."""
    from solver import InputError, NoPlanError

    if isinstance(error, InputError | NoPlanError):
        return 2

    from dzwp_assets.planning.audit import AuditError
    from warehouse import WarehouseError

    if isinstance(error, WarehouseError):
        return 2
    return 1 if isinstance(error, AuditError | OSError) else None
