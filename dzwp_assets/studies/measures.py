"""The measures study scores the plans that each measure finds under the other four measures."""

from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

import polars as pl
from numpy.typing import NDArray

import solver
from dzwp_assets.studies.study import Study
from dzwp_assets.studies.trials.cases import LARGE, LARGE_QUICK, Case
from dzwp_assets.studies.trials.indicators import hypervolume_ratio, worst_corner
from dzwp_assets.studies.trials.lab import Lab, on_designs
from dzwp_assets.studies.trials.solves import Solve, solve_all
from warehouse.sql.schema import Tables
from warehouse.studies.measures import findings


def tables(lab: Lab, cases: list[Case]) -> Tables:
    """Solve each case under every measure, and return the gaps between the measures."""
    solves = {
        case: [Solve(case, measure, lab.search.effort) for measure in solver.MEASURES]
        for case in cases
    }
    outcomes = solve_all(lab, "Solving", chain.from_iterable(solves.values()))
    rows = [
        case.row | gaps
        for case, five in solves.items()
        for gaps in mapping_gaps({solve.measure: outcomes[solve].plans for solve in five})
    ]
    return {"measures_gaps": lab.table("measures_gaps", rows)}


def mapping_gaps(plans: Mapping[str, pl.DataFrame]) -> Iterator[dict[str, Any]]:
    """Yield the hypervolume gaps of each pair of measures, from their plans for one instance."""
    for judged_by in plans:
        all_points = {name: _points(found, judged_by) for name, found in plans.items()}
        chosen = {name: _points(f.filter("at_a_budget"), judged_by) for name, f in plans.items()}
        corner = worst_corner(*all_points.values())
        for searched in plans:
            yield {
                "searched": searched,
                "judged_by": judged_by,
                "gap": _gap(all_points[searched], all_points[judged_by], corner),
                "budget_gap": _gap(chosen[searched], chosen[judged_by], corner),
            }


def _points(plans: pl.DataFrame, measure: str) -> NDArray:
    return plans.select("cost", measure).to_numpy()


def _gap(mapped: NDArray, own: NDArray, corner: NDArray) -> float | None:
    ratio = hypervolume_ratio(mapped, own, corner)
    return None if ratio is None else 1 - ratio


STUDY = Study(
    name="measures",
    question="Which measure of inequity gives plans that are also fair by the others?",
    tables=("measures_gaps",),
    run=on_designs(tables, LARGE, LARGE_QUICK),
    findings=findings,
)
