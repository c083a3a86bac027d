"""This module defines `dzwp replay`."""

import json
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from dzwp_assets.cli.commands import options
from dzwp_assets.cli.commands import solver_options as flags
from dzwp_assets.cli.commands.options import given, option


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table of who delivered what.")],
    depot: Annotated[str, option(None, "LAT,LNG", "Where routes start.")],
    page: Annotated[
        Path | None,
        option(None, "FILE", "The page to write. Default: replay.html, or none with --json."),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print each wave's plans as JSON.")
    ] = False,
    budget: Annotated[float, option(None, "PERCENT", "Show who gains within this budget.")] = 2.5,
    seconds: Annotated[float | None, option(None, "T", "Search each wave for this long.")] = None,
    workers: Annotated[
        int | None,
        option(None, "N", "How many waves to solve at once. Default: one for each core."),
    ] = None,
    measure: flags.Measure = "cv",
    seed: flags.Seed = 0,
    effort: flags.Effort = 1.0,
    return_to_depot: flags.ReturnToDepot = False,
    hourly_target: flags.HourlyTarget = None,
    hourly_floor: flags.HourlyFloor = None,
    km_floor: flags.KmFloor = None,
    route_floor: flags.RouteFloor = None,
    roads: flags.Roads = None,
    profile: flags.Profile = None,
    time_factor: flags.TimeFactor = None,
    max_snap_metres: flags.MaxSnapMetres = None,
    on_failure: flags.OnFailure = None,
    avoid_ferries: flags.AvoidFerries = False,
    pay_rate: flags.PayRate = None,
    cost_per_km: flags.CostPerKm = None,
    detour_factor: flags.DetourFactor = None,
    max_minutes: flags.MaxMinutes = None,
    speed_kmh: flags.SpeedKmh = None,
    service_minutes: flags.ServiceMinutes = None,
    door_minutes: flags.DoorMinutes = None,
    currency: flags.Currency = None,
    method: flags.Method = "auto",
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
    """Score past waves as they were driven, and show what other plans would have done."""
    dispatch_flags = given(
        pay_rate=pay_rate,
        cost_per_km=cost_per_km,
        detour_factor=detour_factor,
        max_minutes=max_minutes,
        speed_kmh=speed_kmh,
        service_minutes=service_minutes,
        door_minutes=door_minutes,
        return_to_depot=return_to_depot,
        profile=profile,
        currency=currency,
    )
    reading = given(
        column=column,
        capacity=capacity,
        vehicle=vehicle,
        default_size=default_size,
        size_unit=size_unit,
        skip_status=skip_status,
        encoding=encoding,
        decimal_mark=decimal_mark,
        date_order=date_order,
        repeated_hour=repeated_hour,
        max_km=max_km,
    )
    road_flags = given(
        profile=profile,
        time_factor=time_factor,
        max_snap_metres=max_snap_metres,
        on_failure=on_failure,
        avoid_ferries=avoid_ferries or None,
    )
    flags.check_flags(roads, road_flags, budget)

    from dzwp_assets.cli import replaying
    from solver.solving import check_arguments

    check_arguments(measure, method, seed, seconds, effort, 1 if workers is None else workers)
    if page := page or (None if as_json else Path("replay.html")):
        replaying.require_writable(page)
    floors = given(hourly_floor=hourly_floor, km_floor=km_floor, route_floor=route_floor)
    pay = floors | given(hourly_target=hourly_target)
    stated = replaying.Flags(
        depot, timezone or "UTC", dispatch_flags, pay, reading, roads, road_flags
    )
    past = replaying.read_past(file, stated, partial(typer.echo, err=True))
    search = {"method": method, "seed": seed, "effort": effort, "seconds": seconds}
    replayed = replaying.replay_all(past.waves, workers, measure=measure, **search)
    if page:
        replaying.report(file, past, replayed, round(budget / 100, 12), page, as_json)
    if as_json:
        typer.echo(json.dumps(replaying.replay_json(replayed)))
