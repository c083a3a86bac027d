"""What every forked run would otherwise load for itself: libraries, and the compiled search."""

import tests.simulation.dispatcher  # noqa: F401
import solver

_INSTANCE = {
    "depot": {"x": 0, "y": 0},
    "orders": [{"id": f"o{n}", "x": n, "y": 1, "size": 1} for n in range(4)],
    "drivers": [{"id": f"d{n}", "capacity": 3} for n in range(2)],
}

solver.solve(solver.Instance.from_dict(_INSTANCE), method="annealing", effort=0.01)
