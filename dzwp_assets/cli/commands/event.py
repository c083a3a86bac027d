"""This module defines `dzwp event`."""

from enum import StrEnum
from typing import Annotated

import typer

from dzwp_assets.cli.commands.options import WorkspaceOption, option

Status = StrEnum(
    "Status", ["delivered", "failed", "cancelled", "no_show", "withdrawn", "accepted", "started"]
)


def event(
    status: Annotated[Status, typer.Argument(metavar="STATUS", help=f"{', '.join(Status)}.")],
    subject: Annotated[
        str,
        typer.Argument(
            metavar="ID",
            help="The order's id for delivered, failed and cancelled. Otherwise the driver's id.",
        ),
    ],
    workspace: WorkspaceOption = None,
    at: Annotated[
        str | None,
        option(
            None,
            "TIME",
            "When it happened. A time with no date means the most recent such time. Default: now.",
        ),
    ] = None,
    wave: Annotated[
        str | None,
        option(None, "TIME", "The driver's wave. Default: the wave of their only route."),
    ] = None,
    driver: Annotated[
        str | None, option(None, "ID", "The driver who delivered the order, or tried to.")
    ] = None,
    reason: Annotated[
        str | None, option(None, "TEXT", "The reason, which the report shows.")
    ] = None,
    tip: Annotated[
        str | None, option(None, "AMOUNT", "A tip for the driver who delivered the order.")
    ] = None,
    place: Annotated[
        str | None,
        option(None, "LAT,LNG", "Where a driver who has withdrawn waits with the parcels."),
    ] = None,
) -> None:
    """Record an event by hand, and bring routes, pay and exports up to date."""
    is_of_driver = status not in (Status.delivered, Status.failed, Status.cancelled)
    if driver if is_of_driver else wave:
        stray, kind = ("--driver", "an order's") if is_of_driver else ("--wave", "a driver's")
        raise typer.BadParameter(f"{stray} is for {kind} event")
    if place and status != Status.withdrawn:
        raise typer.BadParameter("--place is for a driver who has withdrawn")

    from dzwp_assets.cli.events_by_hand import record_event
    from dzwp_assets.cli.follow_up import open_live

    cells = {"status": status.value, "at": at, "wave": wave, "reason": reason, "tip": tip}
    cells |= {"driver_id": subject} if is_of_driver else {"order_id": subject, "driver_id": driver}
    cells |= {"coordinates": place} if place else {}
    for line in record_event(open_live(workspace), cells):
        typer.echo(line)
