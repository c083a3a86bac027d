"""This module measures the km and the minutes between all places of a zone-wave."""

import json
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dzwp_assets.roads.cache import Arrays
from dzwp_assets.roads.ferries import on_ferries
from dzwp_assets.roads.router import Router
from dzwp_assets.roads.snapping import Refusal, no_way, only_by_ferry, snap
from dzwp_assets.roads.tiles import pieces, tiled_table, within_limit
from solver.model.geometry import great_circle_km

_ROWS_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class Legs:
    """``Legs`` holds the matrices of km and minutes between places, and the refused places.

    A row is the origin and a column is the destination. The depot comes first. A refused place's
    row and column are NaN.
    """

    km: NDArray  # those driven, so without ferries
    minutes: NDArray
    refusals: dict[int, Refusal]  # by row
    map_name: str
    has_ferries: bool = False

    @property
    def good(self) -> list[int]:
        """Return the rows that are not refused. The depot's row comes first."""
        return [row for row in range(len(self.km)) if row not in self.refusals]


def refused_by_all(measured: Iterable[Legs]) -> dict[int, Refusal]:
    """Return the rows that none of these tables reaches, each with the first one's refusal."""
    first, *others = measured
    return {r: why for r, why in first.refusals.items() if all(r in o.refusals for o in others)}


def measure(
    router: Router, places: NDArray, max_metres: float, map_name: str, avoid_ferries: bool
) -> Arrays:
    """Return the arrays to cache: the refusals, and OSRM's figures for the other places."""
    points, refusals = within_limit(lambda: snap(router, places, max_metres, map_name))
    rows = np.array([row for row in range(len(places)) if row not in refusals])
    metres, seconds = within_limit(lambda: tiled_table(router, points[rows]))
    router.verify(points[rows], metres, seconds, by_land=False)
    for stranded in _stranded(~np.isfinite(metres + seconds)):
        refusals[int(rows[stranded])] = no_way(places, rows[stranded])
    reached = np.isin(rows, list(refusals), invert=True)
    if not reached.all():
        rows, metres, seconds = rows[reached], *(m[reached][:, reached] for m in (metres, seconds))
    if avoid_ferries:
        ferries = np.empty((0, 4))
        metres, seconds = within_limit(lambda: tiled_table(router, points[rows], by_land=True))
        for stranded in _stranded(~np.isfinite(metres + seconds)):
            refusals[int(rows[stranded])] = only_by_ferry(places, rows[stranded])
        reached = np.isin(rows, list(refusals), invert=True)
        block = np.ix_(reached, reached)
        router.verify(points[rows[reached]], metres[block], seconds[block], by_land=True)
    else:
        ferries = within_limit(lambda: on_ferries(router, points[rows], metres, seconds))
    listed = np.array(json.dumps(sorted(refusals.items())))
    tables = {"metres": metres, "seconds": seconds, "ferries": ferries}
    return {"rows": rows, "refusals": listed, **tables}


def to_legs(
    measured: Arrays, places: NDArray, time_factor: float, speed_kmh: float | None, map_name: str
) -> Legs:
    """Turn OSRM's figures into legs. A crossing adds its own time, and no km."""
    refusals = {row: Refusal(*fields) for row, fields in json.loads(str(measured["refusals"]))}
    rows = measured["rows"]
    km, minutes = (np.full((len(places), len(places)), np.nan) for _ in range(2))
    for piece in pieces(len(rows), _ROWS_AT_ONCE):
        straight = great_circle_km(places[rows[piece]], places[rows])
        driven = measured["metres"][piece].astype(float) / 1000
        seconds = measured["seconds"][piece].astype(float).clip(min=0)
        # Two stops can share a point on the road, and OSRM can give a little less than nothing.
        block = np.ix_(rows[piece], rows)
        km[block] = np.maximum(driven, straight).round(4)
        minutes[block] = (seconds * (time_factor / 60)).round(4)
    ferries = measured["ferries"].astype(float)
    cells = tuple(rows[ferries[:, :2].astype(int)].T)
    ferry_km, ferry_minutes = ferries[:, 2] / 1000, ferries[:, 3] / 60
    km[cells] = (km[cells] - ferry_km).clip(min=0).round(4)
    minutes[cells] = (minutes[cells] - ferry_minutes * time_factor).clip(min=0)
    if speed_kmh:
        minutes = km * (60 / speed_kmh)
    minutes[cells] = (minutes[cells] + ferry_minutes).round(4)
    for matrix in (km, minutes):
        np.fill_diagonal(matrix, 0)
        matrix[list(refusals)] = matrix[:, list(refusals)] = np.nan
    return Legs(km, minutes, refusals, map_name, has_ferries=len(ferries) > 0)


def _stranded(missing: NDArray) -> list[int]:
    """Return the rows to refuse so that no leg is missing between the others.

    The rows that are cut off from the depot come first, then those with the most missing legs.
    """
    np.fill_diagonal(missing, False)
    stranded = np.flatnonzero(missing[0] | missing[:, 0]).tolist()
    while True:
        missing[stranded] = missing[:, stranded] = False
        if not missing.any():
            return stranded
        stranded.append(int((missing.sum(axis=0) + missing.sum(axis=1)).argmax()))
