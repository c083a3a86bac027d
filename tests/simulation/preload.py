"""Importing this loads the libraries and the compiled search, so that forked runs need not."""

import solver
import tests.simulation.dispatcher  # noqa: F401

_INSTANCE = {
    "depot": {"x": 0, "y": 0},
    "orders": [{"id": f"o{n}", "x": n, "y": 1, "size": 1} for n in range(4)],
    "drivers": [{"id": f"d{n}", "capacity": 3} for n in range(2)],
}

solver.solve(solver.Instance.from_dict(_INSTANCE), method="annealing", effort=0.01)
