"""The performance study compares the time and convergence of the default method and NSGA-II."""

from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

import solver
from dzwp_assets.studies.study import Study
from dzwp_assets.studies.trials.cases import LARGE, LARGE_QUICK, Case
from dzwp_assets.studies.trials.indicators import hypervolume_ratio, worst_corner
from dzwp_assets.studies.trials.lab import Lab, on_designs
from dzwp_assets.studies.trials.solves import RIVALS, Outcome, Solve, solve_all
from warehouse.sql.schema import Tables
from warehouse.studies.performance import findings


def tables(lab: Lab, cases: list[Case]) -> Tables:
    """Solve each case with both methods under every measure, and return the runs and histories."""
    contests = [
        [Solve(case, measure, lab.search.effort, method) for method in RIVALS]
        for case in cases
        for measure in solver.MEASURES
    ]
    outcomes = solve_all(lab, "Solving", chain.from_iterable(contests))
    runs, history = [], []
    for rivals in contests:
        pool = _Pool([outcomes[solve].points for solve in rivals])
        for solve in rivals:
            outcome = outcomes[solve]
            runs.append(solve.row | pool.result(outcome))
            history += [solve.row | pool.state(*moment) for moment in outcome.history]
    return {
        "performance_runs": lab.table("performance_runs", runs),
        "performance_history": lab.table("performance_history", history),
    }


class _Pool:
    """A pool holds both methods' final points, against which each method is scored."""

    def __init__(self, frontiers: list[NDArray]) -> None:
        self._points = np.vstack(frontiers)
        self._worst = worst_corner(*frontiers)
        self._cheapest = np.array(min(self._points.tolist()))

    def state(self, seconds: float, points: NDArray) -> dict[str, Any]:
        ratio = hypervolume_ratio(points, self._points, self._worst)
        return {"seconds": seconds, "cardinality": len(points), "hypervolume_ratio": ratio}

    def result(self, outcome: Outcome) -> dict[str, Any]:
        points = outcome.points
        return self.state(outcome.seconds, points) | {
            "near_hypervolume_ratio": hypervolume_ratio(points, self._points, self._cheapest),
            "cheapest_cost": points[0, 0],
            "fairest_inequity": points[-1, 1],
        }


STUDY = Study(
    name="performance",
    question="How long does a frontier take, and how soon is it good?",
    tables=("performance_runs", "performance_history"),
    run=on_designs(tables, LARGE, LARGE_QUICK),
    findings=findings,
)
