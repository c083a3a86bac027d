import pytest
from pytest import approx

from dzwp_assets.studies import carry_over
from solver import InputError
from tests.support import DEPOTS, WAVES, configure, drop, orders, rows, sign_ups
from tests.tiny_studies.scenarios import conduct
from warehouse.studies.carry_over import horizon_inequity, routes


def test_carry_over_evens_out_two_drivers_and_repeats_no_search(inbox):
    """They must split three like orders 2:1, and with balances they take turns."""
    keys = WAVES[:2]
    drop(
        inbox,
        orders=[order for key in keys for order in orders(key, [4, 4, 4])],
        drivers=[driver for key in keys for driver in sign_ups(key, [10, 10])],
    )
    configure(inbox, zones={"north": {"depot": DEPOTS["north"], "budget_percent": 50.0}})
    # Every budget dispatches the same plan here, so only having balances or not sets arms apart.
    assert conduct(carry_over, inbox).searches == len(keys) * 2
    table = horizon_inequity(routes(workspace=inbox))
    assert table["budget"].to_list() == [0.005, 0.01, 0.025]
    assert table["with"].to_list() == approx([0, 0, 0])
    assert rows(inbox, "SELECT DISTINCT round(cv, 9) FROM carry_over_outcomes") == [(0.6,)]


def test_the_studys_horizon_inequity_is_the_warehouses_own(studied):
    root = studied("carry-over")
    view = dict(rows(root, "SELECT scenario, horizon_inequity FROM horizon_equity"))
    for row in horizon_inequity(routes(workspace=root)).to_dicts():
        budget = f"{100 * row['budget']:g}"
        assert row["without"] == approx(view[f"quick-carry-over-off-{budget}"])
        assert row["with"] == approx(view[f"quick-carry-over-on-{budget}"])


def test_a_weight_of_zero_is_refused(sample):
    with pytest.raises(InputError, match=r"carry_over\.weight is 0"):
        conduct(carry_over, configure(sample, carry_over={"weight": 0.0}))
