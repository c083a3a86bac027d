"""Balances from earlier waves, in every method."""

import pytest

from solver import MEASURES, solve

pytestmark = pytest.mark.parametrize("method", ["annealing", "nsga2", "exact"])


def wave(line, balances, weight):
    drivers = [{"id": f"d{n}", "capacity": 10, "balance": k} for n, k in enumerate(balances)]
    return line([1] * 10, [], drivers=drivers, carry_over=weight)


@pytest.mark.parametrize("measure", MEASURES)
def test_the_short_changed_driver_gets_more_work_at_the_usual_pay(line, method, measure):
    """Loads of 6 and 4 give u = 0.36 and 0.16: 5/13 of the mean, either way."""
    fairest = solve(wave(line, [-10 / 13, 10 / 13], 0.5), measure, method=method).fairest
    assert [(work.load, work.pay) for work in fairest.workloads] == [(6, 6), (4, 4)]
    assert fairest.inequity == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(("balances", "weight"), [([-1, 1], 0), ([0.5, 0.5], 1)])
def test_no_weight_or_equal_balances_change_no_plan(line, method, balances, weight):
    plain = solve(wave(line, [0, 0], 0), method=method, effort=0.1)
    assert solve(wave(line, balances, weight), method=method, effort=0.1) == plain


def test_a_balance_too_large_to_repay_leaves_everyone_an_order(line, assert_sound, method):
    instance = wave(line, [-50, 50], 1)
    frontier = solve(instance, method=method)
    assert_sound(instance, frontier)
    assert [work.load for work in frontier.fairest.workloads] == [9, 1]
