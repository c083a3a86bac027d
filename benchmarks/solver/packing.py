"""This benchmark counts how often selection finds a packing that is known to exist."""

import time
from collections.abc import Callable
from itertools import product
from typing import Annotated, NamedTuple

import numpy as np
import typer
from numpy.typing import NDArray

import solver
from benchmarks.support.tables import print_table

_FILLS = (0.85, 0.9, 0.95, 0.98, 0.99, 1.0)
_SKILLS = ("cold", "alcohol", "stairs")


class Kind(NamedTuple):
    """A kind of fleet says how its vehicles and their orders are drawn."""

    vehicles: tuple[int, ...]  # capacities, drawn alike
    draw: Callable[[np.random.Generator, int], NDArray]  # rough sizes of one vehicle's orders
    with_rules: bool = False


def _many(rng: np.random.Generator, capacity: int) -> NDArray:
    return rng.lognormal(0, 0.9, rng.integers(6, 20))


def _few(rng: np.random.Generator, capacity: int) -> NDArray:
    return rng.uniform(1, 3, rng.integers(2, 5))


def _triplets(rng: np.random.Generator, capacity: int) -> NDArray:
    return rng.uniform(1, 1.9, 3)


def _too_small(rng: np.random.Generator, capacity: int) -> NDArray:
    """Draw sizes of 55 to 100, which small vehicles cannot take, or a few small sizes for those."""
    if capacity < 55:
        return rng.uniform(1, 10, rng.integers(1, 4))
    return rng.uniform(55, 100, max(1, round(capacity / 80)))


KINDS = {
    "6 to 19 orders a vehicle": Kind((200, 200, 200, 400), _many),
    "2 to 4 orders a vehicle": Kind((100, 160, 250), _few),
    "3 like orders a vehicle": Kind((1000,), _triplets),
    "vehicles too small for most orders": Kind((54, 54, 131, 322), _too_small),
    "weight and skills too": Kind((200, 200, 200, 400), _many, with_rules=True),
}


def planted_fleet(kind: Kind, fill: float, orders: int, seed: int) -> solver.Instance:
    """Generate up to ``orders`` orders, by cutting ``fill`` of each vehicle into whole sizes."""
    rng = np.random.default_rng([seed, orders, round(100 * fill)])
    drivers: list[dict] = []
    loads: list[dict] = []
    while True:
        capacity = int(rng.choice(kind.vehicles))
        sizes = _cut(round(fill * capacity), kind.draw(rng, capacity))
        if len(loads) + len(sizes) > orders:
            break
        driver: dict = {"id": f"d{len(drivers)}", "capacity": capacity}
        own: list[dict] = [{"size": size} for size in sizes]
        if kind.with_rules:
            driver["max_weight"] = int(rng.choice(kind.vehicles))
            driver["skills"] = [skill for skill in _SKILLS if rng.random() < 0.4]
            rough = sizes * rng.lognormal(0, 0.7, len(sizes))
            for load, weight in zip(
                own, _cut(round(fill * driver["max_weight"]), rough), strict=True
            ):
                load["weight"] = weight
                load["skills"] = [skill for skill in driver["skills"] if rng.random() < 0.3]
        drivers.append(driver)
        loads += own
    places, turns = rng.uniform(0, 20, (len(loads), 2)), rng.permutation(len(loads))
    rows = [
        loads[turn] | {"id": f"o{n}", "x": x, "y": y}
        for n, (turn, (x, y)) in enumerate(zip(turns, places, strict=True))
    ]
    return solver.Instance.from_dict(
        {"depot": {"x": 0, "y": 0}, "orders": rows, "drivers": drivers}
    )


def _cut(total: int, rough: NDArray) -> NDArray:
    """Return whole numbers of 1 or more, in about these proportions, that add up to ``total``."""
    ends = np.round(rough.cumsum() / rough.sum() * (total - len(rough)))
    return 1 + np.diff(ends, prepend=0)


def main(
    fleets: Annotated[int, typer.Option(min=1, help="Fleets of each kind and fill.")] = 10,
    seed: Annotated[int, typer.Option(min=0, help="Another seed gives other fleets.")] = 0,
) -> None:
    """Select from generated fleets of 30 to 600 orders that have a planted packing."""
    _seconds_to_select(planted_fleet(KINDS["weight and skills too"], 1.0, 60, seed))  # compiles
    counts = np.geomspace(600, 30, fleets).round().astype(int).tolist()
    rows = []
    for name, kind in KINDS.items():
        runs = [
            _seconds_to_select(planted_fleet(kind, fill, orders, seed))
            for fill, orders in product(_FILLS, counts)
        ]
        found, seconds = np.array(runs).T
        by_fill = found.reshape(len(_FILLS), -1).sum(axis=1)
        times = f"{np.median(seconds):.2f}", f"{seconds.max():.1f}"
        rows.append([name, *(f"{count:.0f}" for count in by_fill), f"{found.mean():.1%}", *times])
    print_table(
        f"**Planted packings found**, of {fleets} fleets in each cell; CPU seconds of selection",
        ["kind", *(f"{fill:.0%} full" for fill in _FILLS), "in all", "median", "longest"],
        rows,
    )


def _seconds_to_select(instance: solver.Instance) -> tuple[bool, float]:
    """Select drivers. Return whether that gave a valid plan, and its CPU seconds."""
    began = time.process_time()
    try:
        selection = solver.select_drivers(instance)
    except solver.NoPlanError as refusal:
        if refusal.proved:
            raise
        return False, time.process_time() - began
    seconds = time.process_time() - began
    return solver.check_plan(selection.instance, selection.routes).valid, seconds
