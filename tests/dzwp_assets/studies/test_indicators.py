import numpy as np
import polars as pl
import pytest

from dzwp_assets.studies.measures import mapping_gaps
from dzwp_assets.studies.trials.indicators import count_found, hypervolume_ratio

FRONTIER = np.array([[6.0, 10.0], [10.0, 2.0]])


def test_a_ratio_is_of_areas_up_to_a_tenth_past_the_corner():
    """Up to (11, 11), the frontier covers 5 × 1 + 1 × 8, and its first point alone 5 × 1."""
    corner = np.array([10, 10])
    assert hypervolume_ratio(FRONTIER[:1], FRONTIER, corner) == pytest.approx(5 / 13)
    assert hypervolume_ratio(FRONTIER[:0], FRONTIER, corner) == 0


def test_there_is_no_ratio_to_a_perfectly_fair_cheapest_plan():
    fair = np.array([[6.0, 0.0]])
    assert hypervolume_ratio(fair, fair, fair[0]) is None


def test_a_true_point_is_found_despite_rounding_but_not_by_a_near_miss():
    assert count_found(np.array([[6 + 1e-12, 10], [10, 2.001]]), FRONTIER) == 1


def test_mapping_gaps_on_a_case_worked_by_hand():
    """Both references are (11, 11): the plan of sd 40 is dominated, and so does not move it.

    By range: its own plans cover 5 × 1 + 3 × 1 + 1 × 7 = 15, and sd's 4 × 6 = 24.
    By sd: its own cover 24, and range's 5 × 1 + 1 × 6 = 11.
    Range's budget plans are its first two, which cover 5 + 3 = 8 by range and 5 by sd.
    """
    columns = ["cost", "range", "sd", "at_a_budget"]
    by_range = [(6.0, 10.0, 10.0, True), (8.0, 9.0, 40.0, True), (10.0, 2.0, 4.0, False)]
    plans = {
        "range": pl.DataFrame(by_range, columns, orient="row"),
        "sd": pl.DataFrame([(7.0, 5.0, 5.0, True)], columns, orient="row"),
    }
    assert [tuple(row.values()) for row in mapping_gaps(plans)] == [
        ("range", "range", 0, 0),
        ("sd", "range", pytest.approx(1 - 24 / 15), pytest.approx(1 - 24 / 8)),
        ("range", "sd", pytest.approx(1 - 11 / 24), pytest.approx(1 - 5 / 24)),
        ("sd", "sd", 0, 0),
    ]
