"""Route time limits, in selection and in every method. `line` drives a km a minute."""

import numpy as np
import pytest

from solver import Instance, NoPlanError, check_plan, select_drivers, solve, unservable_orders
from solver.methods import exact

every_method = pytest.mark.parametrize("method", ["annealing", "nsga2", "exact"])


def star(line, arms, drivers):
    """Stops 10 minutes from the depot and 20 from each other, for shifts of 30: two stops each."""
    minutes = np.full((arms + 1, arms + 1), 20)
    minutes[0] = 10
    return line([1] * arms, [99] * drivers, max_minutes=30, minutes=minutes)


@every_method
def test_a_limit_rules_out_the_cheapest_plan(line, assert_sound, method):
    """The far stop would go to the large vehicle, whose driver has no time for it."""
    assert solve(line([1, 1, 5], [5, 7]), method=method).cheapest.cost == 4
    instance = line([1, 1, 5], [5, 7], max_minutes=[None, 2])
    frontier = solve(instance, method=method)
    assert_sound(instance, frontier)
    assert [plan.routes for plan in frontier.plans] == [{"d0": ["o2"], "d1": ["o0", "o1"]}]
    assert [work.minutes for work in frontier.cheapest.workloads] == [3, 2]


@every_method
def test_a_limit_that_never_binds_changes_nothing(line, method):
    free, timed = (solve(line([4, 1, 3, 2], [6, 9], limit), method=method) for limit in (None, 99))
    assert [(p.cost, p.inequity) for p in timed.plans] == [(p.cost, p.inequity) for p in free.plans]


@every_method
def test_decimal_minutes_may_fill_a_shift(line, method):
    minutes = [[0, 0.1, 9], [9, 0, 0.2], [9, 9, 0]]
    assert solve(line([1, 1], [2], 0.3, minutes=minutes), method=method).cheapest.cost == 2


@every_method
def test_longer_legs_are_driven_faster_under_a_speed_gain(line, assert_sound, method):
    """At 60 km/h times the root of its km, a leg of 9 km takes 3 minutes and one of 16 takes 4."""
    orders = [{"id": str(n), "x": x, "y": 0, "size": 1} for n, x in enumerate([9, 9, 25])]
    instance = line([], [3], max_minutes=7, orders=orders, speed_gain=0.5)
    frontier = solve(instance, method=method)
    assert_sound(instance, frontier)
    assert frontier.cheapest.workloads[0].minutes == pytest.approx(7)


@pytest.mark.parametrize("step", [select_drivers, solve])
def test_a_stop_out_of_reach_is_named(line, step):
    instance = line([1, 1, 1], [9, 9], max_minutes=2.5)
    assert list(unservable_orders(instance)) == ["o2"]
    with pytest.raises(NoPlanError, match=r"proved impossible.*'o2'.*at least 3 minutes.*2\.5"):
        step(instance)


def test_reach_counts_only_drivers_who_can_carry_the_order(line):
    assert list(unservable_orders(line([1, 5], [1, 5], max_minutes=[9, 1]))) == ["o1"]


@every_method
def test_a_stop_in_reach_only_by_way_of_another_is_served(line, method):
    instance = line([1, 1], [5], max_minutes=5, minutes=[[0, 9, 1], [9, 0, 9], [9, 1, 0]])
    assert solve(instance, method=method).cheapest.routes == {"d0": ["o1", "o0"]}


@pytest.mark.parametrize("arms", [5, 6, 31])
def test_selection_takes_further_drivers_when_time_binds(line, arms):
    selection = select_drivers(star(line, arms, 40))
    assert len(selection.routes) == (arms + 1) // 2
    assert selection.proved_shortest
    assert check_plan(selection.instance, selection.routes).valid


def test_a_driver_with_too_short_a_shift_is_released(line):
    selection = select_drivers(line([1, 1], [9, 9], max_minutes=[0.5, 9]))
    assert list(selection.routes) == ["d1"]
    assert "time limit" in selection.released["d0"]


@every_method
def test_too_few_drivers_for_the_time_is_proved(line, method):
    with pytest.raises(NoPlanError, match=r"proved impossible.*minutes in all"):
        solve(star(line, 7, 3), method=method)


def test_routes_that_were_only_not_found_are_not_called_impossible(line):
    """Shifts of 45 hold two stops each, though their minutes add up to more."""
    instance = star(line, 13, 6)
    roomy = instance.with_drivers(
        d.model_copy(update={"max_minutes": 45}) for d in instance.drivers
    )
    with pytest.raises(NoPlanError, match="though one may exist"):
        solve(roomy, method="annealing")
    with pytest.raises(NoPlanError, match="proved impossible"):
        solve(roomy, method="exact")


@pytest.mark.parametrize("seed", range(12))
def test_selection_stops_where_the_exact_method_first_has_a_plan(random_wave, seed):
    document = random_wave(seed, 7 + seed % 5, 1).to_dict() | {"speed_kmh": 60}
    document["drivers"] = [{"id": f"d{n}", "capacity": 99, "max_minutes": 11} for n in range(7)]
    selected = select_drivers(Instance.from_dict(document)).instance
    assert solve(selected, method="exact").plans
    with pytest.raises(NoPlanError, match="proved impossible"):
        solve(selected.with_drivers(selected.drivers[:-1]), method="exact")


@pytest.mark.parametrize("method", ["annealing", "nsga2"])
def test_the_tightest_fleet_that_selection_finds_can_be_solved(random_wave, assert_sound, method):
    document = random_wave(3, 50, 1).to_dict() | {"speed_kmh": 60}
    document["drivers"] = [{"id": f"d{n}", "capacity": 999, "max_minutes": 14} for n in range(30)]
    selected = select_drivers(Instance.from_dict(document)).instance
    assert_sound(selected, solve(selected, method=method, effort=0.05))


def test_auto_searches_where_km_and_minutes_trade_off_too_often(random_wave, monkeypatch):
    monkeypatch.setattr(exact, "_MOST_PATHS", 50)
    instance = random_wave(0, 8, 2, ["timed"])
    assert solve(instance, effort=0.1).method == "annealing"
    with pytest.raises(ValueError, match="trade km against minutes"):
        solve(instance, method="exact")
