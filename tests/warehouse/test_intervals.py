import polars as pl
import pytest

from warehouse.intervals import Estimate, estimates, readable

ROWS = pl.DataFrame({"zone": list("bbbbac"), "gain": [0.1, 0.2, 0.3, None, 0.5, None]})


def test_the_interval_is_students_and_leaves_nulls_out():
    """Three values with sd 0.1: t(0.975, 2) = 4.303, times 0.1 over the root of 3."""
    assert estimates(ROWS, ["zone"], "gain").rows() == [
        ("b", 4, pytest.approx(0.2), pytest.approx(0.24841, abs=1e-5)),
        ("a", 1, 0.5, None),
        ("c", 1, None, None),
    ]


def test_without_groups_all_rows_make_one_estimate():
    assert estimates(ROWS, [], "gain")["gain"].to_list() == [pytest.approx(0.275)]


def test_a_readable_table_joins_each_mean_to_its_interval():
    table = readable(estimates(ROWS, ["zone"], "gain"), gain=".0%", n=".1f")
    assert table.rows() == [("b", "4.0", "20% ± 25%"), ("a", "1.0", "50%"), ("c", "1.0", "n/a")]


@pytest.mark.parametrize(("mean", "ci", "sign"), [(2, 1, 1), (-2, 1, -1), (1, 2, 0), (1, None, 0)])
def test_a_direction_needs_an_interval_clear_of_zero(mean, ci, sign):
    assert Estimate(mean, ci).above() == sign
