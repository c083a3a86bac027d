"""Synthetic waves of kinds that the Los Angeles set lacks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import solver

KINDS: dict[str, dict[str, Any]] = {
    "uniform": {"clusters": 0},
    "clustered": {"clusters": 6},
    "full": {"clusters": 3, "fill": 0.99},
    "mixed": {"clusters": 4, "fill": 0.96, "vehicles": (100, 100, 160, 250, 250, 500)},
}


def generate_wave(
    orders: int,
    seed: int,
    clusters: int = 0,
    fill: float = 0.9,
    vehicles: Sequence[int] = (200, 200, 200, 200, 400),
    name: str = "",
) -> solver.Instance:
    """Orders on a 20 km square, scattered or in clusters, that fill the fleet to ``fill``."""
    chance = np.random.default_rng([seed, orders, clusters])
    points = chance.uniform(0, 20, (orders, 2))
    if clusters:
        centres = chance.uniform(2, 18, (clusters, 2))
        points = centres[chance.integers(clusters, size=orders)] + chance.normal(
            0, 1.2, (orders, 2)
        )
    sizes = np.clip(chance.lognormal(2.5, 0.9, orders), 1, 0.9 * min(vehicles))
    capacities: list[int] = []
    while sum(capacities) * fill < sizes.sum():
        capacities.append(int(chance.choice(vehicles)))
    sizes = np.clip(sizes * sum(capacities) * fill / sizes.sum(), 1, min(vehicles)).round()
    x, y = chance.uniform(0, 20, 2)
    return solver.Instance(
        name=name,
        depot=solver.Place(x=x, y=y),
        orders=tuple(
            solver.Order(id=f"o{n + 1}", x=points[n, 0], y=points[n, 1], size=sizes[n])
            for n in range(orders)
        ),
        drivers=tuple(solver.Driver(id=f"d{n + 1}", capacity=q) for n, q in enumerate(capacities)),
    )
