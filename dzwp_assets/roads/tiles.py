"""This module splits requests of any size into pieces within a router's limit."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import product
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from dzwp_assets.roads.router import Router, TooBigError, TracedLeg

Result = TypeVar("Result")


def within_limit(work: Callable[[], Result]) -> Result:
    """Call ``work``, and call it again whenever it raises ``TooBigError``.

    Each such error halves the router's limit, so the loop ends.
    """
    while True:
        with suppress(TooBigError):
            return work()


def pieces(count: int, most: int) -> list[slice]:
    """Split ``range(count)`` into the fewest even slices of at most ``most`` items."""
    number = -(-count // most)
    return [slice(count * i // number, count * (i + 1) // number) for i in range(number)]


def tiled_table(router: Router, points: NDArray, by_land: bool = False) -> tuple[NDArray, NDArray]:
    """Return the metres and the seconds between all points."""
    metres, seconds = np.zeros((2, len(points), len(points)), dtype=np.float32)
    for rows, columns in _tiles(len(points), router.limit):
        tile = router.table(points[rows], points[columns], by_land)
        metres[rows, columns], seconds[rows, columns] = tile
    return metres, seconds


def tiled_seconds_by_land(router: Router, points: NDArray) -> NDArray:
    """Return the seconds between all points without ferries."""
    seconds = np.zeros((len(points), len(points)), dtype=np.float32)
    for rows, columns in _tiles(len(points), router.limit):
        seconds[rows, columns] = router.seconds_by_land(points[rows], points[columns])
    return seconds


def tiled_route(router: Router, points: NDArray, by_land: bool = False) -> list[TracedLeg]:
    """Return the legs through all points in order."""
    return [
        leg
        for legs in pieces(len(points) - 1, router.limit - 1)
        for leg in router.route(points[legs.start : legs.stop + 1], by_land)
    ]


def _tiles(count: int, most: int) -> Iterator[tuple[slice, slice]]:
    for rows, columns in product(pieces(count, most), repeat=2):
        if rows != columns or rows.stop - rows.start > 1:  # OSRM refuses a lone place
            yield rows, columns
