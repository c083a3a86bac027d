"""Run time and convergence of the default method and of HybridNSGAII, by size and measure."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

import solver
from dzwp_assets.studies.study import Study
from dzwp_assets.studies.trials.cases import LARGE, LARGE_QUICK, Case
from dzwp_assets.studies.trials.indicators import hypervolume_ratio
from dzwp_assets.studies.trials.lab import Lab, on_designs
from dzwp_assets.studies.trials.solves import RIVALS, Outcome, Solve, solve_all
from warehouse.studies.performance import findings
from warehouse.versions import Tables


def tables(lab: Lab, cases: list[Case]) -> Tables:
    contests = [
        [Solve(case, measure, lab.search.effort, method) for method in RIVALS]
        for case in cases
        for measure in solver.MEASURES
    ]
    outcomes = solve_all(lab, "Solving", chain.from_iterable(contests))
    runs, history = [], []
    for rivals in contests:
        pooled = np.vstack([outcomes[solve].points for solve in rivals])
        for solve in rivals:
            runs.append(solve.row | _result(outcomes[solve], pooled))
            history += [solve.row | moment for moment in _moments(outcomes[solve], pooled)]
    return {
        "performance_runs": lab.table("performance_runs", runs),
        "performance_history": lab.table("performance_history", history),
    }


def _result(outcome: Outcome, pooled: NDArray) -> dict[str, Any]:
    points = outcome.points
    return _state(outcome.seconds, points, pooled) | {
        "near_hypervolume_ratio": hypervolume_ratio(points, pooled, near=True),
        "cheapest_cost": points[0, 0],
        "fairest_inequity": points[-1, 1],
    }


def _moments(outcome: Outcome, pooled: NDArray) -> Iterator[dict[str, Any]]:
    return (_state(seconds, known, pooled) for seconds, known in outcome.history)


def _state(seconds: float, points: NDArray, pooled: NDArray) -> dict[str, Any]:
    ratio = hypervolume_ratio(points, pooled)
    return {"seconds": seconds, "cardinality": len(points), "hypervolume_ratio": ratio}


STUDY = Study(
    name="performance",
    question="How long does a frontier take, and how soon is it good?",
    tables=("performance_runs", "performance_history"),
    run=on_designs(tables, LARGE, LARGE_QUICK),
    findings=findings,
)
