"""This module defines `dzwp erase`."""

from typing import Annotated

import typer

from dzwp_assets.cli.commands.options import WorkspaceOption, parse_day


def erase(
    before: Annotated[str, typer.Option(metavar="DATE", help="The first day that is kept.")],
    workspace: WorkspaceOption = None,
    inbox: Annotated[
        bool,
        typer.Option("--inbox", help="Also delete the inbox's files that hold only those days."),
    ] = False,
) -> None:
    """Erase customers' addresses, names, phones and notes for the days before a date."""
    from dzwp_assets.exports.files.erasure import erase_customers
    from dzwp_assets.ledger.clock import utc_now
    from dzwp_assets.upgrades import open_upgraded

    opened, now = open_upgraded(workspace), utc_now()
    day = parse_day(before, opened.settings.calendar.day_of(now))
    for line in erase_customers(opened, day, inbox, now):
        typer.echo(line)
