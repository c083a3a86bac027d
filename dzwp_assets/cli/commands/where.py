"""This module defines `dzwp where`."""

from typing import Annotated

import typer

from dzwp_assets.cli.commands.options import WorkspaceOption


def where(
    order_ids: Annotated[
        list[str], typer.Argument(metavar="ORDER_ID...", help="The ids of one or more orders.")
    ],
    workspace: WorkspaceOption = None,
) -> None:
    """Say where an order is and why, with its whole history."""
    from dzwp_assets.cli.terminal.whereabouts import whereabouts
    from dzwp_assets.upgrades import open_upgraded
    from solver import InputError

    opened, unknown = open_upgraded(workspace), []
    for order_id in order_ids:
        if lines := whereabouts(opened, order_id):
            typer.echo("\n".join(lines))
        else:
            unknown.append(repr(order_id))
    if unknown:
        raise InputError(
            f"no order {' or '.join(unknown)} has been received; "
            "a file that is new in the inbox is read by the next `dzwp run`"
        )
