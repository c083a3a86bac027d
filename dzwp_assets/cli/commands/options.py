"""Options that several commands take."""

from datetime import date, timedelta
from pathlib import Path
from typing import Annotated, Any

import typer

WorkspaceOption = Annotated[
    Path | None,
    typer.Option(
        "--workspace",
        metavar="DIR",
        help="The workspace. Default: DZWP_WORKSPACE, else the one you are in, else ./workspace.",
    ),
]
AmazonOption = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Take the orders from Amazon's route files, from now on."),
]

_OWN = "Reading tables: a platform's own ways"
_DOUBT = "Reading tables: where a file is ambiguous"


def option(panel: str | None, metavar: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, rich_help_panel=panel)


Columns = Annotated[
    list[str] | None,
    option(_OWN, "NAME=HEADER", 'Such as "order_id=Booking Ref". Repeatable.', "--column"),
]
Capacities = Annotated[
    list[str] | None,
    option(_OWN, "VEHICLE=X", "For drivers who state none: bike=40. Repeatable.", "--capacity"),
]
Vehicles = Annotated[
    list[str] | None,
    option(_OWN, "NAME.SETTING=X", "As [vehicles]: bike.speed_kmh=15. Repeatable.", "--vehicle"),
]
DefaultSize = Annotated[float | None, option(_OWN, "X", "For orders that state none.")]
SizeUnit = Annotated[str | None, option(_OWN, "UNIT", "What sizes are converted to, such as kg.")]
SkipStatuses = Annotated[
    list[str] | None,
    option(_OWN, "STATUS", "Leave out, like a cancelled order. Repeatable.", "--skip-status"),
]
Encoding = Annotated[str | None, option(_DOUBT, "NAME", "Such as cp1252.")]
DecimalMark = Annotated[str | None, option(_DOUBT, "MARK", "A point or a comma.")]
DateOrder = Annotated[str | None, option(_DOUBT, "ORDER", "dmy or mdy.")]
TimeZone = Annotated[str | None, option(_DOUBT, "NAME", "Of local times, else UTC.")]
RepeatedHour = Annotated[str | None, option(_DOUBT, "WHICH", "first or second.")]
MaxKm = Annotated[float | None, option(_DOUBT, "KM", "Farthest believable order.")]


def given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value not in (None, [])}


def parse_day(text: str, today: date) -> date:
    offsets = {"yesterday": -1, "today": 0, "tomorrow": 1}
    if text.lower() in offsets:
        return today + timedelta(offsets[text.lower()])
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not today, tomorrow or a YYYY-MM-DD date") from None
