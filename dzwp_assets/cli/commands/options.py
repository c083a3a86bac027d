"""Options that several commands take."""

from datetime import date, timedelta
from pathlib import Path
from typing import Annotated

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


def parse_day(text: str, today: date) -> date:
    offsets = {"yesterday": -1, "today": 0, "tomorrow": 1}
    if text.lower() in offsets:
        return today + timedelta(offsets[text.lower()])
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not today, tomorrow or a YYYY-MM-DD date") from None
