"""This module chooses a colour for each driver's route, and a line and badge for each vehicle."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
import scipy

from warehouse.maps.route_map import RouteMap
from warehouse.style.palette import COLOURS

# A pattern alternates the lengths of dashes and gaps, in widths of the line.
_DASHES = ((), (3, 1.6), (5, 1.4, 1, 1.4), (8, 2.5))
_BADGES = ("circle", "square", "diamond")
_MOST_TYPES = 6  # beyond this, the names are more likely those of single vehicles

Routes = Sequence[Sequence[str]]

_NEIGHBOURS = 12


class VehicleStyle(NamedTuple):
    """A vehicle style is the line and the badge with which one type of vehicle is drawn.

    It has no name if the map has only one type.
    """

    name: str | None = None
    dashes: tuple[float, ...] = _DASHES[0]
    badge: str = _BADGES[0]


class RouteStyle(NamedTuple):
    """A route style holds the map of a driver's own roads, and the style of their vehicle."""

    area: RouteMap
    vehicle: VehicleStyle = VehicleStyle()


def vehicle_styles(drivers: pl.DataFrame) -> list[VehicleStyle]:
    """Return a style for each row, by its ``vehicle`` or else its ``profile``. Cars come first."""
    names = drivers.select(pl.coalesce("vehicle", "profile", pl.lit("other"))).to_series()
    if names.n_unique() > _MOST_TYPES:
        names = drivers["profile"].fill_null("other")
    if names.n_unique() < 2:
        return [VehicleStyle()] * len(drivers)
    in_turn = sorted(zip(drivers["profile"].eq_missing("bicycle"), names, strict=True))
    styles = {
        name: VehicleStyle(name, _DASHES[n % len(_DASHES)], _BADGES[n % len(_BADGES)])
        for n, name in enumerate(dict.fromkeys(name for _, name in in_turn))
    }
    return [styles[name] for name in names]


def legend_of(styles: list[RouteStyle]) -> list[VehicleStyle]:
    """Return each named style once, by name."""
    return sorted({style.vehicle for style in styles if style.vehicle.name})


def route_colours(area: RouteMap, *plans: Routes) -> list[int]:
    """Return an index into ``COLOURS`` for each driver, so that nearby routes differ.

    The plans must list the same drivers in the same order. A driver has one colour in all of them.
    """
    count = len(plans[0])
    if count <= len(COLOURS):
        return list(range(count))
    closeness = np.zeros((count, count))
    for routes in filter(any, plans):
        stops = np.array([area.stops[order_id] for route in routes for order_id in route])
        owners = np.repeat(np.arange(count), [len(route) for route in routes])
        tree = scipy.spatial.KDTree(stops)
        km, near = tree.query(stops, range(1, min(_NEIGHBOURS, len(stops)) + 1))
        np.add.at(closeness, (owners[:, None], owners[near]), 1 / (km + area.side_km / 50))
    closeness += closeness.T
    np.fill_diagonal(closeness, 0)
    colours, clash = [0] * count, np.zeros((count, len(COLOURS)))
    uses = np.zeros(len(COLOURS))
    # The most crowded routes go first, and take the least clashing, then least used, colour.
    for route in np.argsort(-closeness.sum(axis=1), kind="stable"):
        colours[route] = colour = int(np.lexsort((uses, clash[route]))[0])
        clash[:, colour] += closeness[route]
        uses[colour] += 1
    return colours
