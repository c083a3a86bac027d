"""This module holds a zone-wave's road legs while it is planned, and picks the legs to store."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xxhash
from numpy.typing import NDArray

from dzwp_assets.roads.legs import Legs
from solver.model.instance import Instance, Profile, matrices_of
from warehouse.maps.route_map import route_legs
from warehouse.sql.rows import Driver, FrontierPlan, Leg, TravelMode

# Stands for a leg that was not stored. A plan that takes one cannot pass its check.
_UNKNOWN = 1e12
_MATRICES = ("distances", "minutes")


@dataclass(frozen=True, eq=False)
class ZoneLegs:
    """A ``ZoneLegs`` holds a zone-wave's matrices of km and minutes for each travel mode.

    A row is the origin and a column is the destination. The depot is row 0, and the orders follow.
    A leg that a mode cannot drive is infinite.
    """

    order_ids: Sequence[str]
    by_mode: Mapping[TravelMode, Sequence[NDArray]]

    @classmethod
    def from_measured(cls, order_ids: Sequence[str], measured: Mapping[TravelMode, Legs]) -> Self:
        """Take over the matrices that the roads gave for the depot and these orders."""
        by_mode = {mode: (legs.km, legs.minutes) for mode, legs in measured.items()}
        for matrix in (matrix for pair in by_mode.values() for matrix in pair):
            matrix[np.isnan(matrix)] = np.inf
            np.fill_diagonal(matrix, 0)
        return cls(order_ids, by_mode)

    @classmethod
    def from_stored(cls, legs: Sequence[Leg]) -> Self:
        """Rebuild the matrices from stored legs. Any other leg gets a prohibitive length."""
        ids = sorted({leg.to_order for leg in legs if leg.to_order})
        row_of = _rows(ids)
        shape = len(row_of), len(row_of)
        by_mode: dict[TravelMode, list[NDArray]] = defaultdict(
            lambda: [np.full(shape, _UNKNOWN) for _ in _MATRICES]
        )
        for leg in legs:
            (km, minutes), cell = by_mode[leg.mode], (row_of[leg.from_order], row_of[leg.to_order])
            km[cell], minutes[cell] = leg.km, leg.minutes
        return cls(ids, by_mode)

    def matrices(self, order_ids: Iterable[str], mode: TravelMode) -> dict[str, NDArray]:
        """Return a mode's ``distances`` and ``minutes``, for an instance with these orders."""
        row_of = _rows(self.order_ids)
        rows = [0, *(row_of[id_] for id_ in order_ids)]
        own = (matrix[np.ix_(rows, rows)] for matrix in self.by_mode[mode])
        return dict(zip(_MATRICES, own, strict=True))


def legs_to_store(
    zone: str, instance: Instance, drivers: Iterable[Driver], plans: Sequence[FrontierPlan]
) -> list[Leg]:
    """Return the road legs that some plan drives. All would take 400 MB for 5,000 orders."""
    row_of, modes = _rows([o.id for o in instance.orders]), {d.driver_id: d.mode for d in drivers}
    tables = {
        modes[driver.id]: instance.profiles[driver.profile] if driver.profile else instance
        for driver in instance.drivers
    }
    driven = defaultdict(set)
    for route in (route for plan in plans for route in plan.routes):
        ends = route_legs(route["order_ids"], instance.return_to_depot)
        driven[modes[route["driver_id"]]].update(ends)
    legs = []
    for mode in sorted(driven, key=str):
        km, minutes = tables[mode].distances, tables[mode].minutes
        if km is not None and minutes is not None:
            cells = sorted(
                ((row_of[start], row_of[end]), start, end) for start, end in driven[mode]
            )
            legs += [
                Leg(zone, start, end, float(km[cell]), float(minutes[cell]), **mode._asdict())
                for cell, start, end in cells
            ]
    return legs


def to_fingerprint(instance: Instance) -> dict[str, Any]:
    """Return the instance's JSON with a digest in place of each matrix, which can be huge."""
    digests = _digests(instance)
    if profiles := {name: dict(own) | _digests(own) for name, own in instance.profiles.items()}:
        digests["profiles"] = profiles
    bare = instance.model_copy(update=dict.fromkeys(_MATRICES) | {"profiles": {}})
    return bare.to_dict() | digests


def _digests(owner: Instance | Profile) -> dict[str, Any]:
    return {
        name: xxhash.xxh3_128_hexdigest(np.ascontiguousarray(matrix).data)
        for name, matrix in matrices_of(owner).items()
    }


def _rows(order_ids: Sequence[str]) -> dict[str | None, int]:
    return {id_: row for row, id_ in enumerate([None, *order_ids])}
