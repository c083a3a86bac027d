"""This module defines the commonest trial, which solves a case and records the search's history."""

import threading
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

import solver
from dzwp_assets.studies.trials.cases import Case
from dzwp_assets.studies.trials.lab import Lab
from solver.solving import load_kernels
from warehouse.store.bundles import Bundle

EquityOf = Literal["adjusted_profit", "utilisation"]
# Each driver's id and orders, in a form that can be hashed.
Start = tuple[tuple[str, tuple[str, ...]], ...]

# The default method and the paper's.
RIVALS = ("auto", "nsga2")

_HISTORY = pl.Schema({"seconds": pl.Float64(), "points": pl.List(pl.Float64)})


class Outcome(NamedTuple):
    """An outcome is a solve's frontier without its routes, with the search's time and history.

    ``plans`` has each plan's cost and all five measures.
    """

    measure: str
    plans: pl.DataFrame
    seconds: float
    snapshots: pl.DataFrame

    @property
    def points(self) -> NDArray:
        """Return a (cost, inequity) row for each plan, from the cheapest to the fairest."""
        return self.plans.select("cost", self.measure).to_numpy()

    @property
    def history(self) -> list[tuple[float, NDArray]]:
        """Return snapshots of the search: the seconds since it began, and the points known then."""
        return [(at, np.reshape(flat, (-1, 2))) for at, flat in self.snapshots.iter_rows()]


@dataclass(frozen=True)
class Solve:
    """A solve is a trial that finds one case's frontier with one measure and one method."""

    case: Case
    measure: str
    effort: float
    method: str = "auto"
    equity_of: EquityOf = "adjusted_profit"
    start: Start = ()

    @property
    def row(self) -> dict[str, Any]:
        """Return the columns that identify the solve in a table."""
        options = {"equity_of": self.equity_of, "measure": self.measure, "method": self.method}
        return self.case.row | options

    def run(self, stop: threading.Event) -> Bundle:
        """Solve the case, and return its plans, its history and the seconds without compiling."""
        instance = self.case.instance.model_copy(update={"equity_of": self.equity_of})
        load_kernels(instance, self.method)
        began = time.perf_counter()
        frontier = solver.solve(
            instance,
            self.measure,
            self.case.seed,
            method=self.method,
            effort=self.effort,
            starts=[dict(self.start)] if self.start else [],
            record_history=True,
            stop=stop,
        )
        seconds = time.perf_counter() - began
        chosen = [frontier.within_budget(budget) for budget in solver.BUDGETS]
        plans = [
            {"cost": plan.cost, **plan.inequities, "at_a_budget": plan in chosen}
            for plan in frontier.plans
        ]
        history = [(shot.seconds, np.ravel(shot.points).tolist()) for shot in frontier.history]
        tables = {
            "plans": pl.DataFrame(plans),
            "snapshots": pl.DataFrame(history, _HISTORY, orient="row"),
        }
        return Bundle(tables, {"seconds": seconds})


def solve_all(lab: Lab, label: str, solves: Iterable[Solve]) -> dict[Solve, Outcome]:
    """Run the solves in the lab, and return each one's outcome."""
    return {
        solve: Outcome(solve.measure, seconds=result.notes["seconds"], **result.tables)
        for solve, result in lab.run(label, solves).items()
    }
