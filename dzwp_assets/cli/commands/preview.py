"""`dzwp preview`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from dzwp_assets.cli.commands import options


def preview(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Tables of orders, sign-ups or events.")
    ],
    workspace: options.WorkspaceOption = None,
    rows: Annotated[int, typer.Option(min=0, metavar="N", help="How many rows to show.")] = 5,
    column: options.Columns = None,
    capacity: options.Capacities = None,
    default_size: options.DefaultSize = None,
    size_unit: options.SizeUnit = None,
    skip_status: options.SkipStatuses = None,
    encoding: options.Encoding = None,
    decimal_mark: options.DecimalMark = None,
    date_order: options.DateOrder = None,
    timezone: options.TimeZone = None,
    repeated_hour: options.RepeatedHour = None,
) -> None:
    """Show how tables would be read, and plan nothing. Exits 2 if one has a fault."""
    from dzwp_assets.cli.flags import inbox_settings, time_zone
    from dzwp_assets.cli.terminal.previews import print_previews
    from dzwp_assets.sources.inbox.ingest.scan import rules_of
    from dzwp_assets.sources.inbox.rules import NO_RULES
    from dzwp_assets.workspace import Workspace
    from warehouse.location import SETTINGS_FILE, find_workspace

    flags = options.given(
        column=column,
        capacity=capacity,
        default_size=default_size,
        size_unit=size_unit,
        skip_status=skip_status,
        encoding=encoding,
        decimal_mark=decimal_mark,
        date_order=date_order,
        repeated_hour=repeated_hour,
    )
    base, reader = NO_RULES, "`dzwp solve`"
    exists = workspace is not None or (find_workspace() / SETTINGS_FILE).is_file()
    if exists and (opened := Workspace.open(workspace)).is_live:
        base, reader = rules_of(opened.settings), f"the inbox of {opened.root}"
    clock = time_zone(timezone) if timezone else base.timezone
    rules = replace(base, settings=inbox_settings(flags, base.settings), timezone=clock)
    if not print_previews(files, rules, rows, reader):
        raise typer.Exit(2)
