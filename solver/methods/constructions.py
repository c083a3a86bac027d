"""This module builds HybridNSGAII's first plans, each as a row of genes.

The plans may break limits. They are built on the first profile's legs for every driver.
"""

import numpy as np
from numpy.typing import NDArray

from solver.kernels.structs import NODE, Problem

_SAVINGS_NEIGHBOURS = 12


def by_savings(problem: Problem, rng: np.random.Generator) -> NDArray:
    """Build a plan by joining routes in the order of their savings, as Clarke and Wright do."""
    count, sizes = len(problem.orders) - 2, problem.orders["size"].tolist()
    max_loads = problem.drivers["max_load"]
    most = rng.choice(max_loads) * sum(sizes) / max_loads.sum() * rng.uniform(1, 1.1)
    heads = problem.neighbours[1:, 1:_SAVINGS_NEIGHBOURS].astype(int)
    tails = np.broadcast_to(np.arange(1, count + 1)[:, None], heads.shape)
    saved = problem.legs[0, tails, -1] + problem.legs[0, 0, heads]
    savings = saved - rng.uniform(0.8, 2) * problem.legs[0, tails, heads]
    by_saving = np.argsort(-savings, axis=None, kind="stable")
    # Only the first and last stop of a route keep their entries up to date.
    route_of, loads = [[node] for node in range(count + 1)], sizes.copy()
    routes = {node: route_of[node] for node in range(1, count + 1)}
    for tail, head in np.column_stack([tails.flat[by_saving], heads.flat[by_saving]]).tolist():
        route = route_of[tail]
        open_ends = route[-1] == tail and head in routes and route[0] in routes and route[0] != head
        if open_ends and loads[route[0]] + loads[head] <= most:
            route += routes.pop(head)
            route_of[route[-1]] = route
            loads[route[0]] += loads[head]
    angles = _angles(problem, rng)
    in_turn = sorted(routes.values(), key=lambda route: angles[route[-1] - 1])
    return _cut_evenly(problem, np.concatenate(in_turn))


def by_sweep(problem: Problem, rng: np.random.Generator) -> NDArray:
    """Cut the orders into sectors round the depot, and drive each nearest first."""
    genes = _cut_evenly(problem, np.argsort(_angles(problem, rng), kind="stable") + 1)
    count = len(problem.orders) - 2
    sectors = np.split(genes[:count], genes[count:-1])
    return _genes([nearest_first(problem.legs[0], sector) for sector in sectors])


def by_nearest_neighbour(problem: Problem, rng: np.random.Generator) -> NDArray:
    """Let each driver in turn go on to the nearest order, until they have an even share."""
    count, fleet = len(problem.orders) - 2, len(problem.drivers)
    taken = np.zeros(count + 2)
    taken[[0, -1]] = np.inf
    routes: list[list[int]] = [[] for _ in range(fleet)]
    shares, owed = _even_loads(problem), 0.0
    for turn, driver in enumerate(rng.permutation(fleet)):
        route, later = routes[driver], fleet - 1 - turn
        owed += shares[driver]
        while count > later and (owed > 0 or not route or not later):
            route.append(int((problem.legs[0, route[-1] if route else 0] + taken).argmin()))
            taken[route[-1]] = np.inf
            owed -= problem.orders["size"][route[-1]]
            count -= 1
    return _genes(routes)


def by_balancing(problem: Problem, rng: np.random.Generator) -> NDArray:
    """Keep giving the worst-paid driver the nearest order, if possible one that fits."""
    count, drivers, sizes = len(problem.orders) - 2, problem.drivers, problem.orders["size"]
    waiting = np.arange(1, count + 1)
    routes: list[list[int]] = [[] for _ in drivers]
    load, pay = np.zeros((2, len(drivers)))
    for turn in range(count):
        profits = (drivers["profit_factor"] * pay + drivers["load_factor"]) * load
        if turn < len(drivers):
            driver, node = turn, rng.choice(waiting)
        else:
            full = load + sizes[waiting].min() > drivers["max_load"]
            driver = int(np.where(full & ~full.all(), np.inf, profits).argmin())
            fitting = waiting[sizes[waiting] <= drivers["max_load"][driver] - load[driver]]
            choices = fitting if len(fitting) else waiting
            node = choices[problem.legs[0, routes[driver][-1], choices].argmin()]
        routes[driver].append(int(node))
        waiting = waiting[waiting != node]
        load[driver] += sizes[node]
        pay[driver] += problem.orders["pay"][node]
    return _genes([nearest_first(problem.legs[0], np.array(route)) for route in routes])


def at_random(problem: Problem, rng: np.random.Generator) -> NDArray:
    """Build a random plan in which every driver has an order."""
    count = len(problem.orders) - 2
    ends = np.sort(rng.permutation(count - 1)[: len(problem.drivers) - 1]) + 1
    return np.concatenate([rng.permutation(count) + 1, ends, [count]]).astype(NODE)


CONSTRUCTIONS = (by_savings, by_sweep, by_nearest_neighbour, by_balancing, at_random)


def nearest_first(legs: NDArray, nodes: NDArray) -> NDArray:
    """Sort nodes by starting at the depot and always going on to the nearest."""
    route = [0]
    while len(nodes):
        route.append(nodes[legs[route[-1], nodes].argmin()])
        nodes = nodes[nodes != route[-1]]
    return np.array(route[1:])


def _angles(problem: Problem, rng: np.random.Generator) -> NDArray:
    """Return each order's bearing from the depot.

    Coordinates may be unknown, so the bearings come from a plane that is fitted to the legs.
    """
    squares = np.square(problem.legs[0, 0, 1:-1], dtype=float)
    axes: list[NDArray] = []
    for _ in range(2):
        left = squares - sum(np.square(axis) for axis in axes)
        pivot = left.argmax()
        to_pivot = np.square(problem.legs[0, pivot + 1, 1:-1], dtype=float)
        products = (squares + squares[pivot] - to_pivot) / 2 - sum(a * a[pivot] for a in axes)
        axes.append(products / np.sqrt(left[pivot]) if left[pivot] > 0 else 0 * left)
    return (np.arctan2(*axes) + rng.uniform(0, 2 * np.pi)) % (2 * np.pi)


def _even_loads(problem: Problem) -> NDArray:
    max_loads = problem.drivers["max_load"]
    return max_loads * problem.orders["size"].sum() / max_loads.sum()


def _cut_evenly(problem: Problem, tour: NDArray) -> NDArray:
    """Give a tour the breakpoints that fill all vehicles about equally and leave none empty."""
    count, fleet = len(tour), len(problem.drivers)
    sizes, floors = problem.orders["size"][tour], np.arange(1, fleet + 1)
    ends = np.searchsorted(sizes.cumsum() - sizes / 2, _even_loads(problem).cumsum())
    ends = np.maximum.accumulate(np.clip(ends - floors, 0, count - fleet)) + floors
    return np.concatenate([tour, ends[:-1], [count]]).astype(NODE)


def _genes(routes: list) -> NDArray:
    return np.concatenate([*routes, np.cumsum([len(route) for route in routes])]).astype(NODE)
