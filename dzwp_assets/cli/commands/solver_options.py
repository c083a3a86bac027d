"""The flags that `dzwp solve` and `dzwp replay` share."""

import math
from typing import Annotated, Any

import typer

from dzwp_assets.cli.commands.options import option

_PAY = "Pay per hour"
_ROADS = "On roads"
TERMS = "From tables: terms, with dzwp.toml's defaults"

Measure = Annotated[str, option(None, "NAME", "range, mad, sd, cv, gini or shortfall.")]
Seed = Annotated[int, option(None, "N", "The same seed gives the same plans.")]
Effort = Annotated[float, option(None, "X", "A multiple of the default iterations.")]
ReturnToDepot = Annotated[bool, typer.Option("--return-to-depot", help="Routes end at the depot.")]
HourlyTarget = Annotated[
    float | None, option(_PAY, "X", "The pay per hour that shortfall aims at.")
]
HourlyFloor = Annotated[float | None, option(_PAY, "X", "A route's least pay per hour.")]
KmFloor = Annotated[
    float | None, option(_PAY, "X", "Added to that per km. Mileage then counts as pay.")
]
RouteFloor = Annotated[float | None, option(_PAY, "X", "The least pay for a route.")]
Roads = Annotated[
    str | None, option(_ROADS, "FILE_OR_URL", "An .osm.pbf extract, or an OSRM server.")
]
Profile = Annotated[
    str | None, option(_ROADS, "NAME", "car (default) or bicycle, where a driver has none.")
]
TimeFactor = Annotated[float | None, option(_ROADS, "X", "Multiplies OSRM's times.")]
MaxSnapMetres = Annotated[
    float | None, option(_ROADS, "X", "Leave out stops farther than this from a road.")
]
OnFailure = Annotated[
    str | None, option(_ROADS, "WHAT", "If the server fails: estimate (default) or fail.")
]
AvoidFerries = Annotated[
    bool, typer.Option("--avoid-ferries", help="Keep off ferries.", rich_help_panel=_ROADS)
]
PayRate = Annotated[float | None, option(TERMS, "X", "Pay per unit of size.")]
CostPerKm = Annotated[float | None, option(TERMS, "X", "Mileage refunded.")]
DetourFactor = Annotated[float | None, option(TERMS, "X", "Km per straight km.")]
MaxMinutes = Annotated[float | None, option(TERMS, "X", "Route time limit.")]
SpeedKmh = Annotated[float | None, option(TERMS, "X", "One speed for all legs.")]
ServiceMinutes = Annotated[float | None, option(TERMS, "X", "Time at a stop.")]
DoorMinutes = Annotated[float | None, option(TERMS, "X", "Time spent once at each door.")]
Currency = Annotated[str | None, option(TERMS, "CODE", "Of the pay, such as JPY.")]
Method = Annotated[str, option(None, "NAME", "auto, annealing, nsga2 or exact.")]


def check_flags(roads: str | None, road_flags: dict[str, Any], budget: float) -> None:
    """Refuse a flag of roads that has no map, and a budget that is no percentage."""
    if road_flags and roads is None:
        raise typer.BadParameter(f"--{next(iter(road_flags)).replace('_', '-')} needs --roads")
    if not 0 <= budget < math.inf:
        raise typer.BadParameter("should be a percentage, 0 or more", param_hint="--budget")
