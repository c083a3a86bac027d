from pytest import approx

from dzwp_assets.studies import pool
from tests.support import WAVES, contents, drop, orders, plan, rows, sign_ups
from tests.tiny_studies.scenarios import conduct


def test_larger_pools_take_the_next_in_the_queue_and_each_class_pays_for_it(inbox):
    """At a pay rate of 0.2, u is 0.2 × fill². Three orders of 10 go 1 + 2, then one each."""
    drop(inbox, orders=orders(WAVES[0], [10, 10, 10]), drivers=sign_ups(WAVES[0], [10, 20, 10, 10]))
    plan(inbox, WAVES[:1])
    dispatched = contents(inbox)
    # M is dispatch's own instance, and with three orders 2M is the same as 1.5M.
    assert conduct(pool, inbox).searches == 1
    assert contents(inbox) == dispatched
    selected = "SELECT driver_id FROM drivers WHERE selected AND scenario = ? ORDER BY 1"
    assert rows(inbox, selected, "quick-pool-1.5x") == [(f"north-d{n}",) for n in range(3)]
    found = """
    SELECT drivers_wanted, drivers, low_profit, high_profit, low_opportunity_cost,
        high_opportunity_cost
    FROM pool_outcomes WHERE budget = 0 ORDER BY pool_factor
    """
    assert rows(inbox, found) == [
        approx((2, 2, 0.2, 0.2, 0, 0)),
        approx((3, 3, 0.2, 0.05, 0, 0.15)),
        approx((4, 3, 0.2, 0.05, 0, 0.15)),
    ]


def test_the_simulated_queue_is_long_enough_for_every_pool(studied):
    sizes = "SELECT pool_factor, bool_and(drivers = drivers_wanted) FROM pool_outcomes GROUP BY 1"
    assert dict(rows(studied("pool"), sizes)) == {1: True, 1.5: True, 2: True}
