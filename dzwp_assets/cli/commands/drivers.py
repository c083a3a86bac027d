"""This module defines `dzwp why` and `dzwp drivers`."""

from typing import Annotated

import typer

from dzwp_assets.cli.commands.options import WorkspaceOption, option, parse_day


def why(
    driver: Annotated[str, typer.Argument(metavar="DRIVER", help="The driver's id.")],
    day: Annotated[
        str | None,
        option(
            None,
            "DATE",
            "The day to explain. Default: today and later, or else the driver's last day.",
        ),
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Say why a driver was or was not called, and why they got their route."""
    from dzwp_assets.cli.terminal.why import why_lines
    from dzwp_assets.ledger.clock import utc_now
    from dzwp_assets.sources.inbox.parse.ids import clean_id
    from dzwp_assets.upgrades import open_upgraded

    opened, now = open_upgraded(workspace), utc_now()
    asked = parse_day(day, opened.settings.calendar.day_of(now)) if day else None
    typer.echo("\n".join(why_lines(opened, clean_id(driver), asked, now)))


def drivers(
    first: Annotated[
        str | None, option(None, "DATE", "The first day. Default: the first stored day.", "--from")
    ] = None,
    last: Annotated[
        str | None, option(None, "DATE", "The last day. Default: the last stored day.", "--to")
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """List each driver's sign-ups, calls, hours and earnings, the lowest earnings first."""
    from datetime import date

    from dzwp_assets.cli.terminal.earnings import print_earnings
    from dzwp_assets.cli.terminal.tables import stdout
    from dzwp_assets.exports.files.writer import select_days
    from dzwp_assets.ledger.clock import utc_now
    from dzwp_assets.upgrades import open_upgraded
    from warehouse.sql.queries import reading

    opened, now = open_upgraded(workspace), utc_now()
    calendar = opened.settings.calendar
    start, end = (text and parse_day(text, calendar.day_of(now)) for text in (first, last))
    with reading(opened.store.database) as connection:
        days = select_days(connection, calendar, start or None, end or date(9999, 1, 1), now)
        earnings = days.earnings(days.first)
        title = f"Turns and earnings, {days.first} to {end or max(days.dates, default='now')}"
        print_earnings(stdout(), title, earnings, days.decimals)
    typer.echo(f"Never called: {(earnings['calls'] == 0).sum():,} of {len(earnings):,}.")
