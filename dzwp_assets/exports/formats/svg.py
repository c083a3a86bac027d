"""Where things go in the pages' SVG. A day has hundreds of drawings: too many for matplotlib."""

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


class StreetLayers:
    def __init__(self, streets: Streets) -> None:
        self._streets = streets
        self._areas: dict[Point, list[RouteMap]] = defaultdict(list)

    @property
    def is_used(self) -> bool:
        """Whether any map on the page was planned on roads."""
        return bool(self._areas)

    def layer_for(self, area: RouteMap) -> str:
        """The id of the layer that will cover the area."""
        self._areas[area.depot].append(area)
        return f"streets{list(self._areas).index(area.depot)}"

    def drawn(self) -> Iterator[tuple[str, float, str]]:
        """Each layer's id, the km in its unit, and its SVG path: east and north of the depot."""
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
    """Each route is a list of trips. ``streets`` is given if they were planned on roads."""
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


def _path_data(points: NDArray, starts: Sequence[int] = (0,)) -> str:
    """Lines that lie end to end, in whole units. Within a line, a point is a step from the last."""
    whole = points.round().astype(int)
    is_start = np.isin(np.arange(len(whole)), starts)
    steps = np.where(is_start[:, None], whole, np.diff(whole, axis=0, prepend=0))
    kept = is_start | steps.any(axis=1)
    moves = zip(np.where(is_start[kept], "M", "l").tolist(), steps[kept].tolist(), strict=True)
    return "".join(f"{move}{x} {y}" for move, (x, y) in moves).replace(" -", "-")
