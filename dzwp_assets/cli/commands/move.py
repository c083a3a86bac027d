"""This module defines `dzwp move` and `dzwp choose`."""

from typing import Annotated

import typer

from dzwp_assets.cli.commands.options import WorkspaceOption, option
from dzwp_assets.cli.commands.undo import Reason

DryRun = Annotated[bool, typer.Option("--dry-run", help="Show the effect, and change nothing.")]


def move(
    order_ids: Annotated[
        list[str], typer.Argument(metavar="ORDER...", help="The ids of the orders to move.")
    ],
    to: Annotated[
        str | None, option(None, "DRIVER", "A driver who has a route, or is in the queue.")
    ] = None,
    off: Annotated[
        bool,
        typer.Option("--off", help="Take the orders off their route, to wait for a later wave."),
    ] = False,
    wave: Annotated[
        str | None, option(None, "TIME", "The driver's wave. Default: the orders' wave.")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Make the move even if it breaks a limit.")
    ] = False,
    dry_run: DryRun = False,
    reason: Reason = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Move orders to the best place on another driver's route, or take them off their route."""
    if off == (to is not None):
        raise typer.BadParameter("give either --to DRIVER or --off")

    from dzwp_assets.cli.decisions_by_hand import move_by_hand
    from dzwp_assets.cli.follow_up import open_live

    for line in move_by_hand(open_live(workspace), order_ids, to, wave, force, dry_run, reason):
        typer.echo(line)


def choose(
    wave: Annotated[
        str, option(None, "TIME", "The wave's start, such as 09:00 or 2026-03-02T09:00.")
    ],
    budget: Annotated[
        float, option(None, "PERCENT", "The most that the plan may cost above the cheapest.")
    ],
    zone: Annotated[
        str | None, option(None, "NAME", "The zone. It is needed if there are several.")
    ] = None,
    reason: Reason = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Change an open zone-wave's budget, and dispatch the fairest plan within it."""
    from dzwp_assets.cli.decisions_by_hand import choose_by_hand
    from dzwp_assets.cli.follow_up import open_live

    for line in choose_by_hand(open_live(workspace), wave, zone, budget, reason):
        typer.echo(line)
