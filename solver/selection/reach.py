"""This module works out which driver could serve which order, if it were their only order."""

import math
from collections import defaultdict
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.errors import NoPlanError, list_faults
from solver.model.instance import Instance, Profile, matrices_of
from solver.model.legs import Network, timed_legs
from solver.model.limits import (
    closing_time,
    has_skills,
    keeps_pins,
    limits_of,
    loads_of,
    service_ends,
)

Rule = Literal[
    "window_passed",
    "pinned_driver",
    "size",
    "weight",
    "skills",
    "unreachable",
    "window",
    "time_limit",
    "available_until",
]

_MOST_TO_COMPARE = 100


class Obstacle(NamedTuple):
    """An obstacle says why no driver can serve an order. ``why_unservable`` returns obstacles.

    Attributes
    ----------
    rule : str
        One of ``window_passed``, ``pinned_driver``, ``size``, ``weight``, ``skills``,
        ``unreachable``, ``window``, ``time_limit`` and ``available_until``. The rules are applied
        in that sequence, and this is the rule that excludes the last remaining drivers.
    reason : str
        A sentence that explains the obstacle, with its figures.
    """

    rule: Rule
    reason: str


def why_unservable(instance: Instance) -> dict[str, Obstacle]:
    """Find the orders that no driver could serve, even as their only order.

    Parameters
    ----------
    instance : Instance
        The zone-wave. All of its drivers are tried.

    Returns
    -------
    dict
        An ``Obstacle`` by order id.

    Examples
    --------
    >>> by_bike = instance.with_drivers([solver.Driver(id="bike", capacity=7)])
    >>> solver.why_unservable(by_bike)["a"].rule
    'size'
    """
    return Reach(instance).obstacles()


def unservable_orders(instance: Instance) -> dict[str, str]:
    """Return the reason why no driver can serve an order, by order id.

    This is ``why_unservable`` with only each obstacle's ``reason``.

    Examples
    --------
    >>> solver.unservable_orders(instance.with_drivers([solver.Driver(id="bike", capacity=7)]))
    {'a': "its size of 8 is more than the largest vehicle's 7"}
    """
    return {id_: obstacle.reason for id_, obstacle in why_unservable(instance).items()}


class Reach:
    """This class holds tables of which drivers (rows) can serve which orders (columns).

    The arrays ``out`` and ``back`` have a row for each profile. ``out`` has the minutes from the
    depot to the end of each order's service, and ``back`` has the minutes from there to the end of
    the route.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.legs = timed_legs(instance)
        self._loads, self._limits = loads_of(instance.orders), limits_of(instance.drivers)
        self._opens, self._closes = service_ends(instance.orders)
        self._network = Network(instance)
        self._out = self._back = np.zeros((len(self._network.profiles), len(instance.orders)))
        if self.legs is not None:
            self._out = np.array([legs[0, 1:] for legs in self.legs.values()])
            self._back = np.array([legs[1:, 0] for legs in self.legs.values()])
        self._load_rules: dict[Rule, NDArray] = {
            "pinned_driver": keeps_pins(instance.drivers, instance.orders),
            "size": self._loads[:, 0] <= self._limits.loads[:, :1],
            "weight": self._loads[:, 1] <= self._limits.loads[:, 1:],
            "skills": has_skills(instance.drivers, instance.orders),
        }
        self.fits: NDArray = self._load_rules["size"] & self._load_rules["weight"]
        self.can_carry: NDArray = np.logical_and.reduce([*self._load_rules.values()])
        self._portable = np.asarray(self.can_carry.any(axis=0))
        self.can_serve_alone = self._passing(self._out, self._back)

    @cached_property
    def has_shortcuts(self) -> bool:
        """Say whether a way through other stops may be quicker than the direct leg."""
        owners: list[Instance | Profile] = [self._instance, *self._network.profiles.values()]
        if self.legs is None or not any(map(matrices_of, owners)):
            return False
        if len(self._instance.orders) >= _MOST_TO_COMPARE:
            return True
        return any(map(_has_shortcuts, self.legs.values()))

    @cached_property
    def might_serve(self) -> NDArray:
        """Say, by driver and order, whether the order might be anywhere on the driver's route."""
        if self.legs is None or not self.has_shortcuts:
            return self.can_serve_alone
        if np.isfinite(self._out + self._back).all():
            return self.can_carry
        out, back = self._quickest(self._portable)
        return self.can_carry & np.isfinite(out + back)[self._network.profile_of]

    def can_start(self) -> NDArray:
        """Say, by driver and order, whether the order might be first on the driver's route."""
        if not (self.has_shortcuts and self._instance.return_to_depot):
            return self.can_serve_alone
        return self._passing(self._out, self._quickest(self._portable)[1])

    def has_round_trip(self, row: int) -> NDArray:
        """Say for each order whether this driver's vehicle can reach it, and return if need be."""
        return np.isfinite(self._out + self._back)[self._network.profile_of[row]]

    def require_servable(self) -> None:
        """Raise ``NoPlanError`` if there is an order that no driver can serve."""
        if obstacles := self.obstacles():
            faults = [f"order {id_!r}: {reason}" for id_, (_, reason) in sorted(obstacles.items())]
            raise NoPlanError(list_faults("not every order can be served", faults), proved=True)

    def obstacles(self) -> dict[str, Obstacle]:
        """Return the obstacle of each order that no driver can serve, by order id."""
        out, back, servable = self._out, self._back, np.asarray(self.can_serve_alone.any(axis=0))
        if self.has_shortcuts and not servable.all():
            # A shortcut counts only if the stops along it can be served too.
            through = None
            servable = self._portable
            while through is None or (through != servable).any():
                through = servable
                out, back = self._quickest(through)
                servable = np.asarray(self._passing(out, back).any(axis=0))
        rules = self._load_rules | self._leg_rules(out, back)
        return {
            self._instance.orders[n].id: self._obstacle(n, rules, out[:, n], back[:, n])
            for n in np.flatnonzero(~servable).tolist()
        }

    def _passing(self, out: NDArray, back: NDArray) -> NDArray:
        if self.legs is None:
            return self.can_carry
        return np.logical_and.reduce([self.can_carry, *self._leg_rules(out, back).values()])

    def _leg_rules(self, out: NDArray, back: NDArray) -> dict[Rule, NDArray]:
        tables: dict[Rule, NDArray] = defaultdict(lambda: np.zeros_like(self.can_carry))
        for profile in range(len(out)):
            rows = self._network.profile_of == profile
            for rule, passes in self._profile_rules(rows, out[profile], back[profile]).items():
                tables[rule][rows] = passes
        return tables

    def _profile_rules(self, rows: NDArray, out: NDArray, back: NDArray) -> dict[Rule, NDArray]:
        """Test each order as these drivers' only stop, for which they need never wait."""
        reachable = np.isfinite(out + back)
        out, back = np.where(reachable, out, 0.0), np.where(reachable, back, 0.0)
        starts, ends = (
            self._limits.available_from[rows, None],
            self._limits.available_until[rows, None],
        )
        spare = np.minimum(self._closes, closing_time(self._instance) - back)
        return {
            "unreachable": reachable,
            "window": (starts <= spare - out) & (self._opens <= spare),
            "time_limit": out + back <= self._limits.minutes[rows, None],
            "available_until": (out + back <= ends - starts) & (self._opens + back <= ends),
        }

    def _quickest(self, through: NDArray) -> tuple[NDArray, NDArray]:
        assert self.legs is not None
        out = [_from_depot(legs, through) for legs in self.legs.values()]
        return np.array(out), np.array(
            [_from_depot(legs.T, through) for legs in self.legs.values()]
        )

    def _obstacle(
        self, n: int, rules: dict[Rule, NDArray], out: NDArray, back: NDArray
    ) -> Obstacle:
        order = self._instance.orders[n]
        if order.latest is not None and order.latest < 0:
            reason = f"its window closed {-order.latest:.6g} minutes before the wave's start"
            return Obstacle("window_passed", reason)
        left = np.arange(len(self._instance.drivers))
        for rule, passes in rules.items():
            if not passes[left, n].any():
                profiles = self._network.profile_of[left]
                reason = self._reason(rule, n, left, out[profiles], back[profiles])
                if order.pinned_driver is not None:
                    reason = f"it is pinned to driver {order.pinned_driver!r}, and {reason}"
                return Obstacle(rule, reason)
            left = left[passes[left, n]]
        raise AssertionError(f"no rule stops order {order.id!r}")

    def _reason(self, rule: Rule, n: int, rows: NDArray, out: NDArray, back: NDArray) -> str:
        """Say why a rule stops the drivers in ``rows``. ``out`` and ``back`` are their minutes."""
        order, left = self._instance.orders[n], [self._instance.drivers[row] for row in rows]
        starts, returns = self._limits.available_from[rows], self._instance.return_to_depot
        match rule:
            case "pinned_driver":
                return "they are not available"
            case "size":
                most = max(driver.capacity for driver in left)
                return (
                    f"its size of {order.size:.11g} is more than the largest vehicle's {most:.11g}"
                )
            case "weight":
                most = max(driver.max_weight or math.inf for driver in left)
                return (
                    f"its weight of {order.weight:.11g} is more than the {most:.11g} "
                    "that any vehicle with room for it may carry"
                )
            case "skills":
                return f"no driver who can carry it has the skills: {', '.join(order.skills)}"
            case "unreachable":
                return "no vehicle that can carry it has a way there" + " and back" * returns
            case "available_until":
                ends = np.maximum(starts + out, self._opens[n]) + back
                late = (ends - self._limits.available_until[rows]).min()
                return (
                    f"every driver who can carry it would finish at least {late:.6g} minutes "
                    "after their shift ends"
                )
            case "window":
                done = (starts + out).min()
                if done <= self._closes[n] or order.latest is None:
                    return "no driver who can carry it can be back before the depot closes"
                late = done - order.service_minutes - order.latest
                return (
                    f"its window closes {late:.6g} minutes before "
                    "any driver who can carry it can be there"
                )
        trip = "reaching and serving it" + " and coming back" * returns
        nearest = (out + back - self._limits.minutes[rows]).argmin()
        least, most = (out + back)[nearest], left[nearest].max_minutes
        if np.ptp(out + back):
            return (
                f"{trip} takes {least:.6g} minutes for the best placed driver, who has {most:.6g}"
            )
        return (
            f"{trip} takes at least {least:.6g} minutes, "
            f"and no driver who can carry it has more than {most:.6g}"
        )


def _has_shortcuts(legs: NDArray) -> bool:
    detours = (legs[:, 1:, None] + legs[None, 1:]).min(axis=1)
    return bool((detours < legs)[~np.eye(len(detours), dtype=bool)].any())


def _from_depot(legs: NDArray, through: NDArray) -> NDArray:
    """Return the least minutes from the depot to each order, by Dijkstra's algorithm.

    A path may pass only through the orders that ``through`` marks.
    """
    least, waiting = legs[0, 1:].copy(), through.copy()
    for _ in range(waiting.sum()):
        stop = np.where(waiting, least, np.inf).argmin()
        if not waiting[stop]:
            break  # there is no way to the rest
        waiting[stop] = False
        np.minimum(least, least[stop] + legs[stop + 1, 1:], out=least)
    return least
