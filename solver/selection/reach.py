"""Which driver could serve which order, if it were their only one."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.errors import NoPlanError, list_faults
from solver.model.instance import Driver, Instance
from solver.model.legs import timed_legs
from solver.model.limits import (
    closing_time,
    has_skills,
    keeps_pins,
    limits_of,
    loads_of,
    service_ends,
)

Rule = Literal["window_passed", "pinned_driver", "size", "weight", "skills", "window", "time_limit"]

_MOST_TO_COMPARE = 100


class Obstacle(NamedTuple):
    """Why no driver can serve an order, as ``why_unservable`` gives it.

    Attributes
    ----------
    rule : str
        ``window_passed``, ``pinned_driver``, ``size``, ``weight``, ``skills``, ``window`` or
        ``time_limit``. They are tried in that order, and
        the one that stops the last drivers left is named.
    reason : str
        The same as a sentence, with the figures.
    """

    rule: Rule
    reason: str


def why_unservable(instance: Instance) -> dict[str, Obstacle]:
    """Find the orders that no driver could serve, even as their only order.

    Parameters
    ----------
    instance : Instance
        All of its drivers are tried.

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
    """The same as ``why_unservable``, with only each order's ``reason``.

    Examples
    --------
    >>> solver.unservable_orders(instance.with_drivers([solver.Driver(id="bike", capacity=7)]))
    {'a': "its size of 8 is more than the largest vehicle's 7"}
    """
    return {id_: obstacle.reason for id_, obstacle in why_unservable(instance).items()}


class Reach:
    """Tables of an instance's drivers (rows) against its orders (columns)."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.legs = timed_legs(instance)
        self._loads, self._limits = loads_of(instance.orders), limits_of(instance.drivers)
        self._opens, self._closes = service_ends(instance.orders)
        self._out = self._back = np.zeros(len(instance.orders))
        if self.legs is not None:
            self._out, self._back = self.legs[0, 1:], self.legs[1:, 0]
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
        """Whether a way through other stops may be quicker than the direct leg."""
        given = self._instance.minutes is not None or self._instance.distances is not None
        if self.legs is None or not given:
            return False
        if len(self.legs) > _MOST_TO_COMPARE:
            return True
        detours = (self.legs[:, 1:, None] + self.legs[None, 1:]).min(axis=1)
        return bool((detours < self.legs)[~np.eye(len(detours), dtype=bool)].any())

    @property
    def might_serve(self) -> NDArray:
        """Whether the order might be anywhere on the driver's route."""
        return self.can_carry if self.has_shortcuts else self.can_serve_alone

    def can_start(self) -> NDArray:
        """Whether the order might be the first of the driver's route."""
        if not (self.has_shortcuts and self._instance.return_to_depot):
            return self.can_serve_alone
        return self._passing(self._out, self._quickest(self._portable)[1])

    def require_servable(self) -> None:
        if obstacles := self.obstacles():
            faults = [f"order {id_!r}: {reason}" for id_, (_, reason) in sorted(obstacles.items())]
            raise NoPlanError(list_faults("not every order can be served", faults), proved=True)

    def obstacles(self) -> dict[str, Obstacle]:
        out, back, servable = self._out, self._back, np.asarray(self.can_serve_alone.any(axis=0))
        if self.has_shortcuts and not servable.all():
            # A shortcut counts only if the stops along it can be served too.
            through = None
            servable = self._portable
            while through is None or (through != servable).any():
                through = servable
                out, back = self._quickest(through)
                servable = np.asarray(self._passing(out, back).any(axis=0))
        rules = self._load_rules | self._time_rules(out, back)
        return {
            self._instance.orders[n].id: self._obstacle(n, rules, out[n], back[n])
            for n in np.flatnonzero(~servable).tolist()
        }

    def _passing(self, out: NDArray, back: NDArray) -> NDArray:
        if self.legs is None:
            return self.can_carry
        return np.logical_and.reduce([self.can_carry, *self._time_rules(out, back).values()])

    def _time_rules(self, out: NDArray, back: NDArray) -> dict[Rule, NDArray]:
        """``out`` runs to the end of service. Alone, a driver leaves late and never waits."""
        spare = np.minimum(self._closes, closing_time(self._instance) - back)
        on_time = (self._limits.available_from[:, None] <= spare - out) & (self._opens <= spare)
        return {"window": on_time, "time_limit": out + back <= self._limits.minutes[:, None]}

    def _quickest(self, through: NDArray) -> tuple[NDArray, NDArray]:
        assert self.legs is not None
        return _from_depot(self.legs, through), _from_depot(self.legs.T, through)

    def _obstacle(self, n: int, rules: dict[Rule, NDArray], out: float, back: float) -> Obstacle:
        order = self._instance.orders[n]
        if order.latest is not None and order.latest < 0:
            reason = f"its window closed {-order.latest:.6g} minutes before the wave's start"
            return Obstacle("window_passed", reason)
        left = np.arange(len(self._instance.drivers))
        for rule, passes in rules.items():
            if not passes[left, n].any():
                drivers = [self._instance.drivers[row] for row in left]
                reason = self._reason(rule, n, drivers, out, back)
                if order.pinned_driver is not None:
                    reason = f"it is pinned to driver {order.pinned_driver!r}, and {reason}"
                return Obstacle(rule, reason)
            left = left[passes[left, n]]
        raise AssertionError(f"no rule stops order {order.id!r}")

    def _reason(self, rule: Rule, n: int, left: Sequence[Driver], out: float, back: float) -> str:
        order = self._instance.orders[n]
        match rule:
            case "pinned_driver":
                return "they are not among the drivers"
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
            case "window":
                done = min(driver.available_from for driver in left) + out
                if done <= self._closes[n] or order.latest is None:
                    return "no driver who can carry it can be back before the depot closes"
                late = done - order.service_minutes - order.latest
                return (
                    f"its window closes {late:.6g} minutes before "
                    "any driver who can carry it can be there"
                )
        trip = "reaching and serving it" + (" and coming back" if back else "")
        most = max(driver.max_minutes or math.inf for driver in left)
        return (
            f"{trip} takes at least {out + back:.6g} minutes, "
            f"and no driver who can carry it has more than {most:.6g}"
        )


def _from_depot(legs: NDArray, through: NDArray) -> NDArray:
    """Dijkstra: the least minutes to each order, by way of those marked ``through``."""
    least, waiting = legs[0, 1:].copy(), through.copy()
    for _ in range(waiting.sum()):
        stop = np.where(waiting, least, np.inf).argmin()
        waiting[stop] = False
        np.minimum(least, least[stop] + legs[stop + 1, 1:], out=least)
    return least
