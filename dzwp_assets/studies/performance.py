"""Run time and convergence of the default method and of HybridNSGAII, by size and measure."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np

import solver
from dzwp_assets.progress import Progress
from dzwp_assets.studies.study import Study
from dzwp_assets.studies.trials.cases import LARGE, LARGE_QUICK
from dzwp_assets.studies.trials.indicators import hypervolume, hypervolume_ratio, reference_point
from dzwp_assets.studies.trials.lab import Lab
from dzwp_assets.studies.trials.solves import Outcome, Solve, solve_all
from dzwp_assets.workspace import Workspace
from warehouse.studies.performance import findings
from warehouse.versions import Tables

FULL, QUICK = LARGE, LARGE_QUICK
METHODS = ("auto", "nsga2")


def run(workspace: Workspace, quick: bool, progress: Progress) -> Tables:
    lab = Lab(workspace, quick, progress)
    contests = [
        [Solve(case, measure, lab.search.effort, method) for method in METHODS]
        for case, measure in product(
            (QUICK if quick else FULL).cases(lab.search.seed), solver.MEASURES
        )
    ]
    outcomes = solve_all(lab, "Solving", (solve for rivals in contests for solve in rivals))
    runs, history = [], []
    for rivals in contests:
        for row, snapshots in _compare({solve: outcomes[solve] for solve in rivals}):
            runs.append(row)
            history += snapshots
    return {
        "performance_runs": lab.table("performance_runs", runs),
        "performance_history": lab.table("performance_history", history),
    }


def _compare(
    rivals: Mapping[Solve, Outcome],
) -> Iterator[tuple[dict[str, Any], list[dict[str, Any]]]]:
    """Each method's run and history on one instance and measure, against all their plans pooled."""
    pooled = np.vstack([outcome.points for outcome in rivals.values()])
    reference = reference_point(pooled)
    whole = hypervolume(pooled, reference)
    for solve, outcome in rivals.items():
        key = solve.case.row | {"measure": solve.measure, "method": solve.method}
        points = outcome.points
        row = {
            "seconds": outcome.seconds,
            "cardinality": len(points),
            "hypervolume_ratio": hypervolume_ratio(points, pooled, reference),
            "cheapest_cost": points[0, 0],
            "fairest_inequity": points[-1, 1],
        }
        snapshots = [
            {
                "seconds": seconds,
                "cardinality": len(known),
                "hypervolume_ratio": hypervolume(known, reference) / whole if whole else None,
            }
            for seconds, known in outcome.history
        ]
        yield key | row, [key | snapshot for snapshot in snapshots]


STUDY = Study(
    name="performance",
    question="How long does a frontier take, and how soon is it good?",
    tables=("performance_runs", "performance_history"),
    run=run,
    findings=findings,
)
