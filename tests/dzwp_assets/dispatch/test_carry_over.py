import shutil
from statistics import fmean, pstdev

import pytest

from tests.support import WAVES, configure, contents, drop, orders, plan, rows, searches, sign_ups

ON = {"enabled": True, "weight": 0.5, "window_days": 7}


@pytest.fixture
def carrying(sample):
    return configure(sample, carry_over=ON)


def test_a_backfill_equals_day_by_day_runs_in_either_order(carrying, tmp_path):
    daily, backwards = (shutil.copytree(carrying, tmp_path / name) for name in "ab")
    plan(carrying, WAVES)
    for root, days in [(daily, [WAVES[:3], WAVES[3:]]), (backwards, [WAVES[3:], WAVES[:3]])]:
        for day in days:
            plan(root, day)
        assert contents(root) == contents(carrying)
    assert rows(carrying, "SELECT count(*) > 0 FROM balances WHERE balance != 0") == [(True,)]


def test_a_rerun_counts_no_wave_twice(carrying):
    plan(carrying, WAVES[:4])
    before = contents(carrying)
    assert searches(plan(carrying, WAVES[1:3])) == 0
    assert contents(carrying) == before


def test_a_balance_follows_its_driver_across_zones_and_evens_the_work(inbox):
    """Two like vehicles must split three like orders 2:1, so u is 1.6 and 0.4 of the mean."""
    south = [
        driver | {"driver_id": f"north-d{n}"}
        for n, driver in enumerate(sign_ups(WAVES[1], [10, 10], "south"))
    ]
    drop(
        inbox,
        orders=orders(WAVES[0], [4, 4, 4]) + orders(WAVES[1], [4, 4, 4], "south"),
        drivers=sign_ups(WAVES[0], [10, 10]) + south,
    )
    plan(configure(inbox, carry_over=ON), WAVES[:2])
    second = "SELECT balance, load FROM dispatched_routes WHERE wave = ? ORDER BY 1"
    assert rows(inbox, second, WAVES[1]) == [(pytest.approx(-0.6), 8), (pytest.approx(0.6), 4)]
    totals = rows(inbox, "SELECT waves, pay, mean_relative_profit, balance FROM driver_totals")
    assert totals == [pytest.approx((2, 2.4, 1, 0))] * 2
    assert rows(inbox, "SELECT horizon_inequity FROM horizon_equity") == [pytest.approx((0,))]


def test_a_wave_before_the_window_does_not_count(inbox):
    keys = [WAVES[0], WAVES[4]]
    drop(
        inbox,
        orders=[order for key in keys for order in orders(key, [4, 4, 4])],
        drivers=[driver for key in keys for driver in sign_ups(key, [10, 10])],
    )
    plan(configure(inbox, carry_over=ON | {"window_days": 1}), keys)
    assert rows(inbox, "SELECT DISTINCT balance FROM balances") == [(0,)]


def test_horizon_inequity_is_the_cv_of_drivers_mean_relative_profit(published):
    means = rows(
        published,
        """
        SELECT avg(share) FROM (
            SELECT driver_id,
                share: adjusted_profit / avg(adjusted_profit) OVER (PARTITION BY zone, wave)
            FROM allocations WHERE budget = 0.025
        ) GROUP BY driver_id
        """,
    )
    means = [mean for (mean,) in means]
    [(found,)] = rows(published, "SELECT horizon_inequity FROM horizon_equity")
    assert found == pytest.approx(pstdev(means) / fmean(means))
