"""This module reads the streets that are drawn behind maps.

Streets are stored once for all waves, in cells of a tenth of a degree.
"""

import math
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

CREDIT = "© OpenStreetMap contributors, ODbL"

_PER_DEGREE = 10
_AROUND = 360 * _PER_DEGREE
# This is about 100 km across. On a wider map, streets would be a grey blur of many megabytes.
_MOST_CELLS = 144


class Bounds(NamedTuple):
    """Bounds are the four edges of an area, in degrees."""

    south: float
    west: float
    north: float
    east: float


def cells_of(bounds: Bounds) -> set[int]:
    """Return the cells that an area touches, or none if the area is too large to show streets."""
    south, west, north, east = (
        math.floor((degrees + origin) * _PER_DEGREE)
        for degrees, origin in zip(bounds, (90, 180, 90, 180), strict=True)
    )
    rows, columns = range(south, north + 1), range(west, east + 1)
    if len(rows) * len(columns) > _MOST_CELLS:
        return set()
    return {row * _AROUND + column % _AROUND for row in rows for column in columns}


def cell_bounds(cell: int) -> Bounds:
    """Return the edges of a cell."""
    row, column = divmod(cell, _AROUND)
    south, west = row / _PER_DEGREE - 90, column / _PER_DEGREE - 180
    return Bounds(south, west, south + 1 / _PER_DEGREE, west + 1 / _PER_DEGREE)


class Streets:
    """This class reads streets from the warehouse, and caches each cell for later maps."""

    def __init__(self, connection: DuckDBPyConnection) -> None:
        self._connection = connection
        self._cells: dict[int, tuple[list[NDArray], NDArray]] = {}

    def within(self, *windows: Bounds) -> list[NDArray]:
        """Return the (lng, lat) lines of the streets that reach into any of the windows."""
        found: dict[bytes, NDArray] = {}
        for cell, bounds in sorted({(cell, w) for w in windows for cell in cells_of(w)}):
            low, high = (bounds.west, bounds.south), (bounds.east, bounds.north)
            lines, boxes = self._cell(cell)
            shown = (boxes[:, :2] <= high).all(axis=1) & (boxes[:, 2:] >= low).all(axis=1)
            # A street that crosses an edge is in both cells.
            found |= {lines[n].tobytes(): lines[n] for n in np.flatnonzero(shown)}
        return list(found.values())

    def _cell(self, cell: int) -> tuple[list[NDArray], NDArray]:
        """Return a cell's lines, and the bounding box of each line."""
        if cell not in self._cells:
            paths = self._connection.sql("SELECT path FROM streets WHERE part = ?", params=[cell])
            lines = [np.array(path) for path in paths.pl()["path"].to_list()]
            boxes = np.array([(*line.min(axis=0), *line.max(axis=0)) for line in lines])
            self._cells[cell] = lines, boxes.reshape(-1, 4)
        return self._cells[cell]
