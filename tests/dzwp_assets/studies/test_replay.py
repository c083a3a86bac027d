import json

import polars as pl
import pytest

from dzwp_assets.sources.amazon.driven import driven_stops
from dzwp_assets.sources.amazon.sample import write_sample
from solver import InputError
from tests.support import SHARED, needs_shared
from warehouse.studies import replay


def test_no_plan_is_worse_than_what_it_is_named_for_and_pay_only_changes_hands(studied):
    replayed = replay.tables(workspace=studied("replay"))
    plans = replay.compared(replayed.plans)
    same = plans.filter(pl.col("choice").str.starts_with("same"))
    assert len(same) == 6
    assert min(same["saving"].min(), same["removed"].min()) >= -1e-9
    assert replay.gains(replayed)["gain"].sum() == pytest.approx(0, abs=1e-6)
    assert replay.adjustments(replayed)["kind", "times"].rows() == [("visiting order", 12)]


@needs_shared
def test_amazon_s_files_give_the_routes_of_the_platform_s_table():
    stops = driven_stops(SHARED / "data/amazon/boston").filter(type="Dropoff")
    table = pl.read_csv(SHARED / "data/past-dispatch/boston.csv")
    assert sorted(stops["lat", "lng", "turn"].rows()) == sorted(table["lat", "lng", "stop"].rows())
    assert stops["size"].sum() == pytest.approx(table["size"].sum(), rel=1e-3)


def test_a_bad_sequence_is_named(tmp_path):
    write_sample(tmp_path)
    (tmp_path / "actual_sequences.json").write_text(json.dumps({"r": {"actual": {"AA": "1"}}}))
    with pytest.raises(InputError, match="should give each stop a whole number"):
        driven_stops(tmp_path)
