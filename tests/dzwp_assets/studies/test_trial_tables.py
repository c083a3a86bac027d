"""What must hold of the four studies' rows, whatever the searches happen to find."""

import pytest

from dzwp_assets.studies.catalogue import STUDIES
from tests.support import configure, rows

CLAIMS = [
    ("performance", "performance_runs", "hypervolume_ratio <= 1 + 1e-9"),
    ("performance", "performance_runs", "near_hypervolume_ratio <= 1 + 1e-9"),
    ("performance", "performance_history", "hypervolume_ratio <= 1.001"),
    ("exact", "exact_comparisons", "points_found <= least(cardinality, exact_cardinality)"),
    ("exact", "exact_comparisons", "hypervolume_ratio <= 1 + 1e-9"),
    ("ends", "ends_cheapest", "(mip_status = 'no_plan') = (mip_cost IS NULL)"),
    ("ends", "ends_cheapest", "cost >= coalesce(mip_bound, 0) - 1e-6"),
    ("ends", "ends_fairest", "inequity >= bound - 1e-12"),
    ("measures", "measures_gaps", "if(searched = judged_by, gap = 0 AND budget_gap = 0, gap <= 1)"),
]


@pytest.mark.parametrize(("study", "table", "claim"), CLAIMS)
def test_every_row_bears_out_the_claim(studied, study, table, claim):
    assert rows(studied(study), f"SELECT bool_and({claim}) FROM {table}") == [(True,)]


@pytest.mark.parametrize("study", ["performance", "exact", "ends", "measures"])
def test_findings_end_with_the_papers_beside_ours(studied, study):
    *_, last = STUDIES[study].findings(studied(study)).values()
    assert last.columns == ["the paper", "measured here"]
    assert last["measured here"].str.contains("±").any()


def test_the_command_runs_a_study_into_the_warehouse(command, sample):
    configure(sample, search={"effort": 0.01})
    result = command("study", "measures", "--quick", "--workspace", sample)
    assert result.status == 0 and "has the least mean gap" in result.out
    assert rows(sample, "SELECT count(*), bool_and(quick) FROM measures_gaps") == [(150, True)]
