"""This module solves a mixed-integer program with HiGHS, on one core and under a time limit."""

import math
import threading
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import LinearConstraint

_Status = highspy.HighsModelStatus


class Program(NamedTuple):
    """A program is a MIP whose total of ``costs`` is to be minimised.

    Its first ``binaries`` variables are 0 or 1. The others are continuous, within ``span``.
    """

    costs: NDArray
    binaries: int
    span: tuple[float, float]
    constraints: list[LinearConstraint]


class Answer(NamedTuple):
    """An answer says which binaries are 1 in the best solution, and gives a lower bound.

    ``chosen`` or ``bound`` is None if HiGHS found no solution or no bound.
    """

    chosen: NDArray | None
    bound: float | None
    is_optimal: bool


def minimise(program: Program, seconds: float, stop: threading.Event) -> Answer:
    """Solve a feasible program, until it is optimal, time is up or ``stop`` is set."""
    highs = highspy.Highs()
    highs.silent()
    for option, value in {"time_limit": seconds, "mip_rel_gap": 0.0, "threads": 1}.items():
        highs.setOptionValue(option, value)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))
    _load(highs, program)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status not in (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt):
        raise RuntimeError(f"HiGHS failed on a feasible model: {highs.modelStatusToString(status)}")
    is_solved = info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value[: program.binaries])
    return Answer(
        chosen=values > 0.5 if is_solved else None,
        bound=info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else None,
        is_optimal=status == _Status.kOptimal,
    )


def _load(highs: highspy.Highs, program: Program) -> None:
    count = len(program.costs)
    columns = np.arange(count, dtype=np.int32)
    is_binary = columns < program.binaries
    low, high = program.span
    highs.addVars(count, np.where(is_binary, 0.0, low), np.where(is_binary, 1.0, high))
    highs.changeColsCost(count, columns, program.costs)
    highs.changeColsIntegrality(count, columns, is_binary.astype(np.uint8))
    for constraint in program.constraints:
        rows = sparse.csr_array(constraint.A)
        limits = constraint.lb, constraint.ub
        highs.addRows(rows.shape[0], *limits, rows.nnz, rows.indptr, rows.indices, rows.data)
