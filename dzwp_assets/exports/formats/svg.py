"""This module lays out the pages' maps and frontiers as SVG coordinates.

A day has hundreds of drawings, which would take matplotlib too long.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from warehouse.maps.route_map import Point, RouteMap, road_notes
from warehouse.maps.route_styles import RouteStyle, VehicleStyle
from warehouse.maps.streets import Streets
from warehouse.reports.zone_wave import TradeOff

# Both kinds of drawing are squares of this side; see drawings.html.
_SIDE = 300
_LEFT, _RIGHT, _TOP, _BOTTOM = 46, 292, 14, 260
_FINENESS = 10  # a route's lines are in whole tenths

# Points are put on a grid of this many steps across the smallest map. Finer would not be seen.
_STEPS = 900


class RouteDrawing(NamedTuple):
    """A route drawing holds one route's stops and lines in SVG coordinates, and their style."""

    stops: list[Point]
    approach: str  # SVG paths
    onward: str
    colour: int
    vehicle: VehicleStyle


class MapDrawing(NamedTuple):
    """A map drawing holds the depot, routes, scale bar and street layer of one SVG map."""

    depot: Point
    depot_note: str
    routes: list[RouteDrawing]
    scale_km: float
    scale_length: float
    per_km: float
    streets: str | None  # the id of their layer
    credit: str


class FrontierDrawing(NamedTuple):
    """A frontier drawing holds a frontier's plans, budgets and grid lines in SVG coordinates."""

    curve: TradeOff
    plans: list[Point]
    budgets: list[tuple[float, float]]  # each one's value and x
    levels: list[tuple[float, float]]  # inequities that get a grid line, each with its y


class StreetLayers:
    """This class collects the streets behind a page's maps.

    Maps with the same depot share one layer, so that the page stays small.
    """

    def __init__(self, streets: Streets) -> None:
        self._streets = streets
        self._areas: dict[Point, list[RouteMap]] = defaultdict(list)

    @property
    def is_used(self) -> bool:
        """Return whether any map on the page was planned on roads."""
        return bool(self._areas)

    def layer_for(self, area: RouteMap) -> str:
        """Add an area to its depot's layer, and return that layer's id."""
        self._areas[area.depot].append(area)
        return f"streets{list(self._areas).index(area.depot)}"

    def drawn(self) -> Iterator[tuple[str, float, str]]:
        """Yield each layer's id, its unit in km, and its SVG path east and north of the depot."""
        for number, areas in enumerate(self._areas.values()):
            lines = self._streets.within(*(area.bounds for area in areas))
            sides = [area.side_km for area in areas]
            unit = max(min(sides), max(sides) / 10) / _STEPS
            if lines:
                points = areas[0].project(np.vstack(lines)) / unit
                starts = np.cumsum([0, *map(len, lines)]).tolist()
                yield f"streets{number}", unit, _path_data(points, starts)


def map_drawing(
    area: RouteMap,
    routes: Sequence[Sequence[Sequence[str]]],
    colours: Sequence[int] = (0,),
    streets: StreetLayers | None = None,
    styles: Sequence[RouteStyle] = (),
) -> MapDrawing:
    """Lay out a map of routes, each of which is a list of trips of order ids.

    ``streets`` is given if the routes were planned on roads.
    """
    per_km = _SIDE / area.side_km

    def placed(points: ArrayLike) -> NDArray:
        return _SIDE / 2 + (np.asarray(points) - area.centre) * (per_km, -per_km)

    drawn, styles = [], styles or [RouteStyle(area)] * len(routes)
    for trips, colour, style in zip(routes, colours, styles, strict=True):
        stops = [placed(area.stops[id_]).round(1).tolist() for trip in trips for id_ in trip]
        lines = [style.area.lines(trip) for trip in trips]
        approach, onward = (
            "".join(_path_data(placed(own[part]) * _FINENESS) for own in lines) for part in (0, 1)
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
    """Lay out a frontier as inequity against extra cost."""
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
    """Return the largest 1, 2 or 5 times a power of ten that is no more than ``value``."""
    power = 10.0 ** math.floor(math.log10(value))
    return next((n * power for n in (5, 2) if n * power <= value), power)


def _path_data(points: NDArray, starts: Sequence[int] = (0,)) -> str:
    """Return SVG path data for lines that begin at the indexes ``starts`` of ``points``.

    Coordinates are whole numbers. Within a line, each point is relative to the point before it.
    """
    whole = points.round().astype(int)
    is_start = np.isin(np.arange(len(whole)), starts)
    steps = np.where(is_start[:, None], whole, np.diff(whole, axis=0, prepend=0))
    kept = is_start | steps.any(axis=1)
    moves = zip(np.where(is_start[kept], "M", "l").tolist(), steps[kept].tolist(), strict=True)
    return "".join(f"{move}{x} {y}" for move, (x, y) in moves).replace(" -", "-")
