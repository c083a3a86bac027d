"""This module measures the km and minutes between places, for each profile.

A place is named by its node: the depot is node 0, and the orders follow from 1.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import NDArray

from solver.model.geometry import chord_km, on_unit_sphere
from solver.model.instance import (
    Instance,
    Profile,
    door_numbers,
    has_places,
    is_timed,
    matrices_of,
    profile_of,
)

# A matrix for each profile in use, by name, or "" for drivers with none. Barred legs are infinite.
ByProfile = dict[str, NDArray]


class Legs:
    """This class measures one profile's legs, from each of ``origins`` to its node in ``targets``.

    If the two lists of nodes are not given, each figure is a matrix of all legs, in which a leg
    goes from its row to its column. Unless routes return, a leg to the depot has no km or driving
    time.
    """

    def __init__(
        self,
        network: "Network",
        profile: Profile,
        origins: NDArray | None = None,
        targets: NDArray | None = None,
    ) -> None:
        self._network, self._instance, self._profile = network, network.instance, profile
        if origins is None or targets is None:
            nodes = np.arange(len(network.instance.orders) + 1)
            origins, targets = nodes[:, None], nodes[None, :]
        self._origins, self._targets = origins, targets

    @cached_property
    def km(self) -> NDArray:
        """Return each leg's km, detour included. A leg with no km of its own has the instance's."""
        own = self._profile.distances
        km = self._instance_km() if own is None else self._read(own)
        if own is not None and (missing := np.isinf(km)).any():
            km[missing] = self._instance_km()[missing]
        km *= self._instance.detour_factor
        return self._with_way_back(km)

    def barred(self) -> NDArray:
        """Say for each leg whether the vehicle is unable to drive it."""
        barred = np.zeros(np.broadcast(self._origins, self._targets).shape, bool)
        for matrix in matrices_of(self._profile).values():
            barred |= np.isinf(self._read(matrix)) & (self._origins != self._targets)
        return self._with_way_back(barred)

    def driving(self) -> NDArray | None:
        """Return each leg's minutes of driving, or None without a time model."""
        own = self._profile.minutes
        minutes = self._estimated_minutes() if own is None else self._read(own)
        if minutes is None:
            return None
        if own is not None and (missing := np.isinf(minutes)).any():
            estimated = self._estimated_minutes()
            minutes[missing] = 0.0 if estimated is None else estimated[missing]
        return self._with_way_back(minutes)

    def at_door(self) -> NDArray | float:
        """Return ``door_minutes`` for each leg that leaves a door, and 0 for the others."""
        if not self._instance.door_minutes:
            return 0.0
        left, reached = (self._network.doors[nodes] for nodes in (self._origins, self._targets))
        return self._instance.door_minutes * ((left != reached) & (self._origins > 0))

    def minutes(self) -> NDArray | None:
        """Return the minutes from the end of one service to the end of the next, with no wait."""
        minutes = self.driving()
        if minutes is not None:
            minutes += self._network.service[self._targets]
            minutes += self.at_door()
        return minutes

    def _read(self, matrix: NDArray) -> NDArray:
        return matrix.copy() if self._origins.ndim == 2 else matrix[self._origins, self._targets]

    def _instance_km(self) -> NDArray:
        if self._instance.distances is not None:
            return self._read(self._instance.distances)
        points = self._network.points
        if self._origins.ndim == 2:
            straight = scipy.spatial.distance.cdist(points, points)
        else:
            gaps = (axis[self._origins] - axis[self._targets] for axis in points.T)
            straight = np.sqrt(np.asarray(sum(map(np.square, gaps))))
        return chord_km(straight) if points.shape[1] == 3 else straight

    def _estimated_minutes(self) -> NDArray | None:
        """Estimate driving minutes by the profile's speed, or else by the instance's times."""
        instance, profile = self._instance, self._profile
        if profile.speed_kmh is None and instance.minutes is not None:
            return self._read(instance.minutes)
        if (speed_kmh := profile.speed_kmh or instance.speed_kmh) is None:
            return None
        gain = instance.speed_gain if profile.speed_gain is None else profile.speed_gain
        return driving_minutes(self.km, speed_kmh, gain)

    def _with_way_back(self, legs: NDArray) -> NDArray:
        skipped = self._targets == 0
        if self._instance.return_to_depot:
            skipped = skipped & (self._origins == 0)
        np.copyto(legs, np.zeros((), legs.dtype), where=skipped)
        return legs


class Network:
    """A network holds an instance's places by node, and the profiles that its drivers use."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        names = sorted({driver.profile or "" for driver in instance.drivers})
        self.profiles = {name: profile_of(instance, name) for name in names}
        # By driver, the place of theirs among ``profiles``.
        self.profile_of = np.array([names.index(d.profile or "") for d in instance.drivers])
        self.service = np.array([0.0, *(order.service_minutes for order in instance.orders)])

    @cached_property
    def doors(self) -> NDArray:
        """Return the number of each node's door."""
        return door_numbers(self.instance)

    @cached_property
    def points(self) -> NDArray:
        """Return each node's point on the unit sphere or a plane, or zeros without coordinates."""
        depot, places = self.instance.depot, (self.instance.depot, *self.instance.orders)
        if not has_places(self.instance):
            return np.zeros((len(places), 2))
        if depot.lat is not None and depot.lng is not None:
            return on_unit_sphere(np.array([(place.lat, place.lng) for place in places]))
        return np.array([(place.x, place.y) for place in places])


def road_km(instance: Instance) -> ByProfile:
    """Return each profile's matrix of driven km, detour included."""
    return {name: _barring(legs, legs.km) for name, legs in _all_legs(instance)}


def leg_minutes(instance: Instance) -> ByProfile:
    """Return the minutes of all legs, service included."""
    return {name: _barring(legs, legs.minutes()) for name, legs in _all_legs(instance)}


def timed_legs(instance: Instance) -> ByProfile | None:
    """Return each profile's minutes, or None if neither time nor a barred leg limits routes.

    The minutes include service. If only barred legs limit routes, all other legs take no time.
    """
    if is_timed(instance):
        return leg_minutes(instance)
    if not any(legs.barred().any() for name, legs in _all_legs(instance) if name):
        return None
    return {name: np.where(legs.barred(), np.inf, 0.0) for name, legs in _all_legs(instance)}


def without_barred(legs: NDArray) -> NDArray:
    """Return the legs, with each barred one made as long as the longest of the others."""
    barred = np.isinf(legs)
    return np.where(barred, legs.max(initial=0.0, where=~barred), legs) if barred.any() else legs


def _all_legs(instance: Instance) -> Iterator[tuple[str, Legs]]:
    network = Network(instance)
    return ((name, Legs(network, profile)) for name, profile in network.profiles.items())


def _barring(legs: Legs, figures: NDArray | None) -> NDArray:
    assert figures is not None
    figures[legs.barred()] = np.inf
    return figures


def driving_minutes(km: NDArray, speed_kmh: float, speed_gain: float) -> NDArray:
    """Return the minutes of driving legs of these km, at ``speed_kmh * km ** speed_gain``."""
    return km ** (1 - speed_gain) * (60 / speed_kmh)
