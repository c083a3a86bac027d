"""This module solves the paper's MIP for the cheapest plan, and computes a lower bound on cost."""

import threading
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import LinearConstraint
from scipy.spatial.distance import cdist

import solver
from dzwp_assets.studies.ends.highs import Program, minimise
from dzwp_assets.studies.trials.cases import Case
from warehouse.store.bundles import Bundle


@dataclass(frozen=True)
class CheapestByMip:
    """This trial searches for a case's cheapest plan with the paper's MIP."""

    case: Case
    time_limit: float

    def run(self, stop: threading.Event) -> Bundle:
        """Solve the MIP, and return its status, routes, cost, bound and seconds as notes."""
        instance = self.case.instance
        model = RoutingModel(instance)
        program = model.program()
        began = time.perf_counter()
        answer = minimise(program, self.time_limit, stop)
        # A bound of 0 says only that no leg is negative.
        notes = {"seconds": time.perf_counter() - began, "bound": answer.bound or None}
        if answer.chosen is None:
            return Bundle(notes=notes | {"status": "no_plan", "routes": {}, "cost": None})
        routes = model.routes(answer.chosen)
        status = "optimal" if answer.is_optimal else "feasible"
        cost = solver.frontier_of(instance, [routes]).cheapest.cost
        return Bundle(notes=notes | {"status": status, "routes": routes, "cost": cost})


@dataclass(frozen=True)
class CheapestBound:
    """This trial computes a lower bound on a case's cost, by column generation."""

    case: Case
    time_limit: float

    def run(self, stop: threading.Event) -> Bundle:
        """Return the lower bound and the seconds taken as notes."""
        began = time.perf_counter()
        bound = solver.lower_bound(self.case.instance, self.time_limit)
        return Bundle(notes={"lower_bound": bound, "seconds": time.perf_counter() - began})


class RoutingModel:
    """The routing model is a MIP with three-index arcs and Miller-Tucker-Zemlin constraints.

    Its variables are a binary for each (tail, head, driver), and then each order's position along
    its route.

    Node 0 is the depot, which no arc enters. As in every ``Case``, a leg costs its straight km.
    """

    def __init__(self, instance: solver.Instance) -> None:
        self.instance = instance
        self.orders, self.fleet = len(instance.orders), len(instance.drivers)
        tail, head, driver = np.indices((self.orders + 1, self.orders + 1, self.fleet))
        is_arc = (head != 0) & (head != tail)
        self.tail, self.head, self.driver = tail[is_arc], head[is_arc], driver[is_arc]

    def program(self) -> Program:
        """Return the program that minimises the total km."""
        points = [(place.x, place.y) for place in (self.instance.depot, *self.instance.orders)]
        legs = cdist(points, points)[self.tail, self.head]
        return Program(
            costs=np.append(legs, np.zeros(self.orders)),
            binaries=len(legs),
            span=(1, self.orders),
            constraints=[*self._routing(), self._no_subtours()],
        )

    def routes(self, is_used: NDArray) -> dict[str, list[str]]:
        """Return each driver's order ids, given which arcs a solution uses."""
        used = np.flatnonzero(is_used)
        following = {(self.driver[arc], self.tail[arc]): self.head[arc] for arc in used}
        routes: dict[str, list[str]] = {}
        for number, driver in enumerate(self.instance.drivers):
            node, routes[driver.id] = 0, []
            while node := following.get((number, node), 0):
                routes[driver.id].append(self.instance.orders[node - 1].id)
        return routes

    def _routing(self) -> list[LinearConstraint]:
        sizes = np.array([0, *(order.size for order in self.instance.orders)])
        capacities = [driver.capacity for driver in self.instance.drivers]
        visits = (self.orders + 1) * self.fleet
        leaving = self._sums(self.tail * self.fleet + self.driver, visits)
        entering = self._sums(self.head * self.fleet + self.driver, visits)
        served_once = LinearConstraint(self._sums(self.head - 1, self.orders), 1, 1)
        all_set_out = LinearConstraint(leaving[: self.fleet], 1, 1)
        # Routes are open: a driver who enters an order need not leave it.
        connected = LinearConstraint((leaving - entering)[self.fleet :], ub=0)
        loads = self._sums(self.driver, self.fleet, sizes[self.head])
        return [served_once, all_set_out, connected, LinearConstraint(loads, ub=capacities)]

    def _no_subtours(self) -> LinearConstraint:
        """Return the constraints that forbid subtours.

        For each arc between orders: position[tail] − position[head] + N·(arc is used) ≤ N − 1.
        """
        nodes = self.orders + 1
        tail, head = np.nonzero(~np.eye(self.orders, dtype=bool))
        used = self._sums(self.tail * nodes + self.head, nodes**2)[(tail + 1) * nodes + head + 1]
        position = sparse.eye_array(self.orders, used.shape[1], k=len(self.tail), format="csr")
        rows = position[tail] - position[head] + self.orders * used
        return LinearConstraint(rows, ub=self.orders - 1)

    def _sums(self, row_of_arc: NDArray, rows: int, weight: Any = 1.0) -> sparse.csr_array:
        """Return a matrix in which each row adds up the arcs that ``row_of_arc`` assigns to it."""
        arcs = np.arange(len(self.tail))
        entries = np.broadcast_to(weight, arcs.shape), (row_of_arc, arcs)
        return sparse.csr_array(entries, shape=(rows, len(arcs) + self.orders))
