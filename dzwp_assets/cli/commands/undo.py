"""This module defines `dzwp undo` and `dzwp dismiss`."""

from typing import Annotated

import typer

from dzwp_assets.cli.commands.options import WorkspaceOption, option

Entry = Annotated[
    int,
    typer.Argument(
        metavar="ENTRY",
        min=0,
        max=2**62,
        help="The entry's number. The command that made it printed it, and `dzwp where` lists it.",
    ),
]
Reason = Annotated[str | None, option(None, "TEXT", "The reason, which the ledger keeps.")]


def undo(entry: Entry, workspace: WorkspaceOption = None, reason: Reason = None) -> None:
    """Withdraw an event or a decision, and update orders, routes and pay to match."""
    from dzwp_assets.cli.follow_up import follow_up, open_live
    from dzwp_assets.dispatch import decisions
    from dzwp_assets.dispatch.run import Run
    from dzwp_assets.exports.text.entries import entry_in_words
    from dzwp_assets.ledger.clock import utc_now

    opened, now = open_live(workspace), utc_now()
    number, undone = decisions.undo(Run(opened, []).inserter(), entry, reason)
    typer.echo(f"Entry {entry} is undone, by entry {number}: {entry_in_words(opened, undone)}.")
    is_of_order = undone["kind"] == "event" and not undone["starts_at"]
    for line in follow_up(opened, now, undone["id"] if is_of_order else None):
        typer.echo(line)


def dismiss(entry: Entry, workspace: WorkspaceOption = None, reason: Reason = None) -> None:
    """Stop showing the notice about an event. The event itself stays."""
    from dzwp_assets.cli.follow_up import follow_up, open_live
    from dzwp_assets.dispatch import decisions
    from dzwp_assets.ledger.clock import utc_now

    opened, now = open_live(workspace), utc_now()
    number = decisions.dismiss(opened.ledger, entry, now, reason)
    typer.echo(f"The notice about entry {entry} is dismissed, by entry {number}.")
    for line in follow_up(opened, now):
        typer.echo(line)
