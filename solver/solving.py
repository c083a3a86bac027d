"""From an instance to its frontier."""

from collections.abc import Iterable

import numpy as np

from solver.effort import Effort
from solver.encoding import encode
from solver.frontier import Frontier
from solver.instance import FIT_TOLERANCE, Instance, road_km
from solver.measures import require_measure
from solver.methods.annealing import default_iterations, search_by_annealing
from solver.methods.search import Search
from solver.packing import occupy_all, pack
from solver.scoring import Routes, nondominated_plans, to_genes


def solve(
    instance: Instance,
    measure: str = "cv",
    seed: int = 0,
    seconds: float | None = None,
    *,
    effort: float = 1.0,
    starts: Iterable[Routes] = (),
    record_history: bool = False,
) -> Frontier:
    """The trade-off between cost and inequity."""
    require_measure(measure)
    budget = Effort(round(effort * default_iterations(instance)), seconds, record_history)
    km = road_km(instance)
    genes = to_genes(instance, starts)
    if not len(genes):
        sizes = np.array([order.size for order in instance.orders])
        max_loads = np.array([d.capacity for d in instance.drivers]) * (1 + FIT_TOLERANCE)
        homes = occupy_all(sizes, max_loads, pack(sizes, max_loads))
        genes = np.append(np.argsort(homes, kind="stable") + 1, np.bincount(homes).cumsum())[None]
    encoding = encode(instance, km, measure)
    search = Search(encoding.problem, encoding.from_instance(genes), budget, seed)
    search_by_annealing(search)
    archive = search.archive
    found = encoding.to_instance(archive.genes[archive.slots[: archive.size[0]]])
    plans = nondominated_plans(instance, km, found, measure)
    return Frontier(measure, plans, "annealing", tuple(budget.history))
