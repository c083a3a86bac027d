"""This module selects the shortest prefix of the sign-up queue that can serve the orders."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, islice

import numpy as np

from solver.errors import InputError, NoPlanError
from solver.model.instance import Driver, Instance
from solver.model.limits import limits_of
from solver.scoring import Routes
from solver.selection.doors import Doors
from solver.selection.feasibility import CROWDED_OUT, Demand

_TRIES = 2
# For the whole queue: to give up there leaves orders unserved, not just a driver too many.
_LAST_TRIES = 10
_MOST_FLEETS = 256
_MOST_SEARCHED = 3
_DISPLACED = "no plan was found in which they and the drivers selected all have an order"


@dataclass(frozen=True)
class Selection:
    """A selection holds the drivers taken from a queue, and a plan that shows they are enough.

    Attributes
    ----------
    instance : Instance
        The zone-wave with only the selected drivers.
    routes : dict
        A valid plan for that instance.
    proved_shortest : bool
        True if it is proved that a shorter part of the queue cannot serve the orders. False if the
        search merely found no plan for a shorter part.
    released : dict
        The reason why a driver whose turn came was not selected, by driver id.
    """

    instance: Instance = field(repr=False)
    routes: dict[str, list[str]] = field(repr=False)
    proved_shortest: bool
    released: dict[str, str]


def select_drivers(instance: Instance, *, at_least: int = 0) -> Selection:
    """Take drivers from the front of the sign-up queue until they can serve all orders.

    A driver to whom an order is pinned goes to the front of the queue.

    Parameters
    ----------
    instance : Instance
        Its ``drivers`` are the queue, in order of sign-up.
    at_least : int
        The least number of drivers to select. Selection goes on down the queue to reach this
        number, as long as each driver can be given an order.

    Returns
    -------
    Selection

    Raises
    ------
    NoPlanError
        If the whole queue cannot serve the orders.

    Examples
    --------
    >>> queue = instance.with_drivers([*instance.drivers, solver.Driver(id="late", capacity=50)])
    >>> selection = solver.select_drivers(queue)
    >>> list(selection.routes), selection.proved_shortest
    (['small', 'large'], True)
    >>> solver.solve(selection.instance, starts=[selection.routes]).cheapest.cost
    5.0
    """
    if isinstance(at_least, bool) or not isinstance(at_least, int | np.integer) or at_least < 0:
        raise InputError(f"at_least should be a whole number, 0 or more, not {at_least!r}")
    return Queue(instance).select(at_least)


class Queue:
    """A queue tries prefixes of the sign-ups, and keeps the plan that it finds for each length."""

    def __init__(self, instance: Instance) -> None:
        pinned = {order.pinned_driver for order in instance.orders}
        self._instance = instance
        self._drivers = tuple(sorted(instance.drivers, key=lambda driver: driver.id not in pinned))
        self._doors = Doors(instance)
        self._demand = Demand(self._doors.merged)
        self._demand.check_bounds(self._drivers)
        self._idle = self._demand.idle_drivers(self._drivers)
        self._plans: dict[int, dict[str, list[str]]] = {}

    def select(self, at_least: int = 0) -> Selection:
        """Select the shortest prefix with a plan, and extend it toward ``at_least`` drivers."""
        length, proved = self._shortest_prefix()
        usable = [n for n, driver in enumerate(self._drivers) if driver.id not in self._idle]
        for count in range(min(at_least, len(usable)), len(self._plans[length]), -1):
            if self._refusal(usable[count - 1] + 1) is None:
                length = usable[count - 1] + 1
                break
        routes, called = self._doors.expand(self._plans[length]), self._drivers[:length]
        selected = [driver for driver in self._instance.drivers if driver.id in routes]
        return Selection(
            instance=self._instance.with_drivers(selected),
            routes={driver.id: routes[driver.id] for driver in selected},
            proved_shortest=proved,
            released={d.id: self._idle.get(d.id, _DISPLACED) for d in called if d.id not in routes},
        )

    def plan_with_everyone(self, near: Routes, thorough: bool) -> dict[str, list[str]]:
        """Return a plan for the whole queue, or raise ``NoPlanError``.

        The method first mends ``near``, which is a plan for most of the orders. If that fails and
        ``thorough`` is set, it searches from scratch.
        """
        length, fleet = len(self._drivers), next(self._fleets(self._drivers))
        if near and fleet and (mended := self._demand.mend(fleet, self._doors.merge(near))):
            self._plans[length] = mended
        elif not thorough:
            raise NoPlanError("the plan so far has no room for it", proved=False)
        elif (refusal := self._refusal(length, _TRIES)) is not None:
            raise refusal
        return self._doors.expand(self._plans[length])

    def _shortest_prefix(self) -> tuple[int, bool]:
        """Return the length of the shortest prefix with a plan, and whether it is proved shortest.

        The search takes doubling steps until a prefix has a plan, and then bisects.
        """
        room = limits_of(self._drivers).loads[:, 0].cumsum()
        too_few = min(int(np.searchsorted(room, self._demand.loads[:, 0].sum())), len(room) - 1)
        enough, proved, step = too_few + 1, True, 1
        while (refusal := self._refusal(enough)) is not None:
            if enough == len(self._drivers):
                raise refusal
            too_few, proved = enough, refusal.proved
            enough, step = min(enough + step, len(self._drivers)), 2 * step
        while enough - too_few > 1:
            middle = (enough + too_few) // 2
            if (refusal := self._refusal(middle)) is None:
                enough = middle
            else:
                too_few, proved = middle, refusal.proved
        return enough, proved

    def _refusal(self, length: int, tries: int | None = None) -> NoPlanError | None:
        """Return why the first ``length`` drivers have no plan, or store a plan and return None."""
        if length in self._plans:
            return None
        called = self._drivers[:length]
        try:
            self._demand.check_bounds(called)
        except NoPlanError as error:
            return error
        tries = tries or (_LAST_TRIES if length == len(self._drivers) else _TRIES)
        fleets, refusals = self._fleets(called), []
        for fleet in islice(fleets, _MOST_FLEETS if self._demand.is_small else _MOST_SEARCHED):
            try:
                if fleet and not self._demand.idle_drivers(fleet):
                    if len(fleet) < length:
                        self._demand.check_bounds(fleet)
                    self._plans[length] = self._demand.first_plan(fleet, tries)
                    return None
            except NoPlanError as error:
                refusals.append(error)
        reason = refusals[0].reason if refusals else "no driver can start a route in time"
        return NoPlanError(reason, all(e.proved for e in refusals) and next(fleets, None) is None)

    def _fleets(self, called: Sequence[Driver]) -> Iterator[Sequence[Driver]]:
        """Yield the fleets to try among the called drivers, starting with the largest.

        The first fleet has as many drivers as can each be given an order, earliest sign-ups first.
        If a smaller fleet has a plan, so does this fleet, because single orders can be handed to
        its other drivers. That argument fails only if one stop is a shortcut to another, so only
        then are other fleets yielded.
        """
        yield (most := tuple(driver for driver in called if driver.id not in self._idle))
        able = [d for d in called if self._idle.get(d.id, CROWDED_OUT) == CROWDED_OUT]
        if self._demand.reach.has_shortcuts and (self._demand.is_small or len(able) > len(most)):
            for count in range(len(most), 0, -1):
                yield from (fleet for fleet in combinations(able, count) if fleet != most)
