"""This module defines the flags that `dzwp solve` and `dzwp replay` share."""

import math
from typing import Annotated, Any

import typer

from dzwp_assets.cli.commands.options import option

_PAY = "Pay per hour"
_ROADS = "On roads"
DISPATCH_PANEL = "From tables: dispatch settings, with dzwp.toml's defaults"

Measure = Annotated[
    str, option(None, "NAME", "The measure of inequity: range, mad, sd, cv, gini or shortfall.")
]
Seed = Annotated[int, option(None, "N", "The random seed. The same seed gives the same plans.")]
Effort = Annotated[
    float, option(None, "X", "How long to search, as a multiple of the default iterations.")
]
ReturnToDepot = Annotated[bool, typer.Option("--return-to-depot", help="Routes end at the depot.")]
HourlyTarget = Annotated[
    float | None, option(_PAY, "X", "The pay per hour that the measure shortfall aims at.")
]
HourlyFloor = Annotated[float | None, option(_PAY, "X", "The least pay per hour for a route.")]
KmFloor = Annotated[
    float | None,
    option(_PAY, "X", "The amount per km that is added to the floor. Mileage then counts as pay."),
]
RouteFloor = Annotated[float | None, option(_PAY, "X", "The least pay for a route.")]
Roads = Annotated[
    str | None, option(_ROADS, "FILE_OR_URL", "An .osm.pbf extract, or an OSRM server.")
]
Profile = Annotated[
    str | None,
    option(_ROADS, "NAME", "The profile of drivers who state none: car (default) or bicycle."),
]
TimeFactor = Annotated[
    float | None, option(_ROADS, "X", "Multiply OSRM's travel times by this factor.")
]
MaxSnapMetres = Annotated[
    float | None, option(_ROADS, "X", "Leave out stops farther than this from a road.")
]
OnFailure = Annotated[
    str | None,
    option(_ROADS, "WHAT", "What to do if the server fails: estimate (default) or fail."),
]
AvoidFerries = Annotated[
    bool, typer.Option("--avoid-ferries", help="Keep off ferries.", rich_help_panel=_ROADS)
]
PayRate = Annotated[float | None, option(DISPATCH_PANEL, "X", "The pay per unit of size.")]
CostPerKm = Annotated[float | None, option(DISPATCH_PANEL, "X", "The mileage refund per km.")]
DetourFactor = Annotated[
    float | None, option(DISPATCH_PANEL, "X", "The km driven per km of straight line.")
]
MaxMinutes = Annotated[
    float | None, option(DISPATCH_PANEL, "X", "The most minutes that a route may take.")
]
SpeedKmh = Annotated[float | None, option(DISPATCH_PANEL, "X", "The speed on every leg, in km/h.")]
ServiceMinutes = Annotated[
    float | None, option(DISPATCH_PANEL, "X", "The minutes at a stop, for orders that state none.")
]
DoorMinutes = Annotated[
    float | None, option(DISPATCH_PANEL, "X", "The minutes spent once at each door.")
]
Currency = Annotated[
    str | None, option(DISPATCH_PANEL, "CODE", "The currency of pay, such as JPY.")
]
Method = Annotated[str, option(None, "NAME", "The search method: auto, annealing, nsga2 or exact.")]


def check_flags(roads: str | None, road_flags: dict[str, Any], budget: float) -> None:
    """Refuse a flag about roads without --roads, and a budget that is negative or not finite."""
    if road_flags and roads is None:
        raise typer.BadParameter(f"--{next(iter(road_flags)).replace('_', '-')} needs --roads")
    if not 0 <= budget < math.inf:
        raise typer.BadParameter("should be a percentage, 0 or more", param_hint="--budget")
