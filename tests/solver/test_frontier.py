"""Scoring given plans, and choosing among them by budget."""

import pytest

from solver import Frontier, InputError, Plan, frontier_of
from solver.model.frontier import Snapshot

POINTS = ((100, 0.4), (102.5, 0.2), (102.6, 0.1), (120, 0.0))
FRONTIER = Frontier("cv", tuple(Plan(cost, value, {}, ()) for cost, value in POINTS))


@pytest.mark.parametrize(("budget", "cost"), [(0, 100), (0.025, 102.5), (0.1, 102.6), (9, 120)])
def test_a_budget_buys_the_fairest_plan_up_to_and_including_its_cost(budget, cost):
    assert FRONTIER.within_budget(budget).cost == cost


@pytest.mark.parametrize("budget", [-0.01, float("nan")])
def test_a_budget_is_not_negative(budget):
    with pytest.raises(InputError, match="budget"):
        FRONTIER.within_budget(budget)


def test_improvement_is_relative_to_the_cheapest_plan_and_undefined_if_that_is_fair():
    plan = FRONTIER.plans[1]
    assert FRONTIER.improvement(plan) == 0.5
    assert FRONTIER.cost_increase(plan) == pytest.approx(0.025)
    assert Frontier("cv", FRONTIER.plans[-1:]).improvement(FRONTIER.fairest) is None


def test_hypervolume_counts_only_what_lies_within_the_reference():
    assert Snapshot(0, POINTS).hypervolume((110, 0.3)) == pytest.approx(7.5 * 0.1 + 7.4 * 0.1)
    assert Snapshot(0, POINTS).hypervolume((99, 0.3)) == Snapshot(0, ()).hypervolume((1, 1)) == 0


def test_given_plans_are_scored_and_the_dominated_dropped(road):
    cheapest = {"small": ["a"], "large": ["b", "c", "d"]}
    fairer = {"small": ["b"], "large": ["a", "c", "d"]}
    frontier = frontier_of(road, [cheapest | {"large": ["d", "c", "b"]}, fairer, cheapest], "range")
    assert frontier.to_dict() == {
        "measure": "range",
        "plans": [
            {"cost": 5, "inequity": pytest.approx(0.78), "routes": cheapest},
            {"cost": 6, "inequity": 0, "routes": fairer},
        ],
    }
    assert frontier.cheapest.workloads[1] == ("large", ("b", "c", "d"), 10, 4, None, 20, 0, 0.5)
