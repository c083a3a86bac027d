"""This module defines `dzwp serve`, and the commands for its keys, links and webhooks."""

from datetime import timedelta
from typing import Annotated

import typer

from dzwp_assets.cli.commands.options import WorkspaceOption, option

Name = Annotated[
    str,
    typer.Argument(metavar="NAME", help="The name of the key's holder, which the ledger records."),
]


def serve(
    workspace: WorkspaceOption = None,
    port: Annotated[int, typer.Option(min=1, max=65_535, help="The service's port.")] = 8000,
    host: Annotated[
        str,
        option(
            None,
            "ADDRESS",
            "The address that the service listens on. Dagster always stays on 127.0.0.1.",
        ),
    ] = "127.0.0.1",
    ui_port: Annotated[
        int,
        typer.Option(
            min=1, max=65_535, help="The port of Dagster's UI. If it is taken, a free port is used."
        ),
    ] = 3000,
    opens_board: Annotated[bool, typer.Option("--open", help="Open the board, logged in.")] = False,
) -> None:
    """Run the API, the drivers' pages and the board, with the schedules and sensors."""
    from dzwp_assets.cli.follow_up import open_live
    from dzwp_assets.cli.service import run_service

    run_service(open_live(workspace), host, port, ui_port, opens_board)


def add_key(
    name: Name,
    board: Annotated[
        bool, typer.Option("--board", help="Make a key for the board instead of the API.")
    ] = False,
    days: Annotated[
        int, typer.Option(min=1, max=3_660, help="How many days the key is valid.")
    ] = 365,
    workspace: WorkspaceOption = None,
) -> None:
    """Make a key, and print it as the last line. It is not shown again."""
    from dzwp_assets.cli.follow_up import open_live
    from dzwp_assets.ledger.clock import utc_now
    from dzwp_assets.ledger.credentials import Kind, issue, valid_keys
    from solver import InputError

    ledger, now, name = open_live(workspace).ledger, utc_now(), name.strip()
    with ledger.writing():
        if not name or name in {key["holder"] for key in valid_keys(ledger, now)}:
            raise InputError(f"give the key another name than {name!r}, or revoke that one first")
        key = issue(ledger, Kind.BOARD if board else Kind.API, name, now, timedelta(days))
    purpose = "the board" if board else "the API"
    typer.echo(f"This key for {purpose} is valid until {now + timedelta(days):%Y-%m-%d}:\n{key}")


def list_keys(workspace: WorkspaceOption = None) -> None:
    """List the valid keys by name."""
    from dzwp_assets.cli.follow_up import open_live
    from dzwp_assets.ledger.clock import utc_now
    from dzwp_assets.ledger.credentials import valid_keys

    keys = valid_keys(open_live(workspace).ledger, utc_now())
    lines = (f"{key['holder']}: {key['kind']}, until {key['expires_at']:%Y-%m-%d}" for key in keys)
    typer.echo("\n".join(lines) or "There is no valid key.")


def revoke_key(name: Name, workspace: WorkspaceOption = None) -> None:
    """Make a key invalid at once, and end the sessions that were opened with it."""
    from dzwp_assets.cli.follow_up import open_live
    from dzwp_assets.ledger.clock import utc_now
    from dzwp_assets.ledger.credentials import Kind, revoke
    from solver import InputError

    ledger = open_live(workspace).ledger
    if not sum(revoke(ledger, kind, name.strip(), utc_now()) for kind in (Kind.API, Kind.BOARD)):
        raise InputError(f"no valid key has the name {name!r}; see `dzwp key list`")
    typer.echo(f"The key {name!r} is revoked.")


def link(
    holder: Annotated[
        str,
        typer.Argument(metavar="DRIVER", help="The driver's id, or an order's id with --order."),
    ],
    is_order: Annotated[
        bool, typer.Option("--order", help="Use an order's tracking link, for its customer.")
    ] = False,
    revoke: Annotated[
        bool, typer.Option("--revoke", help="Make the driver's or the order's links invalid.")
    ] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Print a driver's private link as the last line, or revoke it."""
    from dzwp_assets.cli.follow_up import open_live
    from dzwp_assets.exports.text.phrases import counted
    from dzwp_assets.ledger import credentials
    from dzwp_assets.ledger.orders import find_state
    from dzwp_assets.service.context import Contexts
    from dzwp_assets.sources.inbox.parse.ids import clean_id
    from solver import InputError

    context, holder = Contexts(open_live(workspace).root).current(), clean_id(holder)
    if not holder or (is_order and not find_state(context.ledger, holder)):
        raise InputError(f"no {'order' if is_order else 'driver'} {holder!r} has been received")
    if revoke:
        kind = credentials.Kind.CUSTOMER if is_order else credentials.Kind.DRIVER
        if not (count := credentials.revoke(context.ledger, kind, holder, context.now())):
            raise InputError(f"{holder!r} has no valid link")
        typer.echo(f"Revoked {counted(count, 'link')} of {holder}. The next one will be new.")
        return
    if not (is_order or context.ledger.value("SELECT 1 FROM sign_ups WHERE driver_id = ?", holder)):
        typer.echo(f"No sign-up of {holder!r} has been received. With this link they can sign up.")
    typer.echo(context.tracking_link(holder) if is_order else context.driver_link(holder))


def set_webhook(
    url: Annotated[
        str, typer.Argument(metavar="URL", help="The URL at which your platform receives webhooks.")
    ],
    workspace: WorkspaceOption = None,
) -> None:
    """Send webhooks to an address, and print their signing secret as the last line."""
    import httpx

    from dzwp_assets.cli.follow_up import open_live
    from dzwp_assets.ledger import outbox
    from dzwp_assets.ledger.clock import utc_now

    try:
        address = httpx.URL(url)
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host:
        raise typer.BadParameter("the URL should be like https://example.org/dzwp")
    secret = outbox.set_webhook(open_live(workspace).ledger, url, utc_now())
    typer.echo(f"`dzwp serve` sends what happens from now on. It signs with this secret:\n{secret}")


def remove_webhook(workspace: WorkspaceOption = None) -> None:
    """Stop sending webhooks, and forget their secret."""
    from dzwp_assets.cli.follow_up import open_live
    from dzwp_assets.ledger import outbox

    unsent = outbox.remove_webhook(open_live(workspace).ledger)
    typer.echo(f"No webhooks are sent any more. Dropped before they were sent: {unsent:,}.")
