"""This module computes the lower bound by column generation, with rounds of cuts.

The bound is never the linear programme's own value. It is the Lagrangian bound at some duals, which
holds whatever those duals are. The bound is therefore valid at every step, even if HiGHS returns
inexact duals.
"""

import math
import time
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from solver.bound.cuts import violated_cuts
from solver.bound.master import Column, Master
from solver.bound.pricing import Pricer, vehicle_types
from solver.errors import InputError, NoPlanError
from solver.model.instance import Instance

# Prices mix the best duals so far with the latest. If no route comes of that, the next is tried.
_SMOOTHING = 0.8, 0.4, 0.0
_ROUGH_MARGINS = 0.5, 0.05  # of pricing, as shares of an order's mean dual
_CLOSE_ENOUGH = 2e-4
_ROUNDS_WITHOUT_GAIN = 4
_ROUNDING = 1e-9


def lower_bound(instance: Instance, seconds: float = 60.0) -> float:
    """Return a cost that no plan can go below, if every listed driver is given an order.

    The bound allows for capacities, rates, bonuses, profiles, skills and pins. It ignores windows,
    the other limits and top-ups, so it is further from the least cost where those matter.

    Parameters
    ----------
    instance : Instance
        The orders, and the selected drivers.
    seconds : float
        An approximate time limit. A bound that is cut short is valid, but lower.

    Raises
    ------
    NoPlanError
        If it finds an order that no driver can serve, or a driver who can serve none.

    Examples
    --------
    >>> round(solver.lower_bound(instance), 6), frontier.cheapest.cost
    (5.0, 5.0)
    """
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not seconds > 0:
        raise InputError(f"seconds should be a number above 0, not {seconds!r}")
    generation = _Generation(instance, time.perf_counter() + seconds)
    generation.run()
    if math.isinf(generation.bound):
        raise NoPlanError("an order has no driver, or a driver has no order", proved=True)
    return generation.bound * generation.unit * (1 - _ROUNDING)


class _Generation:
    """A generation is one search for a bound. Its costs are multiples of the dearest leg's cost."""

    def __init__(self, instance: Instance, deadline: float) -> None:
        types = vehicle_types(instance)
        self.unit = float(max(t.costs.max(initial=0, where=t.costs < np.inf) for t in types)) or 1.0
        self._types = [type_._replace(costs=type_.costs / self.unit) for type_ in types]
        self._sizes = np.array([0.0, *(order.size for order in instance.orders)])
        self._master, self._pricer = Master(self._types), Pricer(instance, self._sizes)
        self._deadline = deadline
        # Each order is reached by some leg.
        self._cheapest_legs = np.min([t.costs.min(axis=0) for t in self._types], axis=0)[1:]
        self.bound = float(self._cheapest_legs.sum())

    def run(self) -> None:
        """Raise the bound until tightening no longer helps, or the time is up."""
        centre, costs = np.append(self._cheapest_legs, np.zeros(len(self._types))), [0.0]
        # Exact pricing is slow, so it waits until tightening is done or half the time is up.
        for margins, until in (_ROUGH_MARGINS, self._left() / 2), ((*_ROUGH_MARGINS, 0.0), 0.0):
            while math.isfinite(self.bound):
                for margin in margins:
                    centre = self._converge(centre, margin, until)
                if self._left() <= until or not (solved := self._master.solve(self._left())):
                    break
                costs.append(solved[0])
                has_stalled = costs[-1] < costs[-_ROUNDS_WITHOUT_GAIN:][0] * (1 + _CLOSE_ENOUGH)
                if has_stalled or (tighter := self._tighten(solved[1])) is None:
                    break
                centre = tighter

    def _tighten(self, duals: NDArray) -> NDArray | None:
        """Rule out the last solution by cuts and memories, if possible, and return its duals."""
        master, capacities = self._master, np.array([type_.capacity for type_ in self._types])
        cuts = violated_cuts(master.flows(), self._sizes, capacities)
        if not (self._pricer.forbid_cycles(column.nodes for column, _ in master.chosen()) or cuts):
            return None
        kept = master.replace_cuts(cuts)
        master.keep_routes(self._pricer.allows)
        return np.append(duals[kept], np.zeros(len(cuts)))

    def _converge(self, centre: NDArray, margin: float, until: float) -> NDArray:
        """Add columns while they help. Return the best duals, beginning with ``centre``."""
        best, _ = self._price(centre, margin)
        while self._left() > until and (solved := self._master.solve(self._left())):
            cost, duals = solved
            if cost - best <= _CLOSE_ENOUGH * cost:
                break
            for weight in _SMOOTHING:
                mixed = weight * centre + (1 - weight) * duals
                value, columns = self._price(mixed, margin)
                if value > best:
                    best, centre = value, mixed
                if self._master.add_columns(columns, duals) or self._left() <= 0:
                    break
            else:
                break
        return centre

    def _price(self, duals: NDArray, margin: float) -> tuple[float, list[Column]]:
        """Return the Lagrangian value at some duals, and the cheapest routes.

        If the pricing was exact, the value is a valid bound, and it replaces a lower ``bound``.
        """
        value, columns, is_proved = self._master.earned(duals), list[Column](), True
        scale = np.abs(duals[: len(self._cheapest_legs)]).mean() or 1.0
        for number, type_ in enumerate(self._types):
            legs = self._master.priced_legs(duals, number)
            priced = self._pricer.cheapest(legs, type_.capacity, margin * scale)
            value, is_proved = value + type_.drivers * priced.least, is_proved and priced.is_proved
            columns += (Column(number, nodes) for nodes in priced.routes)
        if is_proved:
            self.bound = max(self.bound, value)
        return value, columns

    def _left(self) -> float:
        return self._deadline - time.perf_counter()
