"""PyVRP, set up to plan open routes that use every driver, or a mixed fleet's round trips."""

import math
import time
import warnings
from collections import Counter, defaultdict

import numpy as np
import pyvrp
from pyvrp.exceptions import PenaltyBoundWarning
from pyvrp.stop import MaxRuntime

import solver
from benchmarks.support.trials import Outcome, points_of
from solver.model.instance import order_pay
from solver.model.legs import road_km, timed_legs
from solver.model.limits import service_ends

# Its default penalties are too high for short runs. These suit the scales below.
_PARAMS = pyvrp.SolveParams(
    penalty=pyvrp.PenaltyParams(solutions_between_updates=50, max_penalty=100)
)
_MEAN_LEG = 10_000
_MEAN_SIZE = 1_000
_TICKS_PER_MINUTE = 600
_PRECISION = 1_000
_NEVER = 2**40
_BARRED = 1_000 * _MEAN_LEG


def search_by_pyvrp(instance: solver.Instance, seconds: float, seed: int, runs: int = 1) -> Outcome:
    """Share the time among runs whose capacities fall in steps from full toward the mean fill.

    PyVRP knows only cost: smaller vehicles are what makes it spread the load.
    """
    began = time.perf_counter()
    fill = sum(o.size for o in instance.orders) / sum(d.capacity for d in instance.drivers)
    plans = []
    for share in np.linspace(1, fill, runs, endpoint=False):
        data, fleets = _problem_data(instance, share)
        with warnings.catch_warnings(action="ignore", category=PenaltyBoundWarning):
            result = pyvrp.solve(data, MaxRuntime(seconds / runs), seed, False, params=_PARAMS)
        plan = {
            fleets[route.vehicle_type()].pop(): [
                instance.orders[visit.idx].id for visit in route if visit.is_client()
            ]
            for route in result.best.routes()
        }
        # A plan over the cut capacities still counts if it keeps the true ones.
        if not solver.check_plan(instance, plan).faults:
            plans.append(plan)
    points = points_of(solver.frontier_of(instance, plans)) if plans else np.zeros((0, 2))
    return Outcome(points, time.perf_counter() - began)


def cheapest_by_pyvrp(instance: solver.Instance, seconds: float, seed: int) -> float:
    """The cost of round trips at whole-number rates, or infinity. Vehicles may stay unused.

    It has its own settings, and the scale that it gives to files with unrounded legs.
    """
    km = road_km(instance)[""]
    kinds = Counter((driver.capacity, driver.cost_per_km or 0) for driver in instance.drivers)
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in km],
        clients=[
            pyvrp.Client(place, [round(order.size * _PRECISION)])
            for place, order in enumerate(instance.orders, start=1)
        ],
        depots=[pyvrp.Depot(0)],
        vehicle_types=[
            pyvrp.VehicleType(count, [round(room * _PRECISION)], unit_distance_cost=round(rate))
            for (room, rate), count in kinds.items()
        ],
        distance_matrices=[(km * _PRECISION).round().astype(np.int64)],
        duration_matrices=[np.zeros(km.shape, np.int64)],
    )
    with warnings.catch_warnings(action="ignore", category=PenaltyBoundWarning):
        return pyvrp.solve(data, MaxRuntime(seconds), seed, False).cost() / _PRECISION


def _problem_data(
    instance: solver.Instance, capacity_share: float
) -> tuple[pyvrp.ProblemData, list[list[str]]]:
    """The model, and the drivers' ids for each of its vehicle types."""
    fleets = defaultdict(list)
    for driver in instance.drivers:
        fleets[driver.model_copy(update={"id": "", "balance": 0.0})].append(driver.id)
    profiles = sorted({(driver.bonus, driver.skills) for driver in instance.drivers})
    sizes = np.array([order.size for order in instance.orders])
    size_scale = np.ceil(_MEAN_SIZE / sizes.mean())

    km = road_km(instance)[""]
    legs = km * instance.cost_per_km
    leg_scale = _MEAN_LEG / legs.mean()
    # With this on every leg between orders, it always pays to open another route.
    legs[1:, 1:] += legs[0].max()
    pay = np.append(0, order_pay(instance))
    minutes = timed_legs(instance)
    ticks = np.zeros_like(km) if minutes is None else np.ceil(minutes[""] * _TICKS_PER_MINUTE)

    # Service is part of each leg, so windows bound its end.
    opens, closes = (
        np.clip(ends * _TICKS_PER_MINUTE, 0, _NEVER) for ends in service_ends(instance.orders)
    )

    def costs(bonus: float, skills: tuple[str, ...]) -> np.ndarray:
        barred = [False, *(not set(skills) >= set(order.skills) for order in instance.orders)]
        return _open((legs + bonus * pay) * leg_scale + _BARRED * np.array(barred))

    vehicle_types = [
        pyvrp.VehicleType(
            len(ids),
            [int(driver.capacity * capacity_share * size_scale)],
            profile=profiles.index((driver.bonus, driver.skills)),
            tw_early=math.ceil(driver.available_from * _TICKS_PER_MINUTE),
            shift_duration=int((driver.max_minutes or 1e9) * _TICKS_PER_MINUTE),
        )
        for driver, ids in fleets.items()
    ]
    needs = np.column_stack([np.ceil(sizes * size_scale), np.ceil(opens), closes]).astype(int)
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in km],
        clients=[
            pyvrp.Client(place, [size], tw_early=early, tw_late=late)
            for place, (size, early, late) in enumerate(needs.tolist(), start=1)
        ],
        depots=[pyvrp.Depot(0)],
        vehicle_types=vehicle_types,
        distance_matrices=[costs(*profile) for profile in profiles],
        duration_matrices=[_open(ticks)] * len(profiles),
    )
    return data, list(fleets.values())


def _open(matrix: np.ndarray) -> np.ndarray:
    """In whole numbers, with the way back to the depot free."""
    whole = matrix.round().astype(np.int64)
    whole[:, 0] = 0
    np.fill_diagonal(whole, 0)
    return whole
