"""The solver's instances, on road legs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dzwp_assets.roads.legs import Legs
from solver import InputError, Instance


def places_of(instance: Instance) -> NDArray:
    places = np.array([(p.lat, p.lng) for p in (instance.depot, *instance.orders)], dtype=float)
    if np.isnan(places).any():
        raise InputError("roads need lat and lng for the depot and for every order")
    return places


def leg_fields(km: NDArray, minutes: NDArray, rows: Sequence[int]) -> dict[str, Any]:
    """An instance's fields for these rows. The straight lines' terms must not count again."""
    block = np.ix_(rows, rows)
    plain = {"detour_factor": 1.0, "speed_kmh": None, "speed_gain": 0.0}
    return {"distances": km[block], "minutes": minutes[block]} | plain


def with_legs(instance: Instance, legs: Legs) -> Instance:
    """``legs`` are those of ``places_of(instance)``. Refused orders are left out."""
    orders = {"orders": [instance.orders[row - 1] for row in legs.good[1:]]}
    return Instance.from_dict(
        dict(instance) | orders | leg_fields(legs.km, legs.minutes, legs.good)
    )
