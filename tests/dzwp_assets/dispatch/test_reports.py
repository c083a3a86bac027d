"""The published figures, worked out again in SQL from the model's definitions."""

import pytest

import solver
from tests.support import WAVES, rows


def test_each_budget_takes_the_fairest_plan_that_it_can_afford(published):
    found = rows(
        published,
        """
        WITH priced AS (FROM frontiers SELECT *, cheapest: min(cost) OVER (PARTITION BY zone, wave))
        SELECT r.plan, arg_min(f.plan, f.inequity), r.improvement,
            1 - min(f.inequity) / nullif(max(f.inequity), 0),
            r.cost_increase, max(f.cost) / min(f.cost) - 1
        FROM equity_reports r JOIN priced f USING (zone, wave)
        WHERE f.cost <= (1 + r.budget) * f.cheapest
        GROUP BY zone, wave, r.budget, r.plan, r.improvement, r.cost_increase
        """,
    )
    assert len(found) == len(WAVES) * 2 * len(solver.BUDGETS)
    for row in found:
        assert row[0::2] == pytest.approx(row[1::2])


def test_cost_and_cv_follow_from_the_allocations(published):
    found = rows(
        published,
        """
        SELECT r.cost, sum(a.km * z.cost_per_km + a.bonus_pay),
            r.cv, stddev_pop(u) / avg(u), r.mean_adjusted_profit, avg(u)
        FROM (
            SELECT a.*, u: a.pay / d.capacity * a.load / d.capacity
            FROM allocations a JOIN drivers d USING (zone, wave, driver_id)
        ) a
        JOIN equity_reports r USING (zone, wave, budget) JOIN zone_waves z USING (zone, wave)
        GROUP BY zone, wave, budget, r.cost, r.cv, r.mean_adjusted_profit
        """,
    )
    assert found
    for row in found:
        assert row[0::2] == pytest.approx(row[1::2])


def test_the_selected_drivers_are_the_head_of_the_queue(published):
    queues = rows(
        published,
        "SELECT list(selected ORDER BY signed_up_at, driver_id) FROM drivers GROUP BY zone, wave",
    )
    for (queue,) in queues:
        assert queue == sorted(queue, reverse=True)
        assert queue[0] and not queue[-1]
