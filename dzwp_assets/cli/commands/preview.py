"""This module defines `dzwp preview`."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from dzwp_assets.cli.commands import options
from dzwp_assets.cli.commands.options import option

_AS_SOLVE = "As for dzwp solve, outside a workspace"


def preview(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Tables of orders, sign-ups or events.")
    ],
    workspace: options.WorkspaceOption = None,
    rows: Annotated[int, typer.Option(min=0, metavar="N", help="How many rows to show.")] = 5,
    depot: Annotated[str | None, option(_AS_SOLVE, "LAT,LNG", "Where routes start.")] = None,
    wave: Annotated[
        str | None,
        option(
            _AS_SOLVE,
            "TIME",
            "The wave's start, which delivery windows need. Default: the wave column.",
        ),
    ] = None,
    currency: Annotated[
        str | None, option(_AS_SOLVE, "CODE", "The currency of pay, such as JPY.")
    ] = None,
    column: options.Columns = None,
    capacity: options.Capacities = None,
    vehicle: options.Vehicles = None,
    default_size: options.DefaultSize = None,
    size_unit: options.SizeUnit = None,
    skip_status: options.SkipStatuses = None,
    encoding: options.Encoding = None,
    decimal_mark: options.DecimalMark = None,
    date_order: options.DateOrder = None,
    timezone: options.TimeZone = None,
    repeated_hour: options.RepeatedHour = None,
    max_km: options.MaxKm = None,
) -> None:
    """Show how tables would be read, and plan nothing. The exit status is 2 if one has a fault."""
    from dzwp_assets.cli.flags import depot_zone, inbox_settings, time_zone, vehicle_settings
    from dzwp_assets.cli.terminal.previews import print_preview
    from dzwp_assets.sources.inbox.ingest.preview import read_as_inbox
    from dzwp_assets.sources.inbox.ingest.single_wave import read_as_one_wave
    from dzwp_assets.sources.inbox.parse.columns import EVENT, ORDER, SIGN_UP
    from dzwp_assets.sources.inbox.rules import Rules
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
        max_km=max_km,
    )
    clock = time_zone(timezone or "UTC")
    as_solve = options.given(depot=depot, wave=wave, currency=currency)
    if as_solve and workspace is not None:
        raise typer.BadParameter(f"--{next(iter(as_solve))} does not go with --workspace")
    exists = workspace is not None or (find_workspace() / SETTINGS_FILE).is_file()
    if exists and not as_solve and (opened := Workspace.open(workspace)).is_live:
        settings = opened.settings
        calendar = settings.calendar.model_copy(update=options.given(timezone=timezone))
        changes = {
            "inbox": inbox_settings(flags, settings.inbox),
            "calendar": calendar,
            "vehicles": vehicle_settings(vehicle or [], settings.vehicles),
        }
        changed = replace(opened, settings=settings.model_copy(update=changes))
        reading = read_as_inbox(changed, files, datetime.now(UTC))
        heading = f"As the inbox of {opened.root} would read it."
    else:
        zones = (depot_zone(depot),) if depot else ()
        own, vehicles = inbox_settings(flags), vehicle_settings(vehicle or [])
        rules = Rules(own, clock, zones, None, currency=currency, vehicles=vehicles)
        reading = read_as_one_wave(dict.fromkeys(files, (ORDER, SIGN_UP, EVENT)), rules, wave)
        heading = "As `dzwp solve` would read it."
        heading += " Give --depot to check the distances too." * (not depot)
        heading += " Its clock times will need --wave." * reading.lacks_wave
        filled = {name for name, table in reading.tables if table.rows or table.skipped}
        empty = sorted({name for name, _ in reading.tables} - filled)
        reading.faults.extend(f"{name}: it has a header, but no rows" for name in empty)
    print_preview(reading, rows, heading)
    if reading.faults:
        raise typer.Exit(2)
