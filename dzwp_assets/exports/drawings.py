"""Where things go in the pages' SVG. A day has hundreds of drawings: too many for matplotlib."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dzwp_assets.exports.street_layers import StreetLayers, path_data
from warehouse.route_map import Point, RouteMap, road_notes
from warehouse.route_styles import RouteStyle, VehicleStyle
from warehouse.trade_off import TradeOff

# Both kinds of drawing are squares of this side; see drawings.html.
_SIDE = 300
_LEFT, _RIGHT, _TOP, _BOTTOM = 46, 292, 14, 260
_FINENESS = 10  # a route's lines are in whole tenths


class RouteDrawing(NamedTuple):
    stops: list[Point]
    approach: str  # SVG paths
    onward: str
    colour: int
    vehicle: VehicleStyle


class MapDrawing(NamedTuple):
    depot: Point
    depot_note: str
    routes: list[RouteDrawing]
    scale_km: float
    scale_length: float
    per_km: float
    streets: str | None  # the id of their layer
    credit: str


class FrontierDrawing(NamedTuple):
    curve: TradeOff
    plans: list[Point]
    budgets: list[tuple[float, float]]  # each one's value and x
    levels: list[tuple[float, float]]  # inequities that get a grid line, each with its y


def map_drawing(
    area: RouteMap,
    routes: Sequence[Sequence[Sequence[str]]],
    colours: Sequence[int] = (0,),
    streets: StreetLayers | None = None,
    styles: Sequence[RouteStyle] = (),
) -> MapDrawing:
    """Each route is a list of trips. ``streets`` is given if they were planned on roads."""
    per_km = _SIDE / area.side_km

    def placed(points: ArrayLike) -> NDArray:
        return _SIDE / 2 + (np.asarray(points) - area.centre) * (per_km, -per_km)

    drawn, styles = [], styles or [RouteStyle(area)] * len(routes)
    for trips, colour, style in zip(routes, colours, styles, strict=True):
        stops = [placed(area.stops[id_]).round(1).tolist() for trip in trips for id_ in trip]
        lines = [style.area.lines(trip) for trip in trips]
        approach, onward = (
            "".join(path_data(placed(own[part]) * _FINENESS) for own in lines) for part in (0, 1)
        )
        drawn.append(RouteDrawing(stops, approach, onward, colour, style.vehicle))
    every = ((s.area, trip) for s, trips in zip(styles, routes, strict=True) for trip in trips)
    scale = _round_below(area.side_km / 4)
    return MapDrawing(
        tuple(placed((0, 0)).round(1).tolist()),
        area.depot_note,
        drawn,
        scale,
        round(scale * per_km, 1),
        per_km,
        streets.layer_for(area) if streets else None,
        road_notes(every) if streets else "",
    )


def frontier_drawing(curve: TradeOff) -> FrontierDrawing:
    top = 1.05 * curve.inequities[0] or 1.0

    def x(cost: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * cost / curve.reach, 1)

    def y(inequity: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * inequity / top, 1)

    plans = [(x(curve.costs[n]), y(curve.inequities[n])) for n in range(curve.plans_in_reach)]
    step = _round_below(top / 2.5)
    levels = [(n * step, y(n * step)) for n in range(int(top / step) + 1)]
    return FrontierDrawing(curve, plans, [(budget, x(budget)) for budget in curve.budgets], levels)


def _round_below(value: float) -> float:
    """The largest 1, 2 or 5 times a power of ten that is no more than ``value``."""
    power = 10.0 ** math.floor(math.log10(value))
    return next((n * power for n in (5, 2) if n * power <= value), power)
