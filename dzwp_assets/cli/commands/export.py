"""This module defines `dzwp export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from dzwp_assets.cli.commands.options import WorkspaceOption, parse_day

Part = StrEnum("Part", ["report", "manifests", "pay", "routes"])
Format = StrEnum("Format", ["xlsx", "csv", "parquet"])


def export(
    workspace: WorkspaceOption = None,
    day: Annotated[
        str | None,
        typer.Option(
            metavar="DATE",
            help="today, yesterday, tomorrow or YYYY-MM-DD. Default: today, else the latest day.",
        ),
    ] = None,
    first: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="DATE",
            help="The first day of a range. Default: the first stored day.",
        ),
    ] = None,
    last: Annotated[
        str | None,
        typer.Option("--to", metavar="DATE", help="The last day of the range. Default: today."),
    ] = None,
    only: Annotated[
        list[Part] | None,
        typer.Option(help="Write only report, manifests, pay or routes. Repeatable."),
    ] = None,
    kind: Annotated[
        Format, typer.Option("--format", help="The tables' format: xlsx, csv or parquet.")
    ] = Format.xlsx,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The folder to write to. Default: exports/ in the workspace."
        ),
    ] = None,
) -> None:
    """Write the day's report, drivers' manifests, pay statements and GeoJSON routes."""
    if day is not None:
        if first is not None or last is not None:
            raise typer.BadParameter("give --day, or --from and --to, not both")
        first = last = day

    from dzwp_assets.cli.terminal.bars import progress_bars
    from dzwp_assets.exports.files import writer
    from dzwp_assets.ledger.clock import utc_now
    from dzwp_assets.upgrades import open_upgraded
    from warehouse.sql.queries import reading

    opened, now = open_upgraded(workspace), utc_now()
    today = opened.settings.calendar.day_of(now)
    start, end = (None if text is None else parse_day(text, today) for text in (first, last))
    with reading(opened.store.database) as connection:
        days = writer.select_days(connection, opened.settings.calendar, start, end, now)
        with progress_bars("Reading the warehouse") as progress:
            folder = out or opened.exports
            written = writer.export(days, folder, only or list(Part), kind, progress)
        typer.echo("\n".join([*writer.summary(days), *(f"  {line}" for line in written)]))
