"""First come, first served: the shortest prefix of the sign-up queue that can serve the orders."""

from dataclasses import dataclass, field

import numpy as np

from solver.errors import InputError, NoPlanError
from solver.model.instance import Instance
from solver.model.limits import limits_of
from solver.selection.feasibility import CROWDED_OUT, Demand

_TRIES = 2


@dataclass(frozen=True)
class Selection:
    """The drivers taken from a queue, with a plan that shows them to be enough.

    ``released`` says, by driver id, why someone whose turn came is not in ``instance``.
    ``proved_shortest`` is False if a shorter prefix was only not found to be enough.
    """

    instance: Instance = field(repr=False)
    routes: dict[str, list[str]] = field(repr=False)
    proved_shortest: bool
    released: dict[str, str]


def select_drivers(instance: Instance, *, at_least: int = 0) -> Selection:
    """Select from ``instance.drivers``, which is the sign-up queue in order.

    With ``at_least``, go on down the queue to that many drivers, as far as each can be given an
    order. Raises ``NoPlanError`` if the whole queue cannot serve the orders.
    """
    if isinstance(at_least, bool) or not isinstance(at_least, int | np.integer) or at_least < 0:
        raise InputError(f"at_least should be a whole number, 0 or more, not {at_least!r}")
    queue = _Queue(instance)
    length, proved = queue.shortest_prefix()
    wanted = min(at_least, len(queue.usable))
    for count in range(wanted, len(queue.plans[length]), -1):
        if queue.refusal(queue.usable[count - 1] + 1) is None:
            length = queue.usable[count - 1] + 1
            break
    routes, called = queue.plans[length], instance.drivers[:length]
    return Selection(
        instance=instance.with_drivers(driver for driver in called if driver.id in routes),
        routes={driver.id: routes[driver.id] for driver in called if driver.id in routes},
        proved_shortest=proved,
        released={driver.id: queue.idle[driver.id] for driver in called if driver.id in queue.idle},
    )


class _Queue:
    """Tries prefixes of the sign-ups, and keeps the plan found for each length."""

    def __init__(self, instance: Instance) -> None:
        self._drivers, self._demand = instance.drivers, Demand(instance)
        self._demand.check_bounds(self._drivers)
        self.idle = self._demand.idle_drivers(self._drivers)
        self.usable = [n for n, driver in enumerate(self._drivers) if driver.id not in self.idle]
        self.plans: dict[int, dict[str, list[str]]] = {}

    def shortest_prefix(self) -> tuple[int, bool]:
        """Its length, and whether one driver fewer is proved too few. Gallops, then bisects."""
        room = limits_of(self._drivers).loads[:, 0].cumsum()
        too_few = min(int(np.searchsorted(room, self._demand.sizes.sum())), len(room) - 1)
        enough, proved, step = too_few + 1, True, 1
        while (refusal := self.refusal(enough)) is not None:
            if enough == len(self._drivers):
                raise refusal
            too_few, proved = enough, refusal.proved
            enough, step = min(enough + step, len(self._drivers)), 2 * step
        while enough - too_few > 1:
            middle = (enough + too_few) // 2
            if (refusal := self.refusal(middle)) is None:
                enough = middle
            else:
                too_few, proved = middle, refusal.proved
        return enough, proved

    def refusal(self, length: int) -> NoPlanError | None:
        """Why the first ``length`` drivers have no plan; None once ``plans`` holds one."""
        called = self._drivers[:length]
        fleet = [driver for driver in called if driver.id not in self.idle]
        try:
            self._demand.check_bounds(called)
        except NoPlanError as error:
            return error
        if not fleet:
            return NoPlanError("no driver can start a route in time", proved=True)
        try:
            self.plans[length] = self._demand.first_plan(fleet, _TRIES)
        except NoPlanError as error:
            # Under time limits, a plan could need a released driver in place of a kept one.
            crowded_out = any(self.idle.get(driver.id) == CROWDED_OUT for driver in called)
            doubt = self._demand.is_timed and crowded_out
            return NoPlanError(error.reason, error.proved and not doubt)
        return None
