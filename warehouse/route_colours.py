"""A colour for each driver, so that routes near each other differ."""

from collections.abc import Sequence

import numpy as np
import scipy

from warehouse.palette import COLOURS
from warehouse.route_map import RouteMap

Routes = Sequence[Sequence[str]]

_NEIGHBOURS = 12


def route_colours(area: RouteMap, *plans: Routes) -> list[int]:
    """Places in ``COLOURS``. The plans list the same drivers, who keep their colour in all."""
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
    # The most hemmed in choose first: the colour that clashes least, then the least used.
    for route in np.argsort(-closeness.sum(axis=1), kind="stable"):
        colours[route] = colour = int(np.lexsort((uses, clash[route]))[0])
        clash[:, colour] += closeness[route]
        uses[colour] += 1
    return colours
