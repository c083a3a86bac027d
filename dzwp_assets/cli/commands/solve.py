"""`dzwp solve`."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from solver import Instance

_TABLES = "From tables"
_TERMS = "From tables: terms, with dzwp.toml's defaults"
_READING = "From tables: where a file is ambiguous"


def _option(panel: str | None, metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel)


def solve(
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="Instance JSON or VRPLIB.")
    ] = None,
    measure: Annotated[str, _option(None, "NAME", "range, mad, sd, cv or gini.")] = "cv",
    method: Annotated[str, _option(None, "NAME", "auto, annealing, nsga2 or exact.")] = "auto",
    budget: Annotated[
        float, _option(None, "PERCENT", "Choose the fairest plan within this extra cost.")
    ] = 2.5,
    seed: Annotated[int, _option(None, "N", "The same seed gives the same plans.")] = 0,
    effort: Annotated[float, _option(None, "X", "A multiple of the default iterations.")] = 1.0,
    seconds: Annotated[
        float | None, _option(None, "T", "Search for this long. Plans then vary from run to run.")
    ] = None,
    start: Annotated[
        list[Path] | None, _option(None, "PLAN", "Start from the plans in this file. Repeatable.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the frontier JSON.")] = False,
    orders: Annotated[Path | None, _option(_TABLES, "FILE", "CSV, TSV, xlsx or Parquet.")] = None,
    drivers: Annotated[Path | None, _option(_TABLES, "FILE", "Sign-ups to select from.")] = None,
    depot: Annotated[str | None, _option(_TABLES, "LAT,LNG", "Where routes start.")] = None,
    save_instance: Annotated[
        Path | None, _option(_TABLES, "FILE", "Write the instance JSON, for dzwp check.")
    ] = None,
    pay_rate: Annotated[float | None, _option(_TERMS, "X", "Pay per unit of size.")] = None,
    cost_per_km: Annotated[float | None, _option(_TERMS, "X", "Mileage refunded.")] = None,
    detour_factor: Annotated[float | None, _option(_TERMS, "X", "Km per straight km.")] = None,
    max_minutes: Annotated[float | None, _option(_TERMS, "X", "Route time limit.")] = None,
    speed_kmh: Annotated[float | None, _option(_TERMS, "X", "One speed for all legs.")] = None,
    service_minutes: Annotated[float | None, _option(_TERMS, "X", "Time at a stop.")] = None,
    encoding: Annotated[str | None, _option(_READING, "NAME", "Such as cp1252.")] = None,
    decimal_mark: Annotated[str | None, _option(_READING, "MARK", "A point or a comma.")] = None,
    date_order: Annotated[str | None, _option(_READING, "ORDER", "dmy or mdy.")] = None,
    timezone: Annotated[str | None, _option(_READING, "NAME", "Of local times, else UTC.")] = None,
    repeated_hour: Annotated[str | None, _option(_READING, "WHICH", "first or second.")] = None,
    max_km: Annotated[float | None, _option(_READING, "KM", "Farthest believable order.")] = None,
) -> None:
    """Plan one zone-wave, from an instance file or from tables of orders and sign-ups."""
    terms = _given(
        pay_rate=pay_rate,
        cost_per_km=cost_per_km,
        detour_factor=detour_factor,
        max_minutes=max_minutes,
        speed_kmh=speed_kmh,
        service_minutes=service_minutes,
    )
    reading = _given(
        encoding=encoding,
        decimal_mark=decimal_mark,
        date_order=date_order,
        repeated_hour=repeated_hour,
        max_km=max_km,
    )
    if not 0 <= budget < math.inf:
        raise typer.BadParameter("should be a percentage, 0 or more", param_hint="--budget")

    from rich.console import Console

    import solver
    from dzwp_assets.cli.terminal.plans import frontier_json, print_frontier
    from solver.solving import check_arguments

    check_arguments(measure, method, seed, seconds, effort)
    selection = None
    if file is not None:
        sources = _given(orders=orders, drivers=drivers, depot=depot, timezone=timezone)
        if stray := [*sources, *terms, *reading, *_given(save_instance=save_instance)]:
            raise typer.BadParameter(f"--{stray[0].replace('_', '-')} is for tables, not for FILE")
        instance = solver.read_instance(file)
    elif orders is None or drivers is None or depot is None:
        raise typer.BadParameter("give FILE, or all of --orders, --drivers and --depot")
    else:
        from dzwp_assets.cli.instance_from_tables import read_queue

        queue = read_queue(orders, drivers, depot, terms, reading, timezone or "UTC")
        selection = solver.select_drivers(queue)
        instance = selection.instance
        if save_instance is not None:
            save_instance.write_text(json.dumps(instance.to_dict()) + "\n", encoding="utf-8")

    starts = [selection.routes] if selection else []
    for path in start or []:
        starts += _valid_plans(instance, path)
    with Console(stderr=True).status("Searching (the first use compiles the solver first)"):
        frontier = solver.solve(
            instance, measure, seed, seconds, method=method, effort=effort, starts=starts
        )
    share = round(budget / 100, 12)
    if as_json:
        typer.echo(json.dumps(frontier_json(frontier, share, selection)))
    else:
        print_frontier(instance, frontier, share, selection)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _valid_plans(instance: "Instance", path: Path) -> list[dict[str, list[str]]]:
    from solver import InputError, check_plan, read_plans
    from solver.errors import list_faults

    plans = read_plans(path)
    for number, routes in enumerate(plans):
        if faults := check_plan(instance, routes).faults:
            raise InputError(list_faults(f"{path}, plan {number}", faults))
    return plans
