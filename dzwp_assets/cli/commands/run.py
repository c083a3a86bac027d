"""This module defines `dzwp run`."""

from typing import TYPE_CHECKING, Annotated

import typer

from dzwp_assets.cli.commands.options import AmazonOption, WorkspaceOption, parse_day

if TYPE_CHECKING:
    from dzwp_assets.workspace import Workspace
    from dzwp_assets.workspace.calendar import Wave

_DEFAULT_WAVES = 10
_NEXT_WITH_ORDERS = "SELECT starts_at FROM orders WHERE starts_at > ? ORDER BY starts_at LIMIT 1"


def run(
    workspace: WorkspaceOption = None,
    amazon: AmazonOption = None,
    waves: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=100_000,
            metavar="N",
            help=f"Plan the first N waves. Default: {_DEFAULT_WAVES}.",
        ),
    ] = None,
    day: Annotated[
        str | None,
        typer.Option(
            metavar="DATE", help="Plan one day, even in the past: today, tomorrow or YYYY-MM-DD."
        ),
    ] = None,
    force: Annotated[
        bool,
        typer.Option(
            "--force",
            help="Replan the undelivered orders of started waves. The old plans are kept.",
        ),
    ] = False,
    move_on: Annotated[
        bool,
        typer.Option(
            "--move-on",
            help="Skip started waves that have no plan. Their orders go to later waves.",
        ),
    ] = False,
    reset_clock: Annotated[
        bool,
        typer.Option(
            "--reset-clock",
            help="Accept a clock that has gone back, and reopen the waves that have not started.",
        ),
    ] = False,
) -> None:
    """Plan waves, publish them to the warehouse and print the equity report."""
    if waves is not None and day is not None:
        raise typer.BadParameter("give --waves or --day, not both")
    if force and move_on:
        raise typer.BadParameter("give --force or --move-on, not both")

    from dzwp_assets.cli.terminal.bars import progress_bars
    from dzwp_assets.ledger.clock import utc_now

    began = utc_now()
    with progress_bars("Reading the source") as progress:
        from dzwp_assets.cli.new_workspace import open_or_create
        from dzwp_assets.cli.terminal.changes import unreported_since
        from dzwp_assets.dispatch.run import Run
        from warehouse.location import find_workspace

        opened = open_or_create(find_workspace(workspace), amazon)
        unreported = unreported_since(opened, began)
        if reset_clock:
            _reset_clock(opened)
        chosen = (
            _first_waves(opened, waves or _DEFAULT_WAVES)
            if day is None
            else _waves_of_day(opened, day)
        )

        from dzwp_assets.defs.jobs import dispatch

        done = dispatch(
            Run(opened, chosen, force=force, move_on=move_on, named=bool(day), progress=progress)
        )

    from dzwp_assets.cli.terminal.report import print_report
    from solver.errors import InputError, list_faults

    if faults := print_report(done, began, unreported):
        raise InputError(list_faults("left out, while the rest went ahead", faults))


def _reset_clock(workspace: "Workspace") -> None:
    from dzwp_assets.ledger.clock import reset_clock, utc_now

    if seen := reset_clock(workspace.ledger, utc_now()):
        typer.echo(
            f"The clock is reset from {seen:%Y-%m-%d %H:%M} UTC. Later waves are open again."
        )
    else:
        typer.echo("The clock has not gone back, so there is nothing to reset.")


def _first_waves(workspace: "Workspace", number: int) -> list["Wave"]:
    """Return the first waves from the calendar's start, or from the first day that has rows."""
    from dzwp_assets.dispatch.record import receive
    from dzwp_assets.ledger.clock import utc_now
    from solver import InputError

    calendar, now = workspace.settings.calendar, utc_now()
    first_day = calendar.start
    if workspace.is_live:
        receive(workspace, now)
        starts = workspace.ledger.column("SELECT starts_at FROM inbox_files")
        starts = [*filter(None, starts)] or workspace.ledger.column(_NEXT_WITH_ORDERS, now)
        first_day = calendar.day_of(min(filter(None, starts), default=now))
    waves = calendar.first_waves(number, first_day)
    if waves[-1].day > (last_day := calendar.last_day(now)):
        raise InputError(
            f"wave {waves[-1].key} is too far ahead: waves can be planned up to {last_day}; "
            "see calendar.days_ahead in dzwp.toml"
        )
    return waves


def _waves_of_day(workspace: "Workspace", text: str) -> list["Wave"]:
    from dzwp_assets.ledger.clock import utc_now
    from solver import InputError

    calendar, now = workspace.settings.calendar, utc_now()
    day = parse_day(text, calendar.day_of(now))
    if not calendar.start <= day <= calendar.last_day(now):
        raise InputError(
            f"{day} is outside the calendar, {calendar.start} to {calendar.last_day(now)}; "
            "see start and days_ahead in dzwp.toml"
        )
    return calendar.waves_on(day)
