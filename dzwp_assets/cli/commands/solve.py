"""This module defines `dzwp solve`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dzwp_assets.cli.commands import options
from dzwp_assets.cli.commands import solver_options as flags
from dzwp_assets.cli.commands.options import given, option

if TYPE_CHECKING:
    from solver import Instance

_TABLES = "From tables"


def solve(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="FILE", help="The instance, as JSON or in VRPLIB's or Solomon's format."
        ),
    ] = None,
    measure: flags.Measure = "cv",
    method: flags.Method = "auto",
    budget: Annotated[
        float, option(None, "PERCENT", "Choose the fairest plan within this extra cost.")
    ] = 2.5,
    seed: flags.Seed = 0,
    effort: flags.Effort = 1.0,
    seconds: Annotated[
        float | None, option(None, "T", "Search for this long. Plans then vary from run to run.")
    ] = None,
    workers: Annotated[
        int, option(None, "N", "How many cores the search may use. It uses at most 4.")
    ] = 1,
    start: Annotated[
        list[Path] | None, option(None, "PLAN", "Start from the plans in this file. Repeatable.")
    ] = None,
    return_to_depot: flags.ReturnToDepot = False,
    hourly_target: flags.HourlyTarget = None,
    hourly_floor: flags.HourlyFloor = None,
    km_floor: flags.KmFloor = None,
    route_floor: flags.RouteFloor = None,
    bound: Annotated[
        bool, typer.Option("--bound", help="Also prove a lower bound on cost, in up to a minute.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the frontier as JSON.")] = False,
    roads: flags.Roads = None,
    profile: flags.Profile = None,
    time_factor: flags.TimeFactor = None,
    max_snap_metres: flags.MaxSnapMetres = None,
    on_failure: flags.OnFailure = None,
    avoid_ferries: flags.AvoidFerries = False,
    orders: Annotated[
        Path | None, option(_TABLES, "FILE", "The orders, as CSV, a workbook or Parquet.")
    ] = None,
    drivers: Annotated[
        Path | None, option(_TABLES, "FILE", "The sign-ups to select drivers from.")
    ] = None,
    depot: Annotated[str | None, option(_TABLES, "LAT,LNG", "Where routes start.")] = None,
    wave: Annotated[
        str | None,
        option(
            _TABLES,
            "TIME",
            "The wave's start, which delivery windows need. Default: the wave column.",
        ),
    ] = None,
    save_instance: Annotated[
        Path | None, option(_TABLES, "FILE", "Write the instance JSON, for dzwp check.")
    ] = None,
    pay_rate: flags.PayRate = None,
    cost_per_km: flags.CostPerKm = None,
    detour_factor: flags.DetourFactor = None,
    max_minutes: flags.MaxMinutes = None,
    speed_kmh: flags.SpeedKmh = None,
    service_minutes: flags.ServiceMinutes = None,
    door_minutes: flags.DoorMinutes = None,
    margin_minutes: Annotated[
        float | None,
        option(flags.DISPATCH_PANEL, "X", "The minutes to keep spare before a deadline."),
    ] = None,
    currency: flags.Currency = None,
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
    """Plan one zone-wave, from an instance file or from tables of orders and sign-ups."""
    dispatch_flags = given(
        pay_rate=pay_rate,
        cost_per_km=cost_per_km,
        detour_factor=detour_factor,
        max_minutes=max_minutes,
        speed_kmh=speed_kmh,
        service_minutes=service_minutes,
        door_minutes=door_minutes,
        margin_minutes=margin_minutes,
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

    from rich.console import Console

    import solver
    from dzwp_assets.cli.terminal.plans import bound_in_words, frontier_json, print_frontier
    from solver.formats.reading import read_as_stated
    from solver.solving import check_arguments
    from warehouse.currencies import USUAL_DECIMALS

    check_arguments(measure, method, seed, seconds, effort, workers)
    selection, on_map, first_node, decimals = None, None, 1, USUAL_DECIMALS
    starts: list[dict[str, list[str]]] = []
    modes = None
    if file is not None:
        sources = given(orders=orders, drivers=drivers, depot=depot, wave=wave, timezone=timezone)
        saving = given(save_instance=save_instance) if roads is None else {}
        if stray := [*sources, *dispatch_flags, *reading, *saving]:
            raise typer.BadParameter(f"--{stray[0].replace('_', '-')} is for tables, not for FILE")
        instance, has_fleet, first_node, has_spares, notes = read_as_stated(file, return_to_depot)
        for note in notes:
            _say(note)
    elif orders is None or drivers is None or depot is None:
        raise typer.BadParameter("give FILE, or all of --orders, --drivers and --depot")
    else:
        from dzwp_assets.cli.instance_from_tables import read_table_instance

        dispatch_flags |= given(return_to_depot=return_to_depot, profile=profile)
        instance, decimals, modes = read_table_instance(
            orders, drivers, depot, dispatch_flags, reading, timezone or "UTC", _say, wave
        )

    if roads is not None:
        from dzwp_assets.cli.on_roads import on_roads

        instance, on_map = on_roads(instance, roads, road_flags, modes, _say)
    if pay_flags := given(
        hourly_target=hourly_target,
        hourly_floor=hourly_floor,
        km_floor=km_floor,
        route_floor=route_floor,
    ):
        instance = solver.Instance.from_dict(dict(instance) | pay_flags, instance.name)
    if file is None:
        selection = solver.select_drivers(instance)
        instance, starts = selection.instance, [selection.routes]
    elif not has_fleet or (has_spares and start):
        instance, starts = _open_fleet(instance, file, start or [], first_node)
    if save_instance is not None:
        save_instance.write_text(json.dumps(instance.to_dict()) + "\n", encoding="utf-8")

    for path in start or []:
        starts += _valid_plans(instance, path, first_node)
    with Console(stderr=True).status("Searching (the first use compiles the solver first)"):
        frontier = solver.solve(
            instance,
            measure,
            seed,
            seconds,
            method=method,
            effort=effort,
            starts=starts,
            workers=workers,
        )
    share = round(budget / 100, 12)
    least = None
    if not as_json:
        print_frontier(instance, frontier, share, selection, on_map, decimals)
    if bound:
        with Console(stderr=True).status("Proving a lower bound"):
            least = solver.lower_bound(instance)
    if as_json:
        more = given(roads=on_map) | ({} if least is None else {"lower_bound": least})
        typer.echo(json.dumps(frontier_json(frontier, share, selection) | more))
    elif least is not None:
        typer.echo(bound_in_words(least, frontier.cheapest.cost, decimals))


def _say(note: str) -> None:
    typer.echo(note, err=True)


def _open_fleet(
    queue: "Instance", path: Path, start: list[Path], first_node: int
) -> tuple["Instance", list[dict[str, list[str]]]]:
    """Choose the drivers for an instance file that does not fix their number.

    Return the instance with those drivers. Unless ``start`` names a plan, also return a plan that
    shows that the drivers are enough.
    """
    from solver import read_plans, select_drivers
    from solver.formats.reading import with_drivers_of
    from solver.model.instance import has_windows

    if start:
        instance, plans = with_drivers_of(queue, read_plans(start[0], first_node=first_node)[0]), []
        why = f"as in {start[0]}"
    else:
        fewest = select_drivers(queue)
        instance, plans = fewest.instance, [fewest.routes]
        why = "the fewest that fit" if fewest.proved_shortest else "the fewest found to fit"
    is_listed = has_windows(queue) or queue.drivers[0].cost_per_km is not None
    cause = f"of {len(queue.drivers)} vehicles" if is_listed else "with no VEHICLES line"
    _say(f"{path}: {cause}, the number of drivers is {len(instance.drivers)}, {why}")
    return instance, plans


def _valid_plans(instance: "Instance", path: Path, first_node: int) -> list[dict[str, list[str]]]:
    from solver import InputError, check_plan, read_plans
    from solver.errors import list_faults

    plans = read_plans(path, first_node=first_node)
    for number, routes in enumerate(plans):
        if faults := check_plan(instance, routes).faults:
            raise InputError(list_faults(f"{path}, plan {number}", faults))
    return plans
