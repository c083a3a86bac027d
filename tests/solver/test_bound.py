"""The lower bound never passes the true least cost, and comes close to it."""

import json

import pytest

import solver
from solver import InputError, NoPlanError, lower_bound, solve
from tests.solver.test_properties import MIXTURES
from tests.solver.waves import wave
from tests.support import SHARED, needs_shared


def least_cost(instance):
    try:
        return solve(instance, method="exact").cheapest.cost
    except NoPlanError:
        return None


def with_sizes(instance, change):
    orders = (
        o.model_copy(update={"size": change(n, o.size)}) for n, o in enumerate(instance.orders)
    )
    return instance.model_copy(update={"orders": tuple(orders)})


@pytest.mark.parametrize("rules", MIXTURES, ids="+".join)
def test_it_never_passes_the_optimum_whatever_the_rules(random_wave, rules):
    instances = [random_wave(seed, 7, 1 + seed % 3, rules) for seed in range(5)]
    solved = [(own, least) for own in instances if (least := least_cost(own)) is not None]
    assert solved
    for instance, least in solved:
        assert all(0 <= lower_bound(instance, seconds) <= least for seconds in (1e-9, 60))


@pytest.mark.parametrize(
    "change", [lambda n, s: s, lambda n, s: s * (n % 2), lambda n, s: 0.0, lambda n, s: s / 1.0713]
)
def test_it_is_close_with_mixed_fleets_asymmetric_legs_and_any_sizes(random_wave, change):
    shares = []
    for seed in range(8):
        instance = with_sizes(random_wave(seed, 9, 3, ("asymmetric", "bonus", "rates")), change)
        if least := least_cost(instance):  # A driver may have a rate of 0.
            shares.append(lower_bound(instance) / least)
    assert max(shares) <= 1
    assert sum(shares) / len(shares) > 0.97


def test_sizes_that_fit_only_within_rounding_still_fit():
    instance = wave([{"size": 0.1}, {"size": 0.2}, {"size": 0.3}], [{"capacity": 0.3}] * 2)
    assert lower_bound(instance) == pytest.approx(least_cost(instance), rel=1e-3)


def test_every_driver_works_and_one_order_is_enough():
    assert lower_bound(wave([{}] * 3, [{}] * 3)) == pytest.approx(10 + 20 + 30, rel=1e-3)
    assert lower_bound(wave([{}])) == pytest.approx(10)
    assert lower_bound(wave([{}, {}], cost_per_km=0)) == 0


def test_bad_input_is_refused():
    with pytest.raises(NoPlanError):
        lower_bound(wave([{"size": 9}], [{"capacity": 1}]))
    with pytest.raises(InputError, match="seconds"):
        lower_bound(wave([{}]), float("nan"))


@needs_shared
@pytest.mark.parametrize("name", ["la-25-a", "la-25-b", "la-50-c", "la-118-road", "la-400-a"])
def test_it_never_passes_a_best_known_cost(name):
    best = json.loads((SHARED / f"bench/best-known/{name}.json").read_text())["plans"][0]["cost"]
    assert 0 < lower_bound(solver.read_instance(SHARED / f"bench/waves/{name}.json"), 1) <= best
