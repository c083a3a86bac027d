"""What every child would otherwise load for itself: the libraries, and the compiled search."""

import dzwp_assets.defs.jobs  # noqa: F401
import solver
from warehouse.figures import frontier  # noqa: F401

_INSTANCE = {
    "depot": {"x": 0, "y": 0},
    "orders": [{"id": f"o{n}", "x": n, "y": 1, "size": 1} for n in range(4)],
    "drivers": [{"id": f"d{n}", "capacity": 3} for n in range(2)],
}

solver.solve(solver.Instance.from_dict(_INSTANCE), method="annealing", effort=0.01)
