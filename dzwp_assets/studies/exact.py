"""The exact study compares the heuristics with the true frontier of small instances."""

from dataclasses import replace
from typing import Any

import solver
from dzwp_assets.studies.study import Study
from dzwp_assets.studies.trials.cases import SMALL, SMALL_QUICK, Case
from dzwp_assets.studies.trials.indicators import count_found, hypervolume_ratio, worst_corner
from dzwp_assets.studies.trials.lab import Lab, on_designs
from dzwp_assets.studies.trials.solves import EquityOf, Outcome, Solve, solve_all
from warehouse.sql.schema import Tables
from warehouse.studies.exact import findings

# Not "auto", which would itself be exact on instances as small as these.
_HEURISTICS = ("annealing", "nsga2")
# The paper compares on the first of these alone.
_OBJECTIVES: list[tuple[EquityOf, str]] = [("utilisation", "range")]
_OBJECTIVES += [("adjusted_profit", measure) for measure in solver.MEASURES]


def tables(lab: Lab, cases: list[Case]) -> Tables:
    """Solve each case exactly and with both heuristics, and return the comparisons and points."""
    solves = [
        Solve(case, measure, lab.search.effort, method, equity_of)
        for case in cases
        for equity_of, measure in _OBJECTIVES
        for method in ("exact", *_HEURISTICS)
    ]
    outcomes = solve_all(lab, "Solving", solves)
    comparisons = [
        solve.row | _compare(outcome, outcomes[replace(solve, method="exact")])
        for solve, outcome in outcomes.items()
        if solve.method in _HEURISTICS
    ]
    points = [
        solve.row | {"cost": cost, "inequity": inequity}
        for solve, outcome in outcomes.items()
        for cost, inequity in outcome.points.tolist()
    ]
    return {
        "exact_comparisons": lab.table("exact_comparisons", comparisons),
        "exact_frontiers": lab.table("exact_frontiers", points),
    }


def _compare(heuristic: Outcome, exact: Outcome) -> dict[str, Any]:
    found, true = heuristic.points, exact.points
    return {
        "cardinality": len(found),
        "exact_cardinality": len(true),
        "points_found": count_found(found, true),
        "hypervolume_ratio": hypervolume_ratio(found, true, worst_corner(true)),
        "seconds": heuristic.seconds,
        "exact_seconds": exact.seconds,
    }


STUDY = Study(
    name="exact",
    question="How much of the true frontier do the heuristics find?",
    tables=("exact_comparisons", "exact_frontiers"),
    run=on_designs(tables, SMALL, SMALL_QUICK),
    findings=findings,
)
