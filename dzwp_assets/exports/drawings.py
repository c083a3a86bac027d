"""Where things go in the pages' SVG. A day has hundreds of drawings: too many for matplotlib."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from warehouse.route_map import Point, RouteMap
from warehouse.trade_off import TradeOff

# Both kinds of drawing are squares of this side; see drawings.html.
_SIDE = 300
_LEFT, _RIGHT, _TOP, _BOTTOM = 46, 292, 14, 260


class MapDrawing(NamedTuple):
    depot: Point
    depot_note: str
    routes: list[list[Point]]
    scale_km: float
    scale_length: float


class FrontierDrawing(NamedTuple):
    curve: TradeOff
    plans: list[Point]
    budgets: list[tuple[float, float]]  # each one's value and x
    levels: list[tuple[float, float]]  # inequities that get a grid line, each with its y


def map_drawing(area: RouteMap, routes: Iterable[Sequence[str]]) -> MapDrawing:
    per_km = _SIDE / area.side_km

    def placed(point: Point) -> Point:
        east, north = point[0] - area.centre[0], point[1] - area.centre[1]
        return round(_SIDE / 2 + east * per_km, 1), round(_SIDE / 2 - north * per_km, 1)

    lines = [[placed(area.stops[order_id]) for order_id in route] for route in routes]
    scale = _round_below(area.side_km / 4)
    return MapDrawing(placed((0, 0)), area.depot_note, lines, scale, round(scale * per_km, 1))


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
