"""Which measure to search: how well each one's plans serve under the other four."""

from collections.abc import Iterator, Mapping
from itertools import chain, product
from typing import Any

import polars as pl

import solver
from dzwp_assets.studies.study import Study
from dzwp_assets.studies.trials.cases import LARGE, LARGE_QUICK, Case
from dzwp_assets.studies.trials.indicators import hypervolume_ratio
from dzwp_assets.studies.trials.lab import Lab, on_designs
from dzwp_assets.studies.trials.solves import Solve, solve_all
from warehouse.studies.measures import findings
from warehouse.versions import Tables


def tables(lab: Lab, cases: list[Case]) -> Tables:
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
    """A row for each pair of measures, from the plans that each found on one instance."""
    at_budgets = {measure: found.filter("at_a_budget") for measure, found in plans.items()}
    for searched, judged_by in product(plans, repeat=2):
        yield {
            "searched": searched,
            "judged_by": judged_by,
            "gap": _gap(plans[searched], plans[judged_by], judged_by),
            "budget_gap": _gap(at_budgets[searched], at_budgets[judged_by], judged_by),
        }


def _gap(mapped: pl.DataFrame, own: pl.DataFrame, measure: str) -> float | None:
    points, standard = (plans.select("cost", measure).to_numpy() for plans in (mapped, own))
    ratio = hypervolume_ratio(points, standard)
    return None if ratio is None else 1 - ratio


STUDY = Study(
    name="measures",
    question="Which measure of inequity gives plans that are also fair by the others?",
    tables=("measures_gaps",),
    run=on_designs(tables, LARGE, LARGE_QUICK),
    findings=findings,
)
