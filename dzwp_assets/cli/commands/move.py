"""`dzwp move` and `dzwp choose`."""

from typing import Annotated

import typer

from dzwp_assets.cli.commands.options import WorkspaceOption, option
from dzwp_assets.cli.commands.undo import Reason

DryRun = Annotated[bool, typer.Option("--dry-run", help="Show the effect, and change nothing.")]


def move(
    order_ids: Annotated[list[str], typer.Argument(metavar="ORDER...", help="One or more.")],
    to: Annotated[
        str | None, option(None, "DRIVER", "A driver who has a route, or is in the queue.")
    ] = None,
    off: Annotated[
        bool, typer.Option("--off", help="Take the orders off, so that they wait for a later wave.")
    ] = False,
    wave: Annotated[
        str | None, option(None, "TIME", "The driver's wave. Default: that of the orders.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Go ahead if it breaks a limit.")] = False,
    dry_run: DryRun = False,
    reason: Reason = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Put orders on another driver's route at the best place, or take them off."""
    if off == (to is not None):
        raise typer.BadParameter("give either --to DRIVER or --off")

    from dzwp_assets.cli.decisions_by_hand import move_by_hand
    from dzwp_assets.cli.follow_up import open_live

    for line in move_by_hand(open_live(workspace), order_ids, to, wave, force, dry_run, reason):
        typer.echo(line)


def choose(
    wave: Annotated[str, option(None, "TIME", "The wave's start, with its day unless it is next.")],
    budget: Annotated[
        float, option(None, "PERCENT", "The most that the plan may cost above the cheapest.")
    ],
    zone: Annotated[str | None, option(None, "NAME", "Needed if there are several.")] = None,
    reason: Reason = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Dispatch another plan of an open zone-wave's frontier, with no new search."""
    from dzwp_assets.cli.decisions_by_hand import choose_by_hand
    from dzwp_assets.cli.follow_up import open_live

    for line in choose_by_hand(open_live(workspace), wave, zone, budget, reason):
        typer.echo(line)
