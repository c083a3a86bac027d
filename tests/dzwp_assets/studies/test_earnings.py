import polars as pl
import pytest

from dzwp_assets.studies import earnings as study
from tests.support import configure
from tests.tiny_studies.scenarios import conduct
from warehouse.studies import earnings


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """The workspace's own floor and policy must not leak into the comparison."""
    own = {"pay_floor": {"per_route": 1000}, "dispatch": {"selection": "rotation"}}
    root = configure(tmp_path_factory.mktemp("earnings"), **own)
    conduct(study, root, waves=3)
    return root


def test_every_policy_pays_the_same_for_the_orders_and_only_floors_top_up(root):
    sums = earnings.routes(workspace=root).group_by("policy").agg(pl.sum("pay"), pl.sum("top_up"))
    assert len(sums) == len(earnings.Policy)
    assert sums["pay"].to_list() == pytest.approx([sums["pay"][0]] * len(sums))
    topped = sums.filter(pl.col("top_up") > 0)["policy"]
    assert sorted(topped) == ["all three", "floor by month", "floor by route"]


def test_a_floor_holds_over_what_it_is_for(root):
    driven, months = earnings.routes(workspace=root), earnings.drivers(workspace=root)
    assert driven.filter(policy="floor by route")["rate"].min() == pytest.approx(1)
    assert driven.filter(policy="floor by month")["rate"].min() < 1
    by_month = months.filter(policy="floor by month")
    assert (by_month["earnings"] - by_month["at_target"]).min() > -1e-9


def test_the_month_counts_those_who_were_never_called(root):
    never = dict(earnings.month_figures(earnings.drivers(workspace=root))["policy", "never"].rows())
    assert never["adjusted profit"] == never["shortfall"] > never["rotation"] > 0
