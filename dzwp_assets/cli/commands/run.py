"""`dzwp run`."""

from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from dzwp_assets.cli.commands.options import AmazonOption, WorkspaceOption, parse_day

if TYPE_CHECKING:
    from dzwp_assets.workspace import Workspace
    from dzwp_assets.workspace.calendar import Wave

_DEFAULT_WAVES = 10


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
        typer.Option(metavar="DATE", help="Plan one day: today, tomorrow or YYYY-MM-DD."),
    ] = None,
    force: Annotated[
        bool,
        typer.Option(
            "--force", help="Replan waves that have started. The plans they had are kept."
        ),
    ] = False,
    move_on: Annotated[
        bool,
        typer.Option(
            "--move-on",
            help="Give no routes to started waves that have no plan; send their orders later.",
        ),
    ] = False,
) -> None:
    """Plan waves, publish them to the warehouse and print the equity report."""
    if waves is not None and day is not None:
        raise typer.BadParameter("give --waves or --day, not both")
    if force and move_on:
        raise typer.BadParameter("give --force or --move-on, not both")

    from dzwp_assets.cli.terminal.bars import progress_bars

    began = datetime.now(UTC)
    with progress_bars("Reading the source") as progress:
        from dzwp_assets.cli.new_workspace import open_or_create
        from dzwp_assets.dispatch.run import Run
        from warehouse.location import find_workspace

        opened = open_or_create(find_workspace(workspace), amazon)
        chosen = _first(opened, waves or _DEFAULT_WAVES) if day is None else _day(opened, day)
        begun = Run(opened, chosen, force=force, move_on=move_on, progress=progress)
        # Dagster takes seconds to start, on one core.
        with begun.head_start():
            from dzwp_assets.defs.launch import dispatch

            done = dispatch(begun)

    from dzwp_assets.cli.terminal.report import print_report
    from solver.errors import InputError, list_faults

    if faults := print_report(done, began):
        raise InputError(list_faults("left out, while the rest went ahead", faults))


def _first(workspace: "Workspace", number: int) -> list["Wave"]:
    """Counted from the calendar's start, or from the first day that the inbox has rows for."""
    from dzwp_assets.sources.inbox.receiving import receive
    from solver import InputError

    calendar, now = workspace.settings.calendar, datetime.now(UTC)
    first_day = calendar.start
    if workspace.is_live:
        starts = receive(workspace, now).files["starts_at"].drop_nulls()
        first_day = calendar.day_of(min(starts, default=now))
    waves = calendar.first_waves(number, first_day)
    if waves[-1].day > (last_day := calendar.last_day(now)):
        raise InputError(
            f"wave {waves[-1].key} is too far ahead: waves can be planned up to {last_day}; "
            "see calendar.days_ahead in dzwp.toml"
        )
    return waves


def _day(workspace: "Workspace", text: str) -> list["Wave"]:
    from solver import InputError

    calendar, now = workspace.settings.calendar, datetime.now(UTC)
    day = parse_day(text, calendar.day_of(now))
    if not calendar.start <= day <= calendar.last_day(now):
        raise InputError(
            f"{day} is outside the calendar, {calendar.start} to {calendar.last_day(now)}; "
            "see start and days_ahead in dzwp.toml"
        )
    return calendar.waves_on(day)
