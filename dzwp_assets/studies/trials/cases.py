"""This module draws random instances. Their sizes are the paper's, but the method is ours."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

import solver

SIDE_KM = 20.0
LOW_CAPACITY, HIGH_CAPACITY = 200, 400
HIGH_SHARE = 0.2


@dataclass(frozen=True)
class Case:
    """A case is the ``number``-th synthetic instance with these counts of orders and drivers.

    Its cost is in km, and its pay rate is 1.
    """

    orders: int
    drivers: int
    number: int
    seed: int

    @property
    def row(self) -> dict[str, Any]:
        """Return the columns that identify the case in a table."""
        name = f"n{self.orders}-m{self.drivers}-{self.number}"
        return {"instance": name, "orders": self.orders, "drivers": self.drivers}

    @cached_property
    def instance(self) -> solver.Instance:
        """Draw the instance, which has both classes of vehicle and needs all its drivers."""
        chance = np.random.default_rng([self.seed, self.orders, self.drivers, self.number])
        while True:
            is_high = chance.random(self.drivers) < HIGH_SHARE
            if is_high.all() or not is_high.any():
                continue
            capacities = np.where(is_high, HIGH_CAPACITY, LOW_CAPACITY).tolist()
            try:
                selected = solver.select_drivers(self._draw_orders(chance, capacities)).instance
            except solver.NoPlanError:
                continue
            if len(selected.drivers) == self.drivers:
                return selected

    def _draw_orders(self, chance: np.random.Generator, capacities: list[int]) -> solver.Instance:
        total = sum(capacities) - chance.uniform(0, capacities[-1])
        weights = chance.uniform(1, 10, self.orders)
        sizes = np.maximum(1, np.round(weights * total / weights.sum())).tolist()
        (x, y), *points = chance.uniform(0, SIDE_KM, (self.orders + 1, 2)).tolist()
        return solver.Instance(
            name=self.row["instance"],
            depot=solver.Place(x=x, y=y),
            orders=tuple(
                solver.Order(id=f"o{n + 1}", x=x, y=y, size=sizes[n])
                for n, (x, y) in enumerate(points)
            ),
            drivers=tuple(
                solver.Driver(id=f"d{n + 1}", capacity=capacity)
                for n, capacity in enumerate(capacities)
            ),
        )


class Design(NamedTuple):
    """A design gives the fleet sizes for each count of orders, and the cases in each class."""

    fleets: Mapping[int, tuple[int, ...]]
    per_class: int

    def cases(self, seed: int) -> list[Case]:
        """Return all the design's cases for a seed."""
        return [
            Case(orders, drivers, number, seed)
            for orders, fleets in self.fleets.items()
            for drivers in fleets
            for number in range(1, self.per_class + 1)
        ]


# Each quick design is part of the full one, so its solves count towards a full run.
LARGE = Design({25: (3, 5), 50: (4, 8), 75: (6, 12), 100: (8, 16)}, per_class=10)
LARGE_QUICK = Design({25: (5,), 50: (8,)}, per_class=3)
SMALL = Design({8: (2, 3), 10: (2, 3), 12: (2, 3)}, per_class=10)
SMALL_QUICK = Design({8: (2, 3), 12: (2, 3)}, per_class=2)
