"""The exact method against brute force, and the heuristics against the exact method."""

import threading
from itertools import combinations, pairwise, permutations

import numpy as np
import pytest

from solver import MEASURES, InputError, NoPlanError, check_plan, solve
from solver.model.frontier import Snapshot

EXTRAS = [
    (),
    ("asymmetric", "pay", "bonus"),
    ("timed",),
    ("carry_over",),
    ("utilisation",),
    ("asymmetric", "pay", "bonus", "timed", "carry_over"),
]


def every_valid_plan(instance):
    """The checker's verdict on every visiting order, cut in every way."""
    order_ids = [order.id for order in instance.orders]
    for tour in permutations(order_ids):
        for cuts in combinations(range(1, len(tour)), len(instance.drivers) - 1):
            routes = [tour[start:end] for start, end in pairwise([0, *cuts, len(tour)])]
            plan = {d.id: route for d, route in zip(instance.drivers, routes, strict=True)}
            if (verdict := check_plan(instance, plan)).valid:
                yield verdict


def nondominated(points):
    kept = []
    for cost, inequity in sorted((round(cost, 9), value) for cost, value in points):
        if not kept or inequity < kept[-1][1] - 1e-9:
            kept.append((cost, inequity))
    return np.array(kept)


def points_of(frontier):
    return np.array([(plan.cost, plan.inequity) for plan in frontier.plans])


@pytest.mark.parametrize("extras", EXTRAS, ids="+".join)
@pytest.mark.parametrize(("orders", "drivers"), [(5, 1), (6, 2), (5, 3), (5, 4)])
def test_exact_equals_brute_force_under_every_measure(
    random_wave, assert_sound, extras, orders, drivers
):
    instance = random_wave(1, orders, drivers, extras)
    verdicts = list(every_valid_plan(instance))
    for measure in MEASURES:
        frontier = solve(instance, measure, method="exact")
        assert_sound(instance, frontier)
        expected = nondominated((v.cost, v.inequities[measure]) for v in verdicts)
        np.testing.assert_allclose(points_of(frontier), expected, atol=1e-8)


@pytest.mark.parametrize("capacities", [[9, 9, 9, 9], [7, 7, 12, 12], [12, 7, 7, 7], [7, 9, 9, 12]])
def test_skipping_interchangeable_drivers_loses_no_plan(line, capacities):
    instance = line([5, 1, 4, 2, 6], capacities)
    expected = nondominated((v.cost, v.inequities["cv"]) for v in every_valid_plan(instance))
    np.testing.assert_allclose(points_of(solve(instance, method="exact")), expected, atol=1e-8)


def test_a_longer_route_is_taken_where_only_it_is_quick_enough(line):
    minutes = [[0, 9, 1], [9, 0, 9], [9, 1, 0]]
    frontier = solve(line([1, 1], [5], max_minutes=5, minutes=minutes), method="exact")
    assert [(plan.cost, plan.routes) for plan in frontier.plans] == [(3, {"d0": ["o1", "o0"]})]


@pytest.mark.parametrize("method", ["annealing", "nsga2"])
@pytest.mark.parametrize("measure", MEASURES)
def test_heuristics_come_close_to_the_true_frontier_and_never_beat_it(random_wave, method, measure):
    shares = []
    for seed, extras in enumerate(EXTRAS[:4]):
        instance = random_wave(seed, 10, 3, extras)
        true = points_of(solve(instance, measure, method="exact"))
        found = points_of(solve(instance, measure, method=method))
        assert all((true <= point + 1e-9).all(axis=1).any() for point in found)
        reference = tuple(1.1 * true.max(axis=0))
        volumes = [Snapshot(0, points).hypervolume(reference) for points in (found, true)]
        shares.append(volumes[0] / volumes[1])
    assert np.mean(shares) > 0.9


@pytest.mark.parametrize("seed", range(4))
def test_nsga2_finds_every_true_point_of_eight_orders_as_in_the_paper(random_wave, seed):
    instance = random_wave(seed, 8, 2 + seed % 2)
    found, true = (points_of(solve(instance, method=method)) for method in ("nsga2", "exact"))
    np.testing.assert_allclose(found, true, atol=1e-9)


@pytest.mark.parametrize(
    ("orders", "drivers", "cause"),
    [(19, 2, "up to 18 orders, not 19"), (18, 6, "ways to share out the orders")],
)
def test_past_its_limit_it_refuses_and_names_the_way_out(random_wave, orders, drivers, cause):
    with pytest.raises(InputError, match=f"{cause}.*use auto"):
        solve(random_wave(0, orders, drivers), method="exact")


def test_a_stopped_run_does_not_pass_for_the_true_frontier(road):
    stop = threading.Event()
    stop.set()
    with pytest.raises(NoPlanError, match="stopped before") as caught:
        solve(road, method="exact", stop=stop)
    assert not caught.value.proved
