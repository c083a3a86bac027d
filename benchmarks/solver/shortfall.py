"""This benchmark measures the shortfall that a small budget leaves, and looks for detours."""

from collections.abc import Iterator
from functools import cache, partial
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

import solver
from benchmarks.support import trials
from benchmarks.support.shared_data import best_known, read_waves
from benchmarks.support.tables import print_table
from benchmarks.support.trials import Pace, Seeds
from solver.model.legs import road_km

_SPEED_KMH, _SERVICE_MINUTES, _BUDGET = 30.0, 1.9, 0.025
_MOST_ORDERS = 200
_MOST_STOPS_PROVED = 14


def main(seeds: Seeds = 3, pace: Pace = 1.0) -> None:
    """Compare the shortfall within 2.5% of the least cost, searched on `cv` and on itself."""
    rows, figures, nine = [], [], []
    for name, wave in read_waves(most_orders=_MOST_ORDERS).items():
        wave, least_cost = _with_target(name, wave)
        runs = np.array([_run(wave, least_cost, pace, seed) for seed in range(seeds)])
        figures.append(runs)
        nine += [runs] * (50 <= len(wave.orders) <= 118 and name != "la-100-bonus")
        rows.append([name, f"{wave.hourly_target:.1f}", *_cells(runs)])
    print_table(
        f"**Shortfall** within 2.5% of the least cost, at standard time, mean of {seeds} seeds",
        ["wave", "target", "cheapest plan", "by `cv`", "by `shortfall`", "routes", "too long"],
        [
            *rows,
            ["50 to 118 orders, no bonus", "", *_cells(np.vstack(nine))],
            ["all", "", *_cells(np.vstack(figures))],
        ],
    )


def _with_target(name: str, wave: solver.Instance) -> tuple[solver.Instance, float]:
    """Give a wave its times and its best known plan's overall rate. Add that plan's cost."""
    orders = [o.model_copy(update={"service_minutes": _SERVICE_MINUTES}) for o in wave.orders]
    times = {"orders": orders, "speed_kmh": _SPEED_KMH, "minutes": None}
    timed = solver.Instance.from_dict(dict(wave) | times)
    best = solver.score_routes(timed, best_known(name)[0]["routes"])
    work = best.workloads.values()
    rate = 60 * sum(w.pay for w in work) / sum(w.minutes or 0.0 for w in work)
    return timed.model_copy(update={"hourly_target": rate}), best.cost


def _run(wave: solver.Instance, least_cost: float, pace: float, seed: int) -> list[float]:
    """Return three shortfalls, the count of different routes returned, and of those too long."""
    seconds = trials.standard_seconds(wave, pace)
    by_cv, own = (solver.solve(wave, measure, seed, seconds) for measure in ("cv", "shortfall"))

    def within_budget(frontier: solver.Frontier) -> float:
        # The budget counts from the best known cost, so that a weak cheapest plan gains nothing.
        limit = (1 + _BUDGET) * min(least_cost, frontier.cheapest.cost)
        chosen = [plan for plan in frontier.plans if plan.cost <= limit] or [frontier.cheapest]
        return chosen[-1].inequities["shortfall"]

    km, node_of = road_km(wave)[""], {order.id: n for n, order in enumerate(wave.orders, 1)}
    routes = {tuple(map(node_of.__getitem__, r)) for p in own.plans for r in p.routes.values()}
    shortest = cache(partial(_shortest_km, km))
    too_long = sum(
        _km(km, route) > (1 + 1e-6) * min(shortest(frozenset(route)), _best_change(km, route))
        for route in routes
    )
    cheapest = by_cv.cheapest.inequities["shortfall"]
    return [cheapest, within_budget(by_cv), within_budget(own), len(routes), too_long]


def _cells(runs: NDArray) -> list[str]:
    shares = (f"{fmean(column):.1%}" for column in runs.T[:3])
    return [*shares, *(f"{column.sum():,.0f}" for column in runs.T[3:])]


def _km(km: NDArray, route: tuple[int, ...]) -> float:
    return float(km[(0, *route[:-1]), route].sum())


def _shortest_km(km: NDArray, stops: frozenset[int]) -> float:
    """Return the length of the shortest route through a few stops, by Held and Karp's method."""
    if (count := len(nodes := list(stops))) > _MOST_STOPS_PROVED:
        return np.inf
    legs, bits, sets = km[np.ix_(nodes, nodes)], 1 << np.arange(count), np.arange(1 << count)
    best = np.full((1 << count, count), np.inf)
    best[bits, np.arange(count)] = km[0, nodes]
    for size in range(2, count + 1):
        own = sets[np.bitwise_count(sets) == size]
        for last, bit in enumerate(bits):
            ending = own[own & bit > 0]
            best[ending, last] = (best[ending ^ bit] + legs[:, last]).min(axis=1)
    return float(best[-1].min())


def _best_change(km: NDArray, route: tuple[int, ...]) -> float:
    """Return the least length after reversing one stretch of a route, or moving one stop."""
    return min((_km(km, other) for other in _changes(route)), default=np.inf)


def _changes(route: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    for start in range(len(route)):
        for end in range(start + 2, len(route) + 1):
            part = route[start:end]
            for changed in part[::-1], (*part[1:], part[0]), (part[-1], *part[:-1]):
                yield (*route[:start], *changed, *route[end:])
