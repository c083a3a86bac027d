"""This module finds each place's point on the depot's road network, or says why it has none.

OSRM silently moves any place to some road, and which road depends on the other places in the
request. So places are put on roads first, and tables are requested only for those points.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dzwp_assets.roads.router import Router
from dzwp_assets.roads.tiles import pieces
from solver import InputError
from solver.model.geometry import great_circle_km

_OFF_THE_MAP_METRES = 2_000
# A stop behind a gate is served from the street, if that adds at most this share of the limit.
_MOVE_SHARE = 0.25


class DepotError(InputError):
    """This error means that the depot is not on a road, so no route can leave it."""


class Refusal(NamedTuple):
    """A refusal says why a stop cannot be driven to. Its ``reason`` includes the distance."""

    kind: Literal["off_map", "far_from_road", "cut_off"]
    metres: float
    reason: str

    def __str__(self) -> str:
        return self.reason


def snap(
    router: Router, places: NDArray, max_metres: float, map_name: str
) -> tuple[NDArray, dict[int, Refusal]]:
    """Return each place's point on a road, and the refusals by row.

    Raise ``DepotError`` if the depot is not near a road.
    """
    depot = router.nearest(places[0])
    if (metres := metres_between(places[0], depot)) > max_metres:
        raise DepotError(
            f"{map_name}: the depot at {places[0, 0]},{places[0, 1]} is {_too_far(metres)}"
        )
    slack = _MOVE_SHARE * max_metres
    points, refusals = np.tile(depot, (len(places), 1)), {}
    waiting = [np.arange(1, len(places))[s] for s in pieces(len(places) - 1, router.limit - 1)]
    while waiting:
        rows = waiting.pop()
        found = router.snap(np.vstack([depot, places[rows]]))
        if metres_between(depot, found[0]) <= slack:
            points[rows] = found[1:]
            if not np.array_equal(found[0], depot):
                points[0] = found[0]
        elif len(rows) > 1:
            # The depot is on a disconnected network, and a stop outside it has made OSRM move all
            # places to the main one. Halving the request finds that stop.
            waiting += np.array_split(rows, 2)
        else:
            row = int(rows[0])
            own = metres_between(places[row], router.nearest(places[row]))
            refusals[row] = _too_far(own) if own > max_metres else no_way(places, row)
    for row in range(1, len(places)):
        if row not in refusals and (moved := metres_between(places[row], points[row])) > slack:
            own = metres_between(places[row], router.nearest(places[row]))
            if own > max_metres:
                refusals[row] = _too_far(own)
            elif moved > min(max_metres, own + slack):
                away = f"the nearest connected road is {_spelled(moved)} away"
                refusals[row] = Refusal("cut_off", moved, f"cut off from the depot: {away}")
    return points, refusals


def no_way(places: NDArray, row: int) -> Refusal:
    """Return the refusal of a place to which no road leads from the depot and back."""
    metres = metres_between(places[0], places[row])
    reason = f"cut off from the depot, {_spelled(metres)} away: no road leads there and back"
    return Refusal("cut_off", metres, reason)


def only_by_ferry(places: NDArray, row: int) -> Refusal:
    """Return the refusal of a place that only a ferry reaches, when ferries are avoided."""
    metres = metres_between(places[0], places[row])
    why = "only a ferry leads there, and ferries are avoided"
    return Refusal("cut_off", metres, f"cut off from the depot, {_spelled(metres)} away: {why}")


def metres_between(one: NDArray, other: NDArray) -> float:
    """Return the great-circle distance between two (lat, lng) places, in metres."""
    return 1000 * float(great_circle_km(one[None], other[None])[0, 0])


def _too_far(metres: float) -> Refusal:
    nearest = f"the nearest road is {_spelled(metres)} away"
    if metres > _OFF_THE_MAP_METRES:
        return Refusal("off_map", metres, f"off the map: {nearest}")
    return Refusal("far_from_road", metres, f"far from a road: {nearest}")


def _spelled(metres: float) -> str:
    return f"{metres:.0f} m" if metres < 1000 else f"{metres / 1000:,.1f} km"
