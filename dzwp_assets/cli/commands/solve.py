"""`dzwp solve`."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dzwp_assets.cli.commands import options
from dzwp_assets.cli.commands.options import given, option

if TYPE_CHECKING:
    from solver import Instance

_PAY = "Pay per hour"
_ROADS = "On roads"
_TABLES = "From tables"
_TERMS = "From tables: terms, with dzwp.toml's defaults"


def solve(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="Instance JSON, VRPLIB or Solomon's format."),
    ] = None,
    measure: Annotated[str, option(None, "NAME", "range, mad, sd, cv, gini or shortfall.")] = "cv",
    method: Annotated[str, option(None, "NAME", "auto, annealing, nsga2 or exact.")] = "auto",
    budget: Annotated[
        float, option(None, "PERCENT", "Choose the fairest plan within this extra cost.")
    ] = 2.5,
    seed: Annotated[int, option(None, "N", "The same seed gives the same plans.")] = 0,
    effort: Annotated[float, option(None, "X", "A multiple of the default iterations.")] = 1.0,
    seconds: Annotated[
        float | None, option(None, "T", "Search for this long. Plans then vary from run to run.")
    ] = None,
    workers: Annotated[int, option(None, "N", "Cores for the search; it uses up to 4.")] = 1,
    start: Annotated[
        list[Path] | None, option(None, "PLAN", "Start from the plans in this file. Repeatable.")
    ] = None,
    return_to_depot: Annotated[
        bool, typer.Option("--return-to-depot", help="Routes end at the depot.")
    ] = False,
    hourly_target: Annotated[
        float | None, option(_PAY, "X", "The pay per hour that shortfall aims at.")
    ] = None,
    hourly_floor: Annotated[
        float | None, option(_PAY, "X", "A route's least pay per hour.")
    ] = None,
    km_floor: Annotated[
        float | None, option(_PAY, "X", "Added to that per km. Mileage then counts as pay.")
    ] = None,
    route_floor: Annotated[float | None, option(_PAY, "X", "The least pay for a route.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the frontier JSON.")] = False,
    roads: Annotated[
        str | None, option(_ROADS, "FILE_OR_URL", "An .osm.pbf extract, or an OSRM server.")
    ] = None,
    profile: Annotated[
        str | None, option(_ROADS, "NAME", "car (default) or bicycle, where a driver has none.")
    ] = None,
    time_factor: Annotated[float | None, option(_ROADS, "X", "Multiplies OSRM's times.")] = None,
    max_snap_metres: Annotated[
        float | None, option(_ROADS, "X", "Leave out stops farther than this from a road.")
    ] = None,
    on_failure: Annotated[
        str | None, option(_ROADS, "WHAT", "If the server fails: estimate (default) or fail.")
    ] = None,
    avoid_ferries: Annotated[
        bool, typer.Option("--avoid-ferries", help="Keep off ferries.", rich_help_panel=_ROADS)
    ] = False,
    orders: Annotated[Path | None, option(_TABLES, "FILE", "CSV, a workbook or Parquet.")] = None,
    drivers: Annotated[Path | None, option(_TABLES, "FILE", "Sign-ups to select from.")] = None,
    depot: Annotated[str | None, option(_TABLES, "LAT,LNG", "Where routes start.")] = None,
    wave: Annotated[
        str | None,
        option(_TABLES, "TIME", "Its start, for windows. Default: its column."),
    ] = None,
    save_instance: Annotated[
        Path | None, option(_TABLES, "FILE", "Write the instance JSON, for dzwp check.")
    ] = None,
    pay_rate: Annotated[float | None, option(_TERMS, "X", "Pay per unit of size.")] = None,
    cost_per_km: Annotated[float | None, option(_TERMS, "X", "Mileage refunded.")] = None,
    detour_factor: Annotated[float | None, option(_TERMS, "X", "Km per straight km.")] = None,
    max_minutes: Annotated[float | None, option(_TERMS, "X", "Route time limit.")] = None,
    speed_kmh: Annotated[float | None, option(_TERMS, "X", "One speed for all legs.")] = None,
    service_minutes: Annotated[float | None, option(_TERMS, "X", "Time at a stop.")] = None,
    door_minutes: Annotated[
        float | None, option(_TERMS, "X", "Time spent once at each door.")
    ] = None,
    margin_minutes: Annotated[
        float | None, option(_TERMS, "X", "Leave with this long to spare before a deadline.")
    ] = None,
    currency: Annotated[str | None, option(_TERMS, "CODE", "Of the pay, such as JPY.")] = None,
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
    terms = given(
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
    if road_flags and roads is None:
        raise typer.BadParameter(f"--{next(iter(road_flags)).replace('_', '-')} needs --roads")
    if not 0 <= budget < math.inf:
        raise typer.BadParameter("should be a percentage, 0 or more", param_hint="--budget")

    from rich.console import Console

    import solver
    from dzwp_assets.cli.terminal.plans import frontier_json, print_frontier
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
        if stray := [*sources, *terms, *reading, *saving]:
            raise typer.BadParameter(f"--{stray[0].replace('_', '-')} is for tables, not for FILE")
        instance, has_fleet, first_node, has_spares, notes = read_as_stated(file, return_to_depot)
        for note in notes:
            _say(note)
    elif orders is None or drivers is None or depot is None:
        raise typer.BadParameter("give FILE, or all of --orders, --drivers and --depot")
    else:
        from dzwp_assets.cli.instance_from_tables import read_queue

        terms |= given(return_to_depot=return_to_depot, profile=profile)
        instance, decimals, modes = read_queue(
            orders, drivers, depot, terms, reading, timezone or "UTC", _say, wave
        )

    if roads is not None:
        from dzwp_assets.cli.on_roads import on_roads

        instance, on_map = on_roads(instance, roads, road_flags, modes, _say)
    if pay_terms := given(
        hourly_target=hourly_target,
        hourly_floor=hourly_floor,
        km_floor=km_floor,
        route_floor=route_floor,
    ):
        instance = solver.Instance.from_dict(dict(instance) | pay_terms, instance.name)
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
    if as_json:
        typer.echo(json.dumps(frontier_json(frontier, share, selection) | given(roads=on_map)))
    else:
        print_frontier(instance, frontier, share, selection, on_map, decimals)


def _say(note: str) -> None:
    typer.echo(note, err=True)


def _open_fleet(
    queue: "Instance", path: Path, start: list[Path], first_node: int
) -> tuple["Instance", list[dict[str, list[str]]]]:
    """The drivers for a file that leaves their number open, and a plan to show they are enough."""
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
