"""This module bounds any plan's range or mad, on instances too large for the exact method.

Routes do not enter inequity. In a ``Case`` sizes are whole and pay is size, so it depends only on
one whole load for each driver. A small MIP finds the fairest loads that add up to the total, which
bound every plan; and if the orders pack into exactly those loads, the bound is met.
"""

import threading
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import LinearConstraint

import solver
from dzwp_assets.studies.ends.highs import Program, minimise
from dzwp_assets.studies.ends.subset_sums import splits_into
from dzwp_assets.studies.trials.cases import Case
from warehouse.store.bundles import Bundle

MEASURES = ("range", "mad")

_TIME_LIMIT = 10.0


@dataclass(frozen=True)
class FairestByLoads:
    """This trial computes a lower bound on a case's inequity, from the drivers' loads alone."""

    case: Case
    measure: str

    def run(self, stop: threading.Event) -> Bundle:
        """Return the bound, and whether a plan is known to meet it, as notes."""
        instance = self.case.instance
        capacities = np.array([driver.capacity for driver in instance.drivers])
        sizes = [round(order.size) for order in instance.orders]
        model = LoadModel(sum(sizes), capacities, self.measure)
        answer = minimise(model.program(), _TIME_LIMIT, stop)
        if not answer.is_optimal:
            bound = max(0.0, answer.bound or 0.0) / model.scale
            return Bundle(notes={"bound": bound, "is_met": False})
        loads = model.load[answer.chosen]
        bound = float(solver.inequity((loads / capacities) ** 2, self.measure))
        return Bundle(notes={"bound": bound, "is_met": splits_into(sizes, loads)})


class LoadModel:
    """The load model is a MIP that finds the fairest whole loads with a given total.

    Its variables are a binary for each driver and candidate load, and then the terms that the
    measure adds up.
    """

    def __init__(self, total: float, capacities: NDArray, measure: str) -> None:
        self.total, self.capacities, self.measure = total, capacities, measure
        # Squared loads differ by 1 or more, which keeps profits clear of HiGHS's tolerances.
        self.scale = capacities.max() ** 2
        candidates = self._candidate_loads()
        self.driver = np.repeat(np.arange(len(capacities)), [len(loads) for loads in candidates])
        self.load = np.concatenate(candidates)

    def program(self) -> Program:
        """Return the program that minimises the measure, multiplied by ``scale``."""
        fleet = len(self.capacities)
        owns = 1.0 * (self.driver == np.arange(fleet)[:, None])
        loads = owns * self.load
        profits = loads**2 * self.scale / self.capacities[:, None] ** 2
        if self.measure == "range":
            # The largest profit, and the smallest one negated.
            weights, slack = np.ones(2), np.repeat(np.eye(2), fleet, axis=0)
        else:
            # Each driver's distance from the mean.
            weights, slack = np.full(fleet, 1 / fleet), np.tile(np.eye(fleet), (2, 1))
            profits -= profits.mean(axis=0)

        def on_loads(rows: NDArray, low: float, high: float) -> LinearConstraint:
            return LinearConstraint(np.pad(rows, [(0, 0), (0, len(weights))]), low, high)

        # Drivers of one capacity are alike, so their loads may as well ascend.
        order = np.argsort(self.capacities)
        alike = np.diff(self.capacities[order]) == 0
        return Program(
            costs=np.append(np.zeros(len(self.load)), weights),
            binaries=len(self.load),
            span=(-np.inf, np.inf),
            constraints=[
                on_loads(owns, 1, 1),
                on_loads(self.load[None], self.total, self.total),
                on_loads(np.diff(loads[order], axis=0)[alike], 0, np.inf),
                LinearConstraint(np.hstack([np.vstack([profits, -profits]), -slack]), ub=0),
            ],
        )

    def _candidate_loads(self) -> list[NDArray]:
        """Return each driver's loads that could be in a split as fair as the rounded even one.

        The fleet's overall fill lies between its least and greatest utilisation. So each profit is
        within the range of that fill's square; and the range is at most M times the mad.
        """
        fill = self.total / self.capacities.sum()
        even = np.floor(fill * self.capacities)
        by_remainder = np.argsort(even - fill * self.capacities)
        even[by_remainder[: round(self.total - even.sum())]] += 1
        reach = solver.inequity((even / self.capacities) ** 2, self.measure) * (1 + 1e-9) + 1e-12
        reach *= len(even) if self.measure == "mad" else 1
        return [
            loads[np.abs((loads / capacity) ** 2 - fill**2) <= reach]
            for capacity in self.capacities
            for loads in [np.arange(1, round(capacity) + 1)]
        ]
