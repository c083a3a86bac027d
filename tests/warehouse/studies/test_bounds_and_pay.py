import pytest

from tests.support import rows


def test_the_proved_bound_of_the_ends_study_is_below_every_plan(studied):
    sql = "SELECT 0 < lower_bound AND lower_bound <= cost FROM ends_bounds"
    assert rows(studied("ends"), sql) == [(True,)] * 8


def test_the_pool_study_s_money_is_the_same_in_every_pool(studied):
    sql = "SELECT sum(pay), sum(routes) FROM pool_pay GROUP BY pool_factor ORDER BY pool_factor"
    pay, routes = zip(*rows(studied("pool"), sql), strict=True)
    assert pay == pytest.approx([pay[0]] * 3)
    assert routes[0] < routes[1] <= routes[2]
