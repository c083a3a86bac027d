"""This module reads the benchmarks' data, which lies beside the repository in `../shared`."""

import json
import math
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import solver
from solver.formats.reading import read_as_stated
from solver.model.legs import road_km

_SHARED = Path(__file__).parents[3] / "shared"
LOS_ANGELES = "data/amazon/los-angeles"


class Published(NamedTuple):
    """A published instance has the drivers of its best known plan, and that plan's cost."""

    instance: solver.Instance
    best_cost: float


def shared_folder(name: str) -> Path:
    """Return a folder of the shared data, or exit if it is missing."""
    if not (folder := _SHARED / name).is_dir():
        sys.exit(f"{folder}: no such folder")
    return folder


def shared_files(folder: str, pattern: str) -> list[Path]:
    """Return the files of a shared folder that match a pattern, or exit if there are none."""
    if not (paths := sorted(shared_folder(folder).glob(pattern))):
        sys.exit(f"{shared_folder(folder)}: no file is named like {pattern!r}")
    return paths


def read_wave(name: str) -> solver.Instance:
    """Read one of the Los Angeles waves."""
    return solver.read_instance(shared_folder("bench/waves") / f"{name}.json")


def read_waves(only: str = "*", most_orders: float = math.inf) -> dict[str, solver.Instance]:
    """Read the Los Angeles waves that match a pattern and are small enough, smallest first."""
    waves = {p.stem: read_wave(p.stem) for p in shared_files("bench/waves", f"{only}.json")}
    names = sorted(waves, key=lambda name: len(waves[name].orders))
    if len(waves[names[0]].orders) > most_orders:
        sys.exit(f"every wave named like {only!r} has more than {most_orders} orders")
    return {name: waves[name] for name in names if len(waves[name].orders) <= most_orders}


def best_known(name: str, folder: str = "bench/best-known") -> list[dict[str, Any]]:
    """Return the plans of a wave's best known frontier, cheapest first."""
    return json.loads((shared_folder(folder) / f"{name}.json").read_bytes())["plans"]


def best_known_points(name: str, folder: str = "bench/best-known") -> NDArray:
    """Return a wave's best known frontier as (cost, inequity) rows, cheapest first."""
    return np.array([(plan["cost"], plan["inequity"]) for plan in best_known(name, folder)])


def read_published(solution: Path, rounded: bool = False) -> Published:
    """Read a `.sol` file and the instance beside it, whose routes return to the depot.

    With ``rounded``, each leg is rounded to a whole number, as CVRPLIB's X set prescribes.
    """
    (path,) = (p for p in solution.parent.glob(f"{solution.stem}.*") if p != solution)
    instance, (routes,) = read_as_stated(path, True).instance, solver.read_plans(solution)
    # Some sets have no limit on vehicles, so a plan may use more than its file lists.
    listed = {driver.id: driver for driver in instance.drivers}
    fleet = (listed.get(id_, instance.drivers[0]).model_copy(update={"id": id_}) for id_ in routes)
    instance = instance.with_drivers(fleet)
    if rounded:
        instance = instance.model_copy(update={"distances": road_km(instance)[""].round()})
    return Published(instance, solver.frontier_of(instance, [routes]).cheapest.cost)
