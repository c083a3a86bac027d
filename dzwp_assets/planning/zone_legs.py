"""A zone-wave's road legs: all of them while it is planned, and those of its plans for good."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xxhash
from numpy.typing import NDArray

from dzwp_assets.roads.instances import leg_fields
from solver import Instance
from warehouse.route_map import route_legs
from warehouse.rows import FrontierPlan, Leg

# Stands for a leg that was not stored. A plan that takes one cannot pass its check.
_UNKNOWN = 1e12


@dataclass(frozen=True, eq=False)
class ZoneLegs:
    """Row = from. The depot is row 0, and the orders follow."""

    order_ids: Sequence[str]
    km: NDArray
    minutes: NDArray

    @classmethod
    def from_stored(cls, legs: Sequence[Leg]) -> Self:
        ids = sorted({leg.to_order for leg in legs if leg.to_order})
        row_of = _rows(ids)
        km, minutes = np.full((2, len(row_of), len(row_of)), _UNKNOWN)
        for leg in legs:
            cell = row_of[leg.from_order], row_of[leg.to_order]
            km[cell], minutes[cell] = leg.km, leg.minutes
        return cls(ids, km, minutes)

    def fields(self, order_ids: Iterable[str]) -> dict[str, Any]:
        """For an instance with these orders."""
        row_of = _rows(self.order_ids)
        return leg_fields(self.km, self.minutes, [0, *(row_of[id_] for id_ in order_ids)])


def legs_to_store(zone: str, instance: Instance, plans: Sequence[FrontierPlan]) -> list[Leg]:
    """Only those that some plan drives: all would take 400 MB for 5,000 orders."""
    if instance.distances is None or instance.minutes is None:
        return []
    row_of = _rows([order.id for order in instance.orders])
    routes = (route["order_ids"] for plan in plans for route in plan.routes)
    driven = {leg for route in routes for leg in route_legs(route, instance.return_to_depot)}
    cells = sorted(((row_of[start], row_of[end]), start, end) for start, end in driven)
    return [
        Leg(zone, start, end, float(instance.distances[cell]), float(instance.minutes[cell]))
        for cell, start, end in cells
    ]


def to_fingerprint(instance: Instance) -> dict[str, Any]:
    """The instance JSON with a digest for each matrix, which as text can take gigabytes."""
    digests = {
        name: xxhash.xxh3_128_hexdigest(np.ascontiguousarray(matrix).data)
        for name in ("distances", "minutes")
        if (matrix := getattr(instance, name)) is not None
    }
    return instance.model_copy(update=dict.fromkeys(digests)).to_dict() | digests


def _rows(order_ids: Sequence[str]) -> dict[str | None, int]:
    return {id_: row for row, id_ in enumerate([None, *order_ids])}
