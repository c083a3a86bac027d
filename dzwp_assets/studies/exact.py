"""The heuristics against the true frontier, on instances small enough to have one."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

import solver
from dzwp_assets.progress import Progress
from dzwp_assets.studies.study import Study
from dzwp_assets.studies.trials.cases import SMALL, SMALL_QUICK
from dzwp_assets.studies.trials.indicators import TIE, hypervolume_ratio, reference_point
from dzwp_assets.studies.trials.lab import Lab
from dzwp_assets.studies.trials.solves import EquityOf, Outcome, Solve, solve_all
from dzwp_assets.workspace import Workspace
from warehouse.studies.exact import findings
from warehouse.versions import Tables

FULL, QUICK = SMALL, SMALL_QUICK
HEURISTICS = ("annealing", "nsga2")
# The paper compares on the first of these alone.
OBJECTIVES: list[tuple[EquityOf, str]] = [("utilisation", "range")]
OBJECTIVES += [("adjusted_profit", measure) for measure in solver.MEASURES]


def run(workspace: Workspace, quick: bool, progress: Progress) -> Tables:
    lab = Lab(workspace, quick, progress)
    solves = [
        Solve(case, measure, lab.search.effort, method, equity_of)
        for case in (QUICK if quick else FULL).cases(lab.search.seed)
        for equity_of, measure in OBJECTIVES
        for method in ("exact", *HEURISTICS)
    ]
    outcomes = solve_all(lab, "Solving", solves)
    comparisons = [
        _key(solve) | _compare(outcome, outcomes[replace(solve, method="exact")])
        for solve, outcome in outcomes.items()
        if solve.method in HEURISTICS
    ]
    points = [
        _key(solve) | {"cost": cost, "inequity": inequity}
        for solve, outcome in outcomes.items()
        for cost, inequity in outcome.points.tolist()
    ]
    return {
        "exact_comparisons": lab.table("exact_comparisons", comparisons),
        "exact_frontiers": lab.table("exact_frontiers", points),
    }


def count_found(found: NDArray, true: NDArray) -> int:
    """How many of the true points are among those found."""
    same = np.isclose(true[:, None], found[None], rtol=TIE, atol=0)
    return int(same.all(axis=2).any(axis=1).sum())


def _key(solve: Solve) -> dict[str, Any]:
    terms = {"equity_of": solve.equity_of, "measure": solve.measure, "method": solve.method}
    return solve.case.row | terms


def _compare(heuristic: Outcome, exact: Outcome) -> dict[str, Any]:
    found, true = heuristic.points, exact.points
    return {
        "cardinality": len(found),
        "exact_cardinality": len(true),
        "points_found": count_found(found, true),
        "hypervolume_ratio": hypervolume_ratio(found, true, reference_point(true)),
        "seconds": heuristic.seconds,
        "exact_seconds": exact.seconds,
    }


STUDY = Study(
    name="exact",
    question="How much of the true frontier do the heuristics find?",
    tables=("exact_comparisons", "exact_frontiers"),
    run=run,
    findings=findings,
)
