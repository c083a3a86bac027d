"""This module solves the linear programme over the routes found so far, with HiGHS."""

from collections.abc import Callable, Sequence
from itertools import compress
from typing import NamedTuple

import highspy
import numpy as np
import scipy
from numpy.typing import NDArray

from solver.bound.cuts import Cut
from solver.bound.pricing import VehicleType

_ARTIFICIAL_COST = 3.0  # in dearest legs
_MOST_COLUMNS, _KEPT_COLUMNS = 2_000, 1_000
_GAIN = 1e-7


class Column(NamedTuple):
    """A column is a route of one vehicle type. Its nodes start and end at the depot."""

    type_: int
    nodes: NDArray


class Master:
    """The master problem chooses fractions of routes that serve each order and use each driver.

    Its rows are the orders, then the vehicle types, then the cuts. Artificial columns with a high
    cost keep it feasible. The first of them satisfies all rows, and each of the others satisfies
    the row of one order or one vehicle type.
    """

    def __init__(self, types: Sequence[VehicleType]) -> None:
        self.types, self.cuts, self._columns = types, list[Cut](), list[Column]()
        self._orders = len(types[0].costs) - 1
        self._highs = highspy.Highs()
        self._highs.silent()
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_strategy", 0)  # primal after columns, dual after cuts
        needed = np.array([1.0] * self._orders + [type_.drivers for type_ in types])
        self._fixed_rows, self._artificial = len(needed), len(needed) + 1
        self._highs.addRows(len(needed), needed, needed, *_packed(np.zeros((len(needed), 0))))
        costs = _ARTIFICIAL_COST * np.append(len(needed), np.ones(len(needed)))
        self._add_to_highs(costs, np.vstack([needed, np.eye(len(needed))]))

    def solve(self, seconds: float) -> tuple[float, NDArray] | None:
        """Return the least cost and the rows' duals, or None if that takes too long."""
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + max(seconds, 1e-3))
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        self._solution = self._highs.getSolution()
        duals = np.array(self._solution.row_dual)
        duals[self._fixed_rows :] = duals[self._fixed_rows :].clip(0.0)
        return self._highs.getObjectiveValue(), duals

    def priced_legs(self, duals: NDArray, type_: int) -> NDArray:
        """Return a vehicle type's costs of legs, less what each leg earns at these duals."""
        costs = self.types[type_].costs - np.append(0.0, duals[: self._orders])
        if not self.cuts:
            return costs
        inside = np.array([cut.inside for cut in self.cuts], float)
        prices = duals[self._fixed_rows :] * [cut.weights[type_] for cut in self.cuts]
        return costs - (1 - inside).T @ (prices[:, None] * inside)

    def earned(self, duals: NDArray) -> float:
        """Return the least that any plan earns at these duals, from its orders and the cuts."""
        needed = [cut.needed for cut in self.cuts]
        return float(duals[: self._orders].sum() + duals[self._fixed_rows :] @ needed)

    def add_columns(self, columns: Sequence[Column], duals: NDArray) -> bool:
        """Add the columns that would lower the cost at these duals, and say if there were any."""
        if not columns:
            return False
        costs = np.array([self.types[t].costs[n[:-1], n[1:]].sum() for t, n in columns])
        visits = [np.bincount(nodes, minlength=self._orders + 1)[1:] for _, nodes in columns]
        of_type = np.eye(len(self.types))[[column.type_ for column in columns]]
        rows = np.hstack([visits, of_type, _entries(self.cuts, columns).T])
        if not (gains := costs - rows @ duals < -_GAIN).any():
            return False
        self._drop_dear_columns()
        self._add_to_highs(costs[gains], rows[gains])
        self._columns += compress(columns, gains)
        return True

    def chosen(self) -> list[tuple[Column, float]]:
        """Return the routes of the last solution, each with its share."""
        shares = self._solution.col_value[self._artificial :]
        return [pair for pair in zip(self._columns, shares, strict=True) if pair[1] > 0]

    def flows(self) -> NDArray:
        """Return how much of each leg the last solution drives, by vehicle type."""
        flows = np.zeros((len(self.types), self._orders + 1, self._orders + 1))
        for (type_, nodes), share in self.chosen():
            np.add.at(flows[type_], (nodes[:-1], nodes[1:]), share)
        return flows

    def keep_routes(self, is_allowed: Callable[[NDArray], bool]) -> None:
        """Drop the columns whose routes are not allowed any more."""
        self._drop(np.array([not is_allowed(column.nodes) for column in self._columns], bool))

    def replace_cuts(self, cuts: Sequence[Cut]) -> NDArray:
        """Add cuts, drop those that have slack, and return a mask of the old rows that remain."""
        sums = np.array(self._solution.row_value)[self._fixed_rows :]
        is_slack = sums > np.array([cut.needed for cut in self.cuts]) + 1e-3
        slack = (self._fixed_rows + np.flatnonzero(is_slack)).astype(np.int32)
        self._highs.deleteRows(len(slack), slack)
        needed, artificial = [cut.needed for cut in cuts], np.zeros((len(cuts), self._artificial))
        artificial[:, 0] = needed
        rows = _packed(np.hstack([artificial, _entries(cuts, self._columns)]))
        self._highs.addRows(len(cuts), needed, np.full(len(cuts), np.inf), *rows)
        self.cuts = [*compress(self.cuts, ~is_slack), *cuts]
        return np.append(np.ones(self._fixed_rows, bool), ~is_slack)

    def _drop_dear_columns(self) -> None:
        if len(self._columns) > _MOST_COLUMNS:
            reduced = np.array(self._solution.col_dual)[self._artificial :]
            self._drop(reduced > max(np.sort(reduced)[_KEPT_COLUMNS], _GAIN))

    def _drop(self, is_dropped: NDArray) -> None:
        numbers = (self._artificial + np.flatnonzero(is_dropped)).astype(np.int32)
        self._highs.deleteCols(len(numbers), numbers)
        self._columns = [*compress(self._columns, ~is_dropped)]

    def _add_to_highs(self, costs: NDArray, rows: NDArray) -> None:
        lower, upper = np.zeros(len(costs)), np.full(len(costs), np.inf)
        self._highs.addCols(len(costs), costs, lower, upper, *_packed(rows))


def _entries(cuts: Sequence[Cut], columns: Sequence[Column]) -> NDArray:
    """Return, by cut and column, how often the route enters the cut's set, times its weight."""
    if not (cuts and columns):
        return np.zeros((len(cuts), len(columns)))
    inside = np.array([cut.inside for cut in cuts])[:, np.concatenate([c.nodes for c in columns])]
    starts = np.cumsum([0, *(len(column.nodes) for column in columns[:-1])])
    counts = np.add.reduceat(inside[:, 1:] & ~inside[:, :-1], starts, axis=1, dtype=float)
    return counts * np.array([cut.weights for cut in cuts])[:, [c.type_ for c in columns]]


def _packed(matrix: NDArray) -> tuple[int, NDArray, NDArray, NDArray]:
    """Return a matrix's rows in the sparse form that HiGHS takes."""
    sparse = scipy.sparse.csr_array(matrix)
    return sparse.nnz, sparse.indptr[:-1], sparse.indices, sparse.data
