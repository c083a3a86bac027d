"""Requests of any size, in pieces within a router's limit."""

from collections.abc import Callable
from contextlib import suppress
from itertools import product
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from dzwp_assets.roads.router import Router, TooBigError

Result = TypeVar("Result")


def within_limit(work: Callable[[], Result]) -> Result:
    """Begin again whenever the limit proves lower. It halves each time, so this ends."""
    while True:
        with suppress(TooBigError):
            return work()


def pieces(count: int, most: int) -> list[slice]:
    """The fewest even slices of at most ``most``."""
    number = -(-count // most)
    return [slice(count * i // number, count * (i + 1) // number) for i in range(number)]


def tiled_table(router: Router, points: NDArray) -> tuple[NDArray, NDArray]:
    """Metres and seconds between all points."""
    metres, seconds = np.zeros((2, len(points), len(points)), dtype=np.float32)
    if len(points) > 1:
        for rows, columns in product(pieces(len(points), router.limit), repeat=2):
            if rows != columns or len(points[rows]) > 1:  # OSRM refuses a lone place
                tile = router.table(points[rows], points[columns])
                metres[rows, columns], seconds[rows, columns] = tile
    return metres, seconds


def tiled_route(router: Router, points: NDArray) -> list[NDArray]:
    """The line of each leg."""
    return [
        line
        for legs in pieces(len(points) - 1, router.limit - 1)
        for line in router.route(points[legs.start : legs.stop + 1])
    ]
