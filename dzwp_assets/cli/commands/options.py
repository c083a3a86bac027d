"""This module defines the options that several commands take."""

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

_CONVENTIONS = "Reading tables: your platform's conventions"
_AMBIGUITIES = "Reading tables: where a file is ambiguous"


def option(panel: str | None, metavar: str, text: str, *flags: str) -> Any:
    """Return a Typer option that is listed in a panel of the help, or in the main one for None."""
    return typer.Option(*flags, metavar=metavar, help=text, rich_help_panel=panel)


Columns = Annotated[
    list[str] | None,
    option(
        _CONVENTIONS,
        "NAME=HEADER",
        'Map a column to your header, such as "order_id=Booking Ref". Repeatable.',
        "--column",
    ),
]
Capacities = Annotated[
    list[str] | None,
    option(
        _CONVENTIONS,
        "VEHICLE=X",
        "The capacity of drivers who state none, such as bike=40. Repeatable.",
        "--capacity",
    ),
]
Vehicles = Annotated[
    list[str] | None,
    option(
        _CONVENTIONS,
        "NAME.SETTING=X",
        "A vehicle's setting, such as bike.speed_kmh=15. Repeatable.",
        "--vehicle",
    ),
]
DefaultSize = Annotated[
    float | None, option(_CONVENTIONS, "X", "The size of orders that state none.")
]
SizeUnit = Annotated[
    str | None, option(_CONVENTIONS, "UNIT", "The unit that sizes are converted to, such as kg.")
]
SkipStatuses = Annotated[
    list[str] | None,
    option(
        _CONVENTIONS,
        "STATUS",
        "Leave out orders with this status, as if cancelled. Repeatable.",
        "--skip-status",
    ),
]
Encoding = Annotated[str | None, option(_AMBIGUITIES, "NAME", "The text encoding, such as cp1252.")]
DecimalMark = Annotated[
    str | None, option(_AMBIGUITIES, "MARK", "The decimal mark: a point or a comma.")
]
DateOrder = Annotated[
    str | None, option(_AMBIGUITIES, "ORDER", "The order of day and month: dmy or mdy.")
]
TimeZone = Annotated[
    str | None,
    option(
        _AMBIGUITIES,
        "NAME",
        "The time zone of local times. Outside a workspace, the default is UTC.",
    ),
]
RepeatedHour = Annotated[
    str | None,
    option(_AMBIGUITIES, "WHICH", "Which hour is meant when clocks go back: first or second."),
]
MaxKm = Annotated[
    float | None, option(_AMBIGUITIES, "KM", "Refuse orders farther than this from the depot.")
]


def given(**options: Any) -> dict[str, Any]:
    """Return only the options that the user gave."""
    return {name: value for name, value in options.items() if value not in (None, [])}


def parse_day(text: str, today: date) -> date:
    """Return the day that a text names: yesterday, today, tomorrow or an ISO date."""
    offsets = {"yesterday": -1, "today": 0, "tomorrow": 1}
    if text.lower() in offsets:
        return today + timedelta(offsets[text.lower()])
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not today, tomorrow or a YYYY-MM-DD date") from None
