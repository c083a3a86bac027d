"""This module compares the cheapest plan with the MIP's, and the fairest with a lower bound."""

import math
from dataclasses import replace
from itertools import product
from typing import Any

from numpy.typing import NDArray

from dzwp_assets.studies.ends.cheapest import CheapestBound, CheapestByMip
from dzwp_assets.studies.ends.fairest import MEASURES, FairestByLoads
from dzwp_assets.studies.study import Study
from dzwp_assets.studies.trials.cases import LARGE, Case, Design
from dzwp_assets.studies.trials.indicators import hypervolume_ratio, worst_corner
from dzwp_assets.studies.trials.lab import Lab, on_designs
from dzwp_assets.studies.trials.solves import RIVALS, Solve, solve_all
from warehouse.sql.schema import Tables
from warehouse.studies.ends import findings

# The times for one instance. They are multiplied by the effort, as the searches' iterations are.
_MIP_SECONDS, _BOUND_SECONDS = 2.5, 20.0
# In seconds HiGHS proves nothing on the paper's classes, so two smaller sizes come first.
_FULL = LARGE._replace(fleets={10: (2, 3), 15: (2, 3), **LARGE.fleets})
_QUICK = Design({10: (2,), 25: (3,), 50: (4,)}, per_class=2)


def tables(lab: Lab, cases: list[Case]) -> Tables:
    """Run the searches, the MIPs and the bounds on the cases, and return the study's tables."""
    # Among fewer orders, the fairest loads can seldom be packed, and so bound nothing closely.
    large = [case for case in cases if case.orders >= min(LARGE.fleets)]
    cheap, limit = _cheap_end(lab, cases), lab.search.effort * _BOUND_SECONDS
    bounds = lab.run("Lower bounds", (CheapestBound(case, limit) for case in cases))
    notes = {trial.case.instance.name: result.notes for trial, result in bounds.items()}
    return {
        "ends_cheapest": lab.table("ends_cheapest", cheap),
        "ends_bounds": lab.table("ends_bounds", (row | notes[row["instance"]] for row in cheap)),
        "ends_fairest": lab.table("ends_fairest", _fair_end(lab, large)),
    }


def _cheap_end(lab: Lab, cases: list[Case]) -> list[dict[str, Any]]:
    effort = lab.search.effort
    limit = effort * _MIP_SECONDS
    results = lab.run("Cheapest plans by MIP", (CheapestByMip(case, limit) for case in cases))
    mips = {trial.case: result.notes for trial, result in results.items()}
    unaided = [Solve(case, "cv", effort, method) for case, method in product(cases, RIVALS)]
    aided = {
        solve: replace(solve, start=tuple((id_, tuple(route)) for id_, route in routes.items()))
        for solve in unaided
        if (routes := mips[solve.case]["routes"])
    }
    outcomes = solve_all(lab, "Solving, alone and from the MIP's plan", [*unaided, *aided.values()])
    rows = []
    for solve in unaided:
        mip, points = mips[solve.case], outcomes[solve].points
        row = solve.row | {f"mip_{name}": mip[name] for name in mip.keys() - {"routes"}}
        row |= {"mip_time_limit": limit, "cost": points[0, 0], "seconds": outcomes[solve].seconds}
        gain = _gain(outcomes[aided[solve]].points, points) if solve in aided else None
        rows.append(row | {"hypervolume_gain": gain})
    return rows


def _gain(aided: NDArray, unaided: NDArray) -> float | None:
    ratio = hypervolume_ratio(aided, unaided, worst_corner(aided, unaided))
    return None if ratio is None else ratio - 1


def _fair_end(lab: Lab, cases: list[Case]) -> list[dict[str, Any]]:
    floors = lab.run("Fairest loads by MIP", (FairestByLoads(*p) for p in product(cases, MEASURES)))
    solves = {
        floor: [Solve(floor.case, floor.measure, lab.search.effort, method) for method in RIVALS]
        for floor in floors
    }
    outcomes = solve_all(lab, "Solving", (solve for pair in solves.values() for solve in pair))
    rows = []
    for floor, result in floors.items():
        bound, is_exact = result.notes["bound"], result.notes["is_met"]
        inequities = {solve: outcomes[solve].points[:, 1] for solve in solves[floor]}
        meets = {s: math.isclose(v[-1], bound, abs_tol=1e-12) for s, v in inequities.items()}
        rows += [
            solve.row
            | {"inequity": values[-1], "cheapest_inequity": values[0], "meets_bound": meets[solve]}
            | {"bound": bound, "bound_is_exact": is_exact or any(meets.values())}
            for solve, values in inequities.items()
        ]
    return rows


STUDY = Study(
    name="ends",
    question="How close are the cheapest and the fairest plan to the best possible?",
    tables=("ends_cheapest", "ends_bounds", "ends_fairest"),
    run=on_designs(tables, _FULL, _QUICK),
    findings=findings,
)
