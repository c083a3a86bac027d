"""This module generates synthetic waves of kinds that the Los Angeles set lacks."""

from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

import solver

KINDS: dict[str, dict[str, Any]] = {
    "uniform": {"clusters": 0},
    "clustered": {"clusters": 6},
    "full": {"clusters": 3, "fill": 0.99},
    "mixed": {"clusters": 4, "fill": 0.96, "vehicles": (100, 100, 160, 250, 250, 500)},
}


class Geography(StrEnum):
    """A geography is the way in which a wave's orders are spread."""

    UNIFORM = "uniform"  # evenly over a 20 km square
    SUBURBS = "suburbs"  # in seven clusters of unlike sizes around the depot
    CITY = "city"  # thinning out from one centre, with the depot 8 km away


def generate_wave(
    orders: int,
    seed: int,
    clusters: int = 0,
    fill: float = 0.9,
    vehicles: Sequence[int] = (200, 200, 200, 200, 400),
) -> solver.Instance:
    """Generate orders on a 20 km square, scattered or clustered, that fill a fleet to ``fill``."""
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
        depot=solver.Place(x=x, y=y), orders=_orders(points, sizes), drivers=_drivers(capacities)
    )


def generate_first_come_wave(
    orders: int, seed: int, geography: Geography, vehicles: Mapping[int, float]
) -> solver.Instance:
    """Generate a wave whose fleet is selected from a random queue, first come, first served.

    ``vehicles`` gives each capacity's share of the sign-ups. The queue is drawn again until the
    selected fleet has every capacity.
    """
    chance = np.random.default_rng([seed, orders, len(vehicles)])
    (x, y), points = _draw_places(geography, orders, chance)
    sizes = np.clip(chance.lognormal(2.5, 0.9, orders), 1, min(vehicles)).round()
    stops = _orders(points, sizes)
    while True:
        queue = _drivers(chance.choice([*vehicles], orders, p=[*vehicles.values()]).tolist())
        wave = solver.Instance(depot=solver.Place(x=x, y=y), orders=stops, drivers=queue)
        wave = solver.select_drivers(wave).instance
        if {driver.capacity for driver in wave.drivers} == {*vehicles}:
            return wave


def _draw_places(
    geography: Geography, orders: int, chance: np.random.Generator
) -> tuple[NDArray, NDArray]:
    """Return the depot's point and the orders' points, in km."""
    match geography:
        case Geography.UNIFORM:
            return chance.uniform(0, 20, 2), chance.uniform(0, 20, (orders, 2))
        case Geography.SUBURBS:
            centres, spreads = chance.uniform(0, 20, (7, 2)), chance.uniform(0.5, 2, (7, 1))
            own = chance.choice(7, orders, p=chance.dirichlet([2] * 7))
            return chance.uniform(5, 15, 2), chance.normal(centres[own], spreads[own])
        case Geography.CITY:
            angles, radii = chance.uniform(0, 2 * np.pi, orders), chance.exponential(3, (orders, 1))
            return np.array([8.0, 0.0]), radii * np.column_stack([np.cos(angles), np.sin(angles)])


def _orders(points: NDArray, sizes: NDArray) -> tuple[solver.Order, ...]:
    return tuple(
        solver.Order(id=f"o{n}", x=x, y=y, size=size)
        for n, ((x, y), size) in enumerate(zip(points, sizes, strict=True), start=1)
    )


def _drivers(capacities: Sequence[int]) -> tuple[solver.Driver, ...]:
    return tuple(solver.Driver(id=f"d{n}", capacity=q) for n, q in enumerate(capacities, start=1))
